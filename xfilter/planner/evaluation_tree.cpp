#include "xfilter/planner/evaluation_tree.h"

namespace xfilter::planner {
namespace {

using enum Move;

bool is_down(Move move) { return move <= SELF; }
bool is_up(Move move) { return move >= PARENT && move <= ANCESTOR_OR_SELF; }
bool nests(Move move) { return move == DESCENDANT || move == DESCENDANT_OR_SELF || (is_up(move) && move != PARENT); }

Move reversed(Move move) {
    constexpr Move REVERSED[] = {PARENT, ANCESTOR, ANCESTOR_OR_SELF, SELF, CHILD, DESCENDANT, DESCENDANT_OR_SELF};
    return move <= ANCESTOR_OR_SELF ? REVERSED[size_t(move)] : move;
}

class Builder {
  public:
    explicit Builder(Draft &draft) : draft(draft), steps(draft.plan.steps) {}
    std::vector<Id> order;
    std::optional<Obstacle> obstacle;

    void add_head(Id number) {
        Head &head = draft.plan.heads[number - 1];
        bool local = true;
        Id link = 0;
        for (Id id = head.step; id; id = steps[id].next) {
            Step &step = steps[id];
            local &= id == head.step || is_down(step.move);
            if (id != head.step && is_passed_over(step)) {
                steps[link].levels++;
                continue;
            }
            for (Id formula : draft.plan[step.predicates])
                add_predicate(id, formula, local);
            if (step.next)
                check(move_obstacle(draft, step.next));
            step.reach = step.next ? reversed(steps[step.next].move) : SELF;
            step.link = link, step.output = step.next ? 0 : number, step.local = local;
            order.push_back(link = id);
        }
        if (!steps[head.step].counted)
            find_required(head, head.step);
    }

    void add_predicate(Id owner, Id predicate, bool local) {
        draft.any_part(predicate, [&](const Formula &part) {
            if (part.form == Form::POSITION && (part.from_last || part.of_last))
                refuse("last()", owner);
            else if (part.form == Form::POSITION && !steps[owner].among_siblings)
                refuse("a position on an axis other than child", owner);
            else if (part.subject != NO_WORD && !draft.place_of(owner) && draft.operands[part.subject].expr)
                refuse("a function of the whole document", owner);
            else if (part.form == Form::EXISTS || part.form == Form::FIRST)
                add_path(part.step, part.form == Form::FIRST, local);
            return false;
        });
    }

  private:
    Draft &draft;
    std::vector<Step> &steps;

    void check(std::optional<Obstacle> found) {
        if (!obstacle)
            obstacle = std::move(found);
    }
    void refuse(const char *what, Id step) { check(Obstacle{what, draft.extents[step]}); }

    // The b of a[x]/b/c: the index has matched its name, so c can look two levels up for its a.
    bool is_passed_over(const Step &step) const {
        return !step.predicates.size && step.next && step.move == CHILD && steps[step.next].move == CHILD;
    }

    void add_path(Id first, bool ordered, bool local) {
        std::vector<Id> path;
        for (Id id = first; id; id = steps[id].next)
            path.push_back(id), steps[id].local = local &= is_down(steps[id].move);
        if (ordered)
            check_order(path);
        for (size_t index = path.size(); index--;) {
            Step &step = steps[path[index]];
            for (Id formula : draft.plan[step.predicates])
                add_predicate(path[index], formula, step.local);
            if (step.move != ROOT)
                check(move_obstacle(draft, path[index]));
            step.reach = step.move == ROOT ? ANCESTOR_OR_SELF : step.move;
            step.link = step.next, step.ordered = ordered;
            order.push_back(path[index]);
        }
    }

    // The first node of a path is found by taking, at each step, the first node that leads anywhere. That fails where a
    // later node can lead to an earlier result: going up from several nodes, or down one level from nested ones.
    void check_order(const std::vector<Id> &path) {
        bool several = false, nested = false;
        for (size_t index = 1; index < path.size(); index++) {
            const Step &before = steps[path[index - 1]], &step = steps[path[index]];
            several |= before.move == CHILD || nests(before.move);
            nested = nests(before.move) || (nested && before.move == SELF);
            if ((several && is_up(step.move)) || (nested && step.move == CHILD && step.kinds != ATTRIBUTE))
                refuse("the first node of a path that can select nodes out of order", path[index]);
        }
    }

    // A look-up at or below the head that every match passes.
    bool find_required(Head &head, Id first) {
        for (Id id = first; id && steps[id].local; id = steps[id].next) {
            for (Id predicate : draft.plan[steps[id].predicates])
                if (is_required(head, predicate))
                    return true;
            if (steps[id].verdict && is_required(head, steps[id].verdict))
                return true;
        }
        return false;
    }

    bool is_required(Head &head, Id id) {
        const Formula &formula = draft.plan.formulas[id];
        if (formula.form == Form::MEMBER)
            return (head.required = id) != 0;
        return (formula.form == Form::EXISTS || formula.form == Form::FIRST) && find_required(head, formula.step);
    }
};

} // namespace

std::optional<Obstacle> add_evaluation_tree(Draft &draft) {
    Builder builder(draft);
    for (Id number = 1; number <= draft.plan.heads.size(); number++)
        builder.add_head(number);
    if (!builder.obstacle)
        draft.plan.traits.evaluation_order = draft.add_list(builder.order);
    return builder.obstacle;
}

std::optional<Obstacle> move_obstacle(const Draft &draft, Id step) {
    constexpr const char *SIDEWAYS[] = {"following-sibling", "preceding-sibling", "following", "preceding"};
    Move move = draft.plan.steps[step].move;
    if (move <= ANCESTOR_OR_SELF)
        return {};
    if (move > PRECEDING)
        return Obstacle{"a position after parentheses", draft.extents[step]};
    return Obstacle{std::string("the ") + SIDEWAYS[size_t(move) - size_t(FOLLOWING_SIBLING)] + " axis", draft.extents[step]};
}

std::optional<Obstacle> predicate_obstacle(Draft &draft, Id step, Id formula) {
    Builder builder(draft);
    builder.add_predicate(step, formula, false);
    return builder.obstacle;
}

} // namespace xfilter::planner
