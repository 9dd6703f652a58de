#include "xfilter/planner/condition.h"

#include "xfilter/planner/lowering.h"

namespace xfilter::planner {

void draft_condition(Draft &draft, Arena &arena, const Expr &query) {
    auto lowered = [&](Lowering::Way way) {
        draft.clear();
        Lowering lowering(draft, arena, way);
        lowering.derives = false;
        draft.wishes = {lowering.formula(query, draft.add_step(Move::ROOT, 0, query.extent))};
        return lowering.obstacle;
    };
    std::optional<Obstacle> obstacle =
        query.may_fail ? Obstacle{"a possible error", query.extent} : lowered(Lowering::EXACT);
    if (obstacle)
        lowered(Lowering::WEAK);
    draft.joins_obstacle = obstacle;
}

} // namespace xfilter::planner
