// A node-set expression as a union of flat paths, with `//` folded into the step after it where that is safe.
#pragma once

#include "xfilter/planner/draft.h"

namespace xfilter::planner {

struct Leg {
    // A STEP. Anything else is a part of a path that only the tree engine can follow, such as id().
    const Expr *step;
    xpath::Axis axis;
    const Expr *slashes = nullptr; // the `//` that was folded into it
    bool whole = false;            // its positions count through all that is selected so far, as in (//a)[1]

    bool is_step() const { return step->form == xpath::Form::STEP; }
    xpath::Operands predicates() const { return is_step() ? step->operands : xpath::Operands(); }
};

struct Route {
    bool absolute = false;
    std::vector<Leg> legs;
};

std::vector<Route> routes_of(Arena &, const Expr &);

// The legs as an expression again. There must be some, and none of them `whole`.
const Expr &path_of(Arena &, std::span<const Leg>);

} // namespace xfilter::planner
