// Put a step's stream in an order in which what each context reaches is a few windows, and never a list of pairs.
//
//     descendant, following    document order: one window
//     child, siblings          by parent, which gives EPPP's context-sibling lists: one window
//     ancestor                 by heavy paths: at most log n windows
//     preceding                by end label: one window. With positions, the gaps between ancestors, by heavy paths
//
// Contexts in a row with the same windows have counted the same nodes so far. They are one PredicateGroup (Vagena,
// Koudas, Srivastava and Tsotras 2005, section 3.1), and their positions are decided once.
#pragma once

#include "xfilter/engines/joins/run.h"

namespace xfilter::joins {

// Items start to stop - 1 of a mask, which is a list of indexes into the order. Mask 0 is all of them.
struct Window {
    Id group, mask, start, stop;
};

struct Layout {
    Rows order;
    bool reverse = false;        // the axis runs from a window's last item to its first
    std::vector<Window> windows; // those of one group stand together, in the order of the axis
    std::span<Id> group_of;      // for each context, its PredicateGroup from 1, or 0 if it reaches nothing
    Id groups = 0;
};

Layout lay_out(Run &, Move, bool counted, Rows contexts, Rows targets);

} // namespace xfilter::joins
