// XSQ's begin and end handlers (Peng and Chawathe, sections 3 to 5), for all the queries of a shape at once.
//
// When a node begins, it gets a cell for each node of the evaluation tree that it matches. The cell's value is a
// signal: its predicates, and its link to the rest of the path. A subquery that looks up reads a provider, left on a
// stack by an open ancestor. One that looks down opens a slot, which later cells feed and the end tag closes. So
// neither scans the stack, as the paper's checkStack and requiredInStack do: nested providers and slots are chained
// when they are made.
//
// A cell is made only if some slot still wants it, and a step without predicates passes its link on without a gate.
#pragma once

#include "xfilter/engines/stream/buffer.h"
#include "xfilter/engines/stream/readings.h"
#include "xfilter/engines/stream/tallies.h"

namespace xfilter::stream {

class Cells {
  public:
    Cells(scan::Scan &scan, bool keeps_nodes) : readings(scan), buffer(scan, circuit, keeps_nodes), scan(scan) {}

    Circuit circuit;
    Readings readings;
    Buffer buffer;
    uint64_t made = 0;

    // Takes a machine through one chunk. An event is a row and an index into the evaluation order; they are ascending.
    void run(Machine &, std::span<const uint64_t> events);
    void settle();

    // Calls visit(row) for each open node that must stay whole, because a test of its value is awaited.
    template <class Visit> void for_each_awaited(const Machine &owner, Visit visit) const {
        for (size_t at = 0; at < owner.scopes.size(); at++)
            for (Duty duty : duties_of(owner, at))
                if (duty.sort == Duty::TEST_VALUE && circuit.is_listening(duty.item))
                    visit(owner.scopes[at].depth);
    }

  private:
    scan::Scan &scan;
    Tallies tallies{circuit};
    // Of the cell being made.
    Machine *machine = nullptr;
    Row row = 0;
    uint32_t depth = 0;
    Id tally = 0;
    Signal counts = ALWAYS;

    static std::span<const Duty> duties_of(const Machine &owner, size_t scope) {
        size_t stop = scope + 1 < owner.scopes.size() ? owner.scopes[scope + 1].first_duty : owner.duties.size();
        return {owner.duties.data() + owner.scopes[scope].first_duty, owner.duties.data() + stop};
    }
    const planner::Step &step_of(Id id) const { return machine->plan().steps[id]; }

    void begin(std::span<const uint64_t> events);
    void end_before(Row);
    void perform(Duty, Row ended);
    void close_hopeless_slots();
    void hear_news();

    void make_cell(Id step);
    Value evaluate(Id step);
    Id tally_for(Id step, Id predicate);
    Signal signal_for(Id formula);
    Signal own_value(Id formula);
    Value reach(Id step);
    Slot *wanting_slot(Id step);
    Value open_slot(Id step);
    void feed_slot(Id step, Slot &, Value);
    void close(const Slot &slot) { circuit.close(slot.found), circuit.close(slot.passed); }
    void review(const Slot &);
    void provide(Id step, Value);

    Value shared(Value value) { return {circuit.shared(value.found), circuit.shared(value.passed)}; }
    void release(Value value) { circuit.release(value.found), circuit.release(value.passed); }
    Value followed_by(Value first, Value second);
};

} // namespace xfilter::stream
