// EPPP: decide positional predicates during the join, without listing the pairs that they would filter.
//
// Vagena, Koudas, Srivastava and Tsotras 2005. The paper keeps a counter for each PredicateGroup, as its difference
// from the next. Here a group's counter is the distance from the start of its window, which is the same difference and
// also gives last(). A predicate cuts each group's windows where one of its position tests changes, and drops the
// pieces that fail. Where a piece's fate depends on the nodes themselves, as in [position() < 3 or @top], it moves to a
// mask: the nodes that pass, found once for all groups.
#pragma once

#include <functional>

#include "xfilter/engines/joins/axes.h"

namespace xfilter::joins {

// A value for each of some rows.
struct Valuation {
    Rows rows;
    std::span<const Row> values;
};

// What one step selects from each of its contexts.
class Selection {
  public:
    // The rows that pass a formula, given the truth of each of its position tests in a bit.
    using Passing = std::function<Rows(Id formula, Rows, uint64_t truths)>;

    Selection(Run &, Move, bool counted, Rows contexts, Rows targets);
    void apply(Id predicate, const Passing &);

    // Forward: the nodes in the windows.
    Rows rows();
    // Backward: the contexts whose windows hold a valued row, each with the least value there.
    Valuation least_values(Valuation);

  private:
    friend class Cutter;
    Run &run;
    Rows contexts;
    Layout layout;
    std::vector<Rows> masks; // ascending indexes into the order, from mask 1 on

    Id index_in(Id mask, size_t item) const { return mask ? masks[mask - 1][item] : item; }
    Row row_in(Id mask, size_t item) const { return layout.order[index_in(mask, item)]; }
    size_t size_of(Id mask) const { return (mask ? masks[mask - 1] : layout.order).size(); }
    Row least_in(Window, Valuation, std::vector<Row> &tree) const;
};

} // namespace xfilter::joins
