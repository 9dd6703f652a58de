// One shape's streams in one chunk, narrowed to the rows that can make a difference to it, and merged into events.
//
// A step that goes down needs only what lies under the rows of the step before. An element that is complete within the
// chunk is left out if it lacks a value that the step requires. Among many shapes, or in a very large one, the joins
// go further: they decide a complete element's downward predicates outright, and XSQ is left with the open ones.
#pragma once

#include "xfilter/engines/joins/joins.h"
#include "xfilter/engines/stream/readings.h"

namespace xfilter::stream {

class Extraction {
  public:
    Extraction(scan::Scan &scan, Readings &readings) : joins(scan), scan(scan), readings(readings) {}

    // An event is a row from `first_new` on, packed with a step's rank in the evaluation order. They ascend.
    std::span<const uint64_t> events_of(const Machine &, Row first_new);
    joins::Joins joins;

  private:
    scan::Scan &scan;
    Readings &readings;
    const Machine *machine = nullptr;
    Row first_new = 0;
    std::vector<uint64_t> events, merged;

    bool is_complete(Row row) const { return row >= first_new && scan.tape->end(row) != Tape::OPEN; }
    template <class Wanted> Rows filtered(Rows, Wanted);
    void add_path(Id first, std::optional<Rows> contexts, bool is_main);
    Rows reached(const planner::Step &, std::optional<Rows> contexts, bool are_parents);
    Rows with_required(const planner::Step &, Rows);
    void add_formula(Id formula, Rows contexts);
    void add_events(Rows, Id rank);
};

} // namespace xfilter::stream
