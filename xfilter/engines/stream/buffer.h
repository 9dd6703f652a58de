// The candidates: nodes that an output step matches, kept on the tape only while some query may still select them.
//
// A candidate is delivered once it is both certain and complete. If its query has programs, it is a record, and they
// run on it then. When only counts are wanted, no other candidate is kept at all.
#pragma once

#include <unordered_set>

#include "xfilter/engines/answers.h"
#include "xfilter/engines/stream/machine.h"

namespace xfilter::stream {

struct Selected {
    uint64_t order; // the node's number in the whole document
    Row row;        // NO_ROW for the value of a query that is a condition
    Id query;
    auto operator<=>(const Selected &) const = default;
};

// Where one output step's candidates go.
struct Outlet {
    Machine *machine = nullptr;
    const planner::Head *head = nullptr;
    bool has_programs() const { return head->test != planner::NO_WORD || head->rest != planner::NO_WORD; }
};

class Buffer {
  public:
    Buffer(scan::Scan &scan, Circuit &circuit, bool keeps_nodes)
        : keeps_nodes(keeps_nodes), scan(scan), circuit(circuit) {}

    const bool keeps_nodes;
    uint64_t dropped_rows = 0; // before the tape's new rows
    std::vector<Selected> selected;
    std::vector<Failure> failures;
    std::unordered_set<Id> failed;
    uint64_t records = 0;

    // Takes over the use of the signal.
    void offer(Outlet, Signal, Row);
    // The gate of these waiting candidates has news.
    void update(Id waiting);
    // Delivers those that were certain before they were complete.
    void deliver_completed();
    void fail(Failure);

    size_t size() const { return held.size(); }
    // Calls visit(row, machine), and keeps what it does to the row.
    template <class Visit> void for_each_held(Visit visit) {
        for (Id id = 1; id < held.end(); id++)
            if (held[id].uses && held[id].row != NO_ROW)
                visit(held[id].row, *held[id].machine);
    }
    // Lets go of all that the machine has here.
    void abandon(const Machine &);

  private:
    struct Held {
        Row row = 0;
        Id uses = 0;
        uint64_t order = 0;
        Machine *machine = nullptr;
    };
    // The candidates that stand or fall with one signal.
    struct Waiting {
        Outlet outlet;
        Signal signal = NEVER;
        LaneSet reported;
        uint64_t count = 0;
        std::vector<Id> held;
    };
    struct Incomplete {
        Outlet outlet;
        LaneSet lanes;
        Id held;
    };
    struct PairHash {
        size_t operator()(std::pair<uint64_t, Id> pair) const { return mix(hash_number(pair.first), pair.second); }
    };

    scan::Scan &scan;
    Circuit &circuit;
    Pool<Held> held;
    Pool<Waiting> waiting;
    std::vector<Incomplete> incomplete;
    // For queries whose records can lead to the same node.
    std::unordered_set<std::pair<uint64_t, Id>, PairHash> delivered;
    size_t delivered_kept = 0;
    std::vector<Id> lanes;
    std::vector<tree::Item> items;

    bool needs_rows(Outlet outlet) const {
        return keeps_nodes || outlet.has_programs() || outlet.machine->plan().traits.repeats;
    }
    void let_go(Id held);
    void report(Outlet, const LaneSet &, uint64_t count, std::span<const Id> held);
    void deliver(Outlet, const LaneSet &, Held);
    void run_programs(Outlet, Id lane, Held);
    void emit(Outlet, Id lane, uint64_t order, Row);
};

} // namespace xfilter::stream
