// One query's evaluation on one document: its streams, and set operations on them.
//
// Every set of nodes is a span of ascending rows. It is a view of the scan, or of memory kept until the next query.
#pragma once

#include "xfilter/scan/scan.h"

namespace xfilter::joins {

using planner::Form;
using planner::Formula;
using planner::Move;
using planner::Step;

enum Algorithm : uint8_t { QUICKSTACK = 1, TQS = 2, PATHSTACK_NOT = 4, EPPP = 8 };

class Run {
  public:
    explicit Run(scan::Scan &scan) : scan(scan) {}
    void begin(const index::Query &);

    scan::Scan &scan;
    const planner::Plan *plan = nullptr;
    const Id *words = nullptr;
    const Row *parents = nullptr, *ends = nullptr;
    Arena arena;
    uint8_t algorithms = 0;
    uint64_t stream_elements = 0, examined = 0;

    const Step &step(Id id) const { return plan->steps[id]; }
    const Formula &formula(Id id) const { return plan->formulas[id]; }
    double constant_of(const Formula &test) const { return planner::number_at(words, test.constants.first); }
    Rows stream_of(const Step &step) { return scan.streams.rows(words[step.place]); }
    void spend(size_t steps) { scan.budget.spend(steps); }

    // Frees all since the mark but these rows, if that is much, so that a long query's memory does not add up.
    Rows keep_only(Rows, Arena::Mark);
    // A view that leaves out rows before the first context and after the last, when that is cheap to know.
    Rows under(Rows, Rows contexts) const;
    // As `under`, for rows that will all be read: it pays to leave out those between sparse contexts too.
    Rows inside(Rows, Rows contexts);
    Rows both(Rows, Rows);
    Rows either(Rows, Rows);
    Rows without(Rows, Rows removed);
    Rows parents_of(Rows);
    // Those of the rows that pass a MEMBER or a RANGE.
    Rows members(const Formula &, Rows);
    Rows in_range(const Formula &, Rows);

  private:
    std::vector<Row> scratch;
    Rows with_unknown(const Formula &, Rows passed, Rows unknown, Rows rows);
};

// The rows whose value a test cannot tell. Only a guard may have any, since an exact test fails only by a limit.
Rows checked_unknown(const Formula &, Rows unknown);

} // namespace xfilter::joins
