// A whole query as one condition on the document, for an index that holds no derived values: the archive's.
#pragma once

#include "xfilter/planner/draft.h"

namespace xfilter::planner {

// Leaves in the draft's only wish a formula that holds on the document node exactly when the query matches. If there is
// none, the draft has a `joins_obstacle`, and the formula holds at least then.
void draft_condition(Draft &, Arena &, const Expr &query);

} // namespace xfilter::planner
