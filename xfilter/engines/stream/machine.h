// The state that one stream keeps for one shape: a few stacks for each node of its evaluation tree.
#pragma once

#include "xfilter/engines/stream/circuit.h"
#include "xfilter/engines/stream/roster.h"

namespace xfilter::stream {

// Whether a path selects anything and, on the path of a FIRST, whether its first node passes the test.
struct Value {
    Signal found = NEVER, passed = NEVER;
};

// An open element that matched, for later cells that look up to it. On an ancestor axis it includes those above.
struct Provider {
    uint32_t depth;
    Value value;
};

// An open element that looks down for matches: two gates that they feed.
struct Slot {
    uint32_t depth;
    Id found, passed = 0;
    Signal seen = NEVER; // whether an earlier match was found, if order matters
};

// A predicate's tally of the children of the element at this depth.
struct Counter {
    uint32_t depth;
    Id tally;
};

struct Stacks {
    std::vector<Provider> providers;
    std::vector<Slot> slots;
    std::vector<std::vector<Counter>> counters; // by predicate
};

// Something to do when a node ends.
struct Duty {
    enum Sort : uint8_t { POP_PROVIDER, CLOSE_SLOT, REVIEW_SLOT, TEST_VALUE } sort;
    Id subject; // a step, or the formula to test
    Id item;    // the slot's index, or the gate that awaits the test
};

// A node that has begun and has duties, or a parent whose children are counted. Rows move between chunks, and depths do
// not.
struct Scope {
    Row row;
    uint32_t depth;
    uint32_t first_duty;
};
struct OpenCounter {
    Row parent;
    uint32_t depth;
    Id step, predicate;
};

struct Machine {
    const Shape *shape = nullptr;
    const Constants *constants = nullptr; // by formula
    std::vector<Stacks> stacks;           // by step
    std::vector<Scope> scopes;
    std::vector<Duty> duties;
    std::vector<OpenCounter> counters;
    // If only counts are wanted: for every lane, and for each besides.
    uint64_t count_for_all = 0;
    std::vector<uint64_t> counts;
    bool uses_joins = false; // for complete elements, which only a shape with one lane can
    bool stopped = false;

    const planner::Plan &plan() const { return *shape->plan; }
    Id width() const { return shape->queries.size(); }
    bool is_idle() const { return scopes.empty() && counters.empty(); }
};

} // namespace xfilter::stream
