#include "xfilter/planner/evaluation_tree.h"

namespace xfilter::planner {
namespace {

using enum Move;

// It keeps planning linear in the length of a path.
constexpr size_t STEPS_SEARCHED = 8;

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
        Id first = draft.plan.heads[number - 1].step, link = 0;
        for (Id id = first; id; id = steps[id].next) {
            Step &step = steps[id];
            if (id != first && is_passed_over(step)) {
                steps[link].levels++;
                continue;
            }
            step.closed = add_predicates(id) && !step.counted;
            if (step.next)
                check(move_obstacle(draft, step.next));
            step.reach = step.next ? reversed(steps[step.next].move) : SELF;
            step.link = link, step.output = step.next ? 0 : number;
            step.required = step.counted ? 0 : required_of(step);
            add_to_order(link = id);
        }
    }

    // Whether it looks only downward.
    bool add_predicate(Id owner, Id predicate) {
        bool looks_down = true;
        draft.any_part(predicate, [&](const Formula &part) {
            if (part.form == Form::POSITION && (part.from_last || part.of_last))
                refuse("last()", owner);
            else if (part.form == Form::POSITION && !steps[owner].among_siblings)
                refuse("a position on an axis other than child", owner);
            else if (part.subject != NO_WORD && !draft.place_of(owner) && draft.operands[part.subject].expr)
                refuse("a function of the whole document", owner);
            else if (part.form == Form::EXISTS || part.form == Form::FIRST)
                looks_down &= add_path(part.step, part.form == Form::FIRST);
            return false;
        });
        return looks_down;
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

    void add_to_order(Id step) { steps[step].rank = order.size(), order.push_back(step); }

    bool add_predicates(Id step) {
        bool looks_down = true;
        for (Id formula : draft.plan[steps[step].predicates])
            looks_down &= add_predicate(step, formula);
        return looks_down;
    }

    bool add_path(Id first, bool ordered) {
        std::vector<Id> path;
        for (Id id = first; id; id = steps[id].next)
            path.push_back(id);
        if (ordered)
            check_order(path);
        bool looks_down = true;
        for (size_t index = path.size(); index--;) {
            Step &step = steps[path[index]];
            looks_down &= add_predicates(path[index]);
            // A node that fails still takes a position, or comes first.
            bool stands_alone = !step.counted && !ordered;
            step.closed = looks_down && stands_alone, step.required = stands_alone ? required_of(step) : 0;
            if (step.move != ROOT)
                check(move_obstacle(draft, path[index]));
            step.reach = step.move == ROOT ? ANCESTOR_OR_SELF : step.move;
            step.link = step.next, step.ordered = ordered;
            add_to_order(path[index]);
            looks_down &= is_down(step.move);
        }
        return looks_down;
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

    // A look-up on the step's node or inside it, without which neither it nor the rest of its path can match.
    Id required_of(const Step &first) const {
        const Step *step = &first;
        for (size_t count = 0; count < STEPS_SEARCHED; count++, step = &steps[step->next]) {
            for (Id predicate : draft.plan[step->predicates])
                if (Id required = required_of(predicate))
                    return required;
            if (Id required = step->verdict ? required_of(step->verdict) : 0;
                required || !step->next || !is_down(steps[step->next].move))
                return required;
        }
        return 0;
    }

    Id required_of(Id id) const {
        const Formula &formula = draft.plan.formulas[id];
        bool goes_down =
            (formula.form == Form::EXISTS || formula.form == Form::FIRST) && is_down(steps[formula.step].move);
        return formula.form == Form::MEMBER ? id : goes_down ? required_of(steps[formula.step]) : 0;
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
    return Obstacle{std::string("the ") + SIDEWAYS[size_t(move) - size_t(FOLLOWING_SIBLING)] + " axis",
                    draft.extents[step]};
}

std::optional<Obstacle> predicate_obstacle(Draft &draft, Id step, Id formula) {
    Builder builder(draft);
    builder.add_predicate(step, formula);
    return builder.obstacle;
}

} // namespace xfilter::planner
