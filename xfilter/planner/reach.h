// How much of a document an expression can read, seen from its context node.
#pragma once

#include "xfilter/xpath/syntax.h"

namespace xfilter::planner {

struct Reach {
    bool content = false;   // what lies inside the node
    bool ancestors = false; // their names and attributes, which a stream keeps too
    bool elsewhere = false; // anything else
};

// Of an expression whose nodes' values are read, as a field's or a result's are.
Reach reach_of(const xpath::Expr &);
// Of a condition, which asks only whether there are nodes.
Reach reach_of_condition(const xpath::Expr &);

} // namespace xfilter::planner
