#include "xfilter/planner/planner.h"

#include "xfilter/native/rows.h"
#include "xfilter/planner/evaluation_tree.h"
#include "xfilter/planner/lowering.h"
#include "xfilter/planner/reach.h"
#include "xfilter/planner/triggers.h"

namespace xfilter::planner {
namespace {

using xpath::Axis;
using xpath::Type;
using Syntax = xpath::Form;
using Legs = std::span<const Leg>;

bool is_downward(const Leg &leg) {
    return leg.is_step() && !leg.whole &&
           (leg.axis == Axis::CHILD || leg.axis == Axis::ATTRIBUTE || leg.axis == Axis::DESCENDANT);
}

bool has_position(const Leg &leg) {
    return std::ranges::any_of(leg.predicates(), [](const Expr *predicate) { return is_positional(*predicate); });
}

bool has_target(const Leg &leg) {
    return leg.is_step() && leg.step->test.kinds == INSTRUCTION && !leg.step->test.any_local;
}

// What one step's predicates leave to the tree engine.
struct Leftovers {
    std::vector<const Expr *> tests;
    std::vector<Id> guards, wishes;
    bool may_fail = false, hides_failure = false;
};

class Planner {
  public:
    Planner(Draft &draft, Arena &arena, Engine engine)
        : draft(draft), plan(draft.plan), arena(arena), streaming(engine == Engine::STREAM) {}
    bool dropped_guards = false;

    // False if only a program for the whole query will do.
    bool add_twig(const Expr &query) {
        if (query.type != Type::NODE)
            return add_condition(query);
        for (const Route &route : routes_of(arena, query))
            if (!add_head(route.legs))
                return false;
        return true;
    }

    void add_whole_program(const Expr &query) {
        draft.rewind({1, 1, 0, 0, 1});
        plan.traits = {.whole = true};
        plan.heads = {{.step = draft.add_step(Move::ROOT, 0, query.extent), .rest = draft.add_program(query)}};
        draft.wishes = {Lowering(draft, arena, Lowering::WEAK).formula(query, plan.heads[0].step)};
        draft.stream_obstacle = draft.joins_obstacle.value_or(Obstacle{"it", query.extent});
    }

  private:
    Draft &draft;
    Plan &plan;
    Arena &arena;
    bool streaming;
    std::optional<Obstacle> latest;

    bool fails(std::optional<Obstacle> obstacle) {
        if (obstacle && !draft.joins_obstacle)
            draft.joins_obstacle = obstacle;
        if (obstacle)
            latest = obstacle;
        return obstacle.has_value();
    }

    bool add_condition(const Expr &query) {
        if (query.type != Type::BOOLEAN || query.uses_position)
            return !fails(Obstacle{describe(query), query.extent});
        Id root = draft.add_step(Move::ROOT, 0, query.extent);
        Conditions conditions;
        if (!add_exactly(conditions, query, root))
            return false;
        draft.set_predicates(root, conditions.formulas);
        plan.heads.push_back({.step = root}), draft.wishes.push_back(0);
        return plan.traits.boolean = true;
    }

    bool add_exactly(Conditions &conditions, const Expr &predicate, Id step) {
        Draft::Mark mark = draft.mark();
        Conditions before{{}, conditions.leading, conditions.counted};
        size_t count = conditions.formulas.size();
        Lowering lowering(draft, arena, Lowering::EXACT);
        lowering.add_predicate(conditions, predicate, step);
        if (!lowering.obstacle && predicate.may_fail)
            lowering.obstacle = {"a condition that can raise an error", predicate.extent};
        for (size_t index = count; streaming && !lowering.obstacle && index < conditions.formulas.size(); index++)
            lowering.obstacle = predicate_obstacle(draft, step, conditions.formulas[index]);
        if (!fails(lowering.obstacle))
            return true;
        draft.rewind(mark);
        conditions.formulas.resize(count), conditions.leading = before.leading, conditions.counted = before.counted;
        return false;
    }

    // Its weakening is a guard if that looks up a value, and if skipping a record could hide no error.
    void leave_over(Leftovers &left, const Expr &condition, Id step) {
        size_t words = plan.words.size();
        Lowering lowering(draft, arena, Lowering::WEAK);
        Id weak = lowering.formula(condition, step);
        left.tests.push_back(&condition);
        left.may_fail |= condition.may_fail || truth_may_fail(condition), left.hides_failure |= lowering.hides_failure;
        bool is_guard = std::count(plan.words.begin() + words, plan.words.end(), Word::SUBJECT) &&
                        !predicate_obstacle(draft, step, weak);
        if (is_guard && left.hides_failure && !streaming)
            is_guard = false, dropped_guards = true;
        draft.append_conjuncts(is_guard ? left.guards : left.wishes, weak);
    }

    // False if a position depends on what is left over, so that the tree engine must take the whole step.
    bool add_predicates(Head &head, const Leg &leg, Id step, Leftovers &left) {
        Conditions conditions;
        Id context_size = 0;
        for (const Expr *const &predicate : leg.predicates()) {
            bool positional = is_positional(*predicate);
            if (positional && (!left.tests.empty() || !add_exactly(conditions, *predicate, step)))
                return false;
            // [1 and a] is not [1][a].
            bool splits = predicate->form == Syntax::AND &&
                          std::ranges::none_of(predicate->operands, [](auto part) { return is_positional(*part); });
            for (const Expr *part : positional ? xpath::Operands()
                                    : splits   ? predicate->operands
                                               : xpath::Operands(&predicate, 1))
                if (left.may_fail || !add_exactly(conditions, *part, step))
                    leave_over(left, *part, step);
            if (&predicate == leg.predicates().data() && left.tests.empty())
                context_size = conditions.formulas.size();
        }
        auto is_negation = [&](Id id) {
            return draft.any_part(id, [](const Formula &part) { return part.form == Form::NOT; });
        };
        bool is_rule = !left.tests.empty() ||
                       std::any_of(conditions.formulas.begin() + context_size, conditions.formulas.end(), is_negation);
        if (!head.step && context_size && is_rule && !conditions.counted)
            head.context = draft.add_program(*leg.predicates()[0]), head.shared = context_size;
        append(conditions.formulas, left.guards);
        plan.steps[step].guards = left.guards.size();
        Lowering(draft, arena, Lowering::EXACT).finish(step, conditions);
        return true;
    }

    Steps add_leg(Head &head, const Leg &leg, Id place, Leftovers &left) {
        Draft::Mark mark = draft.mark();
        Lowering lowering(draft, arena, Lowering::EXACT);
        Steps steps = lowering.follow(leg, place);
        if (has_target(leg) && !streaming)
            lowering.obstacle = {"the target of a processing instruction", leg.step->extent};
        if (!fails(lowering.obstacle) && !(streaming && fails(move_obstacle(draft, steps.last))) &&
            add_predicates(head, leg, steps.last, left))
            return steps;
        draft.rewind(mark);
        left = {};
        return {};
    }

    bool add_head(Legs legs) {
        Head head;
        Leftovers left;
        Id place = 0, last = 0;
        auto start_here = [&] { last = head.step = draft.add_step(place ? Move::DESCENDANT : Move::ROOT, place, {}); };
        for (; !legs.empty() && is_downward(legs[0]) && legs[0].predicates().empty() && !has_target(legs[0]);
             legs = legs.subspan(1)) {
            NodeTest test = legs[0].step->test;
            test.kinds &= legs[0].axis == Axis::ATTRIBUTE ? uint8_t(ATTRIBUTE) : CONTENT;
            place = draft.place_after(place, move_of(legs[0]), test);
        }
        for (; !legs.empty() && left.tests.empty(); legs = legs.subspan(1)) {
            if (!last && (!is_downward(legs[0]) || (legs[0].axis == Axis::DESCENDANT && has_position(legs[0]))))
                start_here();
            Steps steps = add_leg(head, legs[0], last ? draft.place_of(last) : place, left);
            if (!steps.last)
                break;
            last ? draft.link(last, steps.first) : void(head.step = steps.first);
            last = steps.last;
        }
        if (!last)
            start_here();
        return add_programs(head, last, left, legs);
    }

    bool add_programs(Head &head, Id record, Leftovers &left, Legs rest) {
        // Such steps need all the records at once, or select what is not a row.
        if (std::ranges::any_of(
                rest, [](const Leg &leg) { return leg.whole || leg.axis == Axis::NAMESPACE || !leg.is_step(); }))
            return false;
        const Place &place = draft.places[draft.place_of(record)];
        bool is_inside = draft.place_of(record) && (!left.tests.empty() || place.anchor || place.deep);
        if (!left.tests.empty()) {
            Expr all{.form = Syntax::AND, .version = left.tests[0]->version};
            const Expr &test = left.tests.size() == 1 ? *left.tests[0] : *make(arena, all, left.tests);
            head.test = draft.add_program(test);
            is_inside &= !reach_of_condition(test).elsewhere;
        }
        if (!rest.empty()) {
            const Expr &path = path_of(arena, rest);
            Reach reach = reach_of(path);
            head.rest = draft.add_program(path);
            is_inside &= !reach.elsewhere && !reach.ancestors;
            plan.traits.repeats |=
                std::ranges::any_of(rest, [](const Leg &leg) { return move_of(leg) != Move::CHILD; });
            left.wishes.push_back(
                Lowering(draft, arena, Lowering::WEAK).exists({false, {rest.begin(), rest.end()}}, record));
        }
        if ((!left.tests.empty() || !rest.empty()) && !is_inside && !draft.stream_obstacle)
            draft.stream_obstacle = latest;
        plan.heads.push_back(head);
        draft.wishes.push_back(left.wishes.empty() ? 0 : draft.all_of(left.wishes));
        return true;
    }
};

void settle_traits(Draft &draft) {
    Plan &plan = draft.plan;
    Traits &traits = plan.traits;
    traits.joins =
        std::ranges::all_of(plan.heads, [](const Head &head) { return head.test == NO_WORD && head.rest == NO_WORD; });
    traits.streams = !draft.stream_obstacle;
    traits.positional = std::ranges::any_of(plan.steps, &Step::counted);
    traits.guarded = std::ranges::any_of(plan.steps, &Step::guards);
    traits.repeats |= !traits.joins && plan.heads.size() > 1;
    traits.plain = traits.joins && plan.steps.size() == 2 && !plan.steps[1].predicates.size && draft.place_of(1);
}

} // namespace

bool plan(Draft &draft, Arena &arena, const Expr &query, Engine engine) {
    draft.clear();
    Planner planner(draft, arena, engine);
    if (engine == Engine::TREE || !planner.add_twig(query))
        planner.add_whole_program(query);
    else if (std::optional<Obstacle> obstacle = add_evaluation_tree(draft); !draft.stream_obstacle)
        draft.stream_obstacle = obstacle;
    if (engine == Engine::JOINS && !draft.stream_obstacle)
        draft.stream_obstacle.emplace();
    settle_traits(draft);
    add_trigger(draft);
    return engine == Engine::AUTO && !draft.plan.traits.whole && (draft.stream_obstacle || planner.dropped_guards);
}

} // namespace xfilter::planner
