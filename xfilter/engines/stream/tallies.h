// Positions among siblings, on a stream: one tally for each parent and each predicate that asks for one.
//
// In item[3] the tally is a counter. In item[sku = 's17'][3] each lane counts other siblings, and whether a sibling
// counts may be pending. Later siblings then queue behind it, and their position tests are gates until it is their
// turn.
#pragma once

#include <list>
#include <unordered_map>

#include "xfilter/engines/stream/machine.h"

namespace xfilter::stream {

class Tallies {
  public:
    explicit Tallies(Circuit &circuit) : circuit(circuit) {}

    Id begin(const Machine &machine) { return tallies.add({&machine}); }
    // A position test of the sibling that `add_sibling` will add next.
    Signal ask(Id tally, Id formula, Signal counts);
    // `counts` says whether it passes the predicates before this one.
    void add_sibling(Id tally, Signal counts);
    void advance(Id tally);
    void end(Id tally) { tallies[tally].ended = true, advance(tally); }
    // Whether no later sibling can pass this predicate, which is its step's first.
    bool is_past(Id tally, Id formula) const;

  private:
    struct Question {
        Id formula, gate;
    };
    struct Sibling {
        Signal counts;
        std::vector<Question> questions;
    };
    struct Tally {
        const Machine *machine = nullptr;
        // The siblings counted so far are `common`, and for some lanes more or fewer.
        int64_t common = 0;
        std::unordered_map<Id, int64_t> extra;
        std::list<Sibling> uncounted;
        bool ended = false;
    };

    Circuit &circuit;
    Pool<Tally> tallies;
    // Of the siblings being evaluated. One predicate's tests cannot lead to another's before it is done.
    std::vector<Question> questions;
    std::vector<Id> lanes;

    LaneSet answer(const Tally &, Id formula, Signal counts);
    static void count(Tally &, const LaneSet &);
};

} // namespace xfilter::stream
