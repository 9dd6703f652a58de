#include "xfilter/planner/lowering.h"

#include <utility>

#include "xfilter/native/rows.h"
#include "xfilter/planner/reach.h"
#include "xfilter/xpath/functions.h"
#include "xfilter/xpath/types.h"

namespace xfilter::planner {
namespace {

using xpath::Axis;
using xpath::Comparator;
using xpath::Function;
using xpath::Type;
using Syntax = xpath::Form;

// Steps that hang one from another inside predicates. The joins recurse once for each.
constexpr size_t LONGEST_INNER_PATH = 500;
// In one predicate. EPPP keeps their truth in the bits of a word.
constexpr unsigned MOST_POSITION_TESTS = 64;
// An alternative is compared with so many sets of values before it, which keeps a long `or` linear.
constexpr size_t SETS_COMPARED = 16;

bool is_position_call(const Expr &expr) { return is_call(expr, Function::POSITION) || is_call(expr, Function::LAST); }

bool finds_empty_text(const Expr &call) {
    return (is_call(call, Function::CONTAINS) || is_call(call, Function::STARTS_WITH)) && !call.may_fail &&
           call.operands[1]->form == Syntax::STRING && call.operands[1]->text.empty();
}

// These moves do not treat an attribute as a child of its element.
bool is_odd_from_attributes(Move move) {
    return move == Move::FOLLOWING_SIBLING || move == Move::PRECEDING_SIBLING || move == Move::FOLLOWING ||
           move == Move::DESCENDANT_OR_SELF;
}

} // namespace

Move move_of(const Leg &leg) {
    using enum Move;
    constexpr Move BY_AXIS[] = {CHILD,
                                DESCENDANT,
                                DESCENDANT_OR_SELF,
                                SELF,
                                CHILD,
                                PARENT,
                                ANCESTOR,
                                ANCESTOR_OR_SELF,
                                FOLLOWING_SIBLING,
                                PRECEDING_SIBLING,
                                FOLLOWING,
                                PRECEDING,
                                SELF};
    Move move = leg.whole ? WHOLE : BY_AXIS[size_t(leg.axis)];
    return leg.slashes && move == CHILD ? DESCENDANT : move;
}

Id Lowering::outside(std::string what, const Expr &expr) {
    if (way == EXACT && !obstacle)
        obstacle = {std::move(what), expr.extent};
    hides_failure |= expr.may_fail || truth_may_fail(expr);
    return draft.always();
}

Steps Lowering::follow(const Leg &leg, Id place) {
    const Expr &source = *leg.step;
    if (!leg.is_step() || leg.axis == Axis::NAMESPACE)
        return outside(leg.is_step() ? "the namespace axis" : describe(source), source), Steps();
    Move move = move_of(leg);
    NodeTest test = source.test;
    if (leg.axis == Axis::ATTRIBUTE || leg.axis == Axis::CHILD || leg.axis == Axis::DESCENDANT)
        test.kinds &= leg.axis == Axis::ATTRIBUTE ? uint8_t(ATTRIBUTE) : CONTENT;
    Steps steps;
    if (uint8_t from = draft.places[place].test.kinds; from & ATTRIBUTE && is_odd_from_attributes(move)) {
        if (from != ATTRIBUTE)
            return outside("an axis from both attributes and other nodes", source), Steps();
        if (move == Move::FOLLOWING) {
            // libxml2 starts after the attribute's element, and all engines must agree.
            if (source.version != xpath::Version::V1)
                return outside("the following axis from an attribute", source), Steps();
            place = draft.place_after(place, Move::PARENT, {});
            steps.first = draft.add_step(Move::PARENT, place, source.extent);
        } else if (move == Move::DESCENDANT_OR_SELF) {
            move = Move::SELF;
        } else {
            test.kinds = 0;
        }
    }
    if (move == Move::DESCENDANT_OR_SELF && place == 0 && !(test.kinds & DOCUMENT))
        move = Move::DESCENDANT;
    steps.last = draft.add_step(move, draft.place_after(place, move, test), source.extent);
    draft.plan.steps[steps.last].among_siblings = leg.axis == Axis::CHILD || leg.axis == Axis::ATTRIBUTE;
    if (steps.first)
        draft.link(steps.first, steps.last);
    else
        steps.first = steps.last;
    return steps;
}

void Lowering::add_predicate(Conditions &conditions, const Expr &predicate, Id step) {
    if (!is_positional(predicate))
        return draft.append_conjuncts(conditions.formulas, formula(predicate, step));
    bool may_be_number = predicate.type != Type::BOOLEAN && predicate.type != Type::NODE;
    if (way == WEAK) {
        draft.append_conjuncts(conditions.formulas, may_be_number ? outside("", predicate) : formula(predicate, step));
        return;
    }
    unsigned outer_tests = std::exchange(position_tests, 0);
    if (may_be_number && predicate.type != Type::STRING) {
        const Expr *sides[] = {
            xpath::make(arena, {.form = Syntax::CALL, .version = predicate.version, .function = Function::POSITION}),
            &predicate};
        Expr comparison{.form = Syntax::COMPARISON, .version = predicate.version, .extent = predicate.extent};
        conditions.formulas.push_back(position(*make(arena, comparison, sides)));
    } else {
        conditions.formulas.push_back(formula(predicate, step));
    }
    position_tests = outer_tests;
    if (!conditions.counted)
        conditions.leading = conditions.formulas.size() - 1;
    conditions.counted = conditions.formulas.size();
}

void Lowering::finish(Id step, const Conditions &conditions) {
    draft.plan.steps[step].leading = conditions.leading;
    draft.plan.steps[step].counted = conditions.counted;
    draft.set_predicates(step, conditions.formulas);
}

Id Lowering::formula(const Expr &expr, Id step) {
    if (obstacle)
        return draft.always();
    if (std::optional<ValueTest> test = value_test_of(expr, step))
        return tested(*test, expr, step);
    if (expr.type == Type::NODE)
        return exists(expr, step);
    if (expr.form == Syntax::AND) {
        std::vector<Id> parts;
        for (const Expr *operand : expr.operands)
            parts.push_back(formula(*operand, step));
        return draft.all_of(parts);
    }
    if (expr.form == Syntax::OR)
        return alternatives(expr, step);
    if (is_call(expr, Function::BOOLEAN))
        return formula(*expr.operands[0], step);
    if (is_call(expr, Function::TRUE) || finds_empty_text(expr))
        return draft.always();
    if (is_call(expr, Function::FALSE))
        return draft.any_of({});
    if (way == WEAK)
        return needed(expr, step);
    if (is_call(expr, Function::NOT))
        return draft.negated(formula(*expr.operands[0], step));
    if (expr.form == Syntax::COMPARISON || expr.form == Syntax::VALUE_COMPARISON)
        return position(expr);
    return outside(describe(expr), expr);
}

std::optional<ValueTest> Lowering::value_test_of(const Expr &expr, Id step) {
    std::optional<ValueTest> test = value_test(arena, expr, draft.place_of(step) == 0);
    if (test && test->derivation && !test->nodes && !derives)
        return std::nullopt;
    return test && (way == WEAK || test->exact) ? test : std::nullopt;
}

Id Lowering::needed(const Expr &expr, Id step) {
    std::vector<const Expr *> paths;
    append_needed(paths, arena, expr);
    std::vector<Id> parts{outside("", expr)};
    for (const Expr *nodes : paths)
        parts.push_back(exists(*nodes, step));
    return draft.all_of(parts);
}

// Tests of one value against many constants become one test against a set.
Id Lowering::alternatives(const Expr &expr, Id step) {
    std::vector<std::pair<ValueTest, const Expr *>> sets;
    std::vector<const Expr *> others;
    for (const Expr *operand : expr.operands) {
        std::optional<ValueTest> test = value_test_of(*operand, step);
        if (!test) {
            others.push_back(operand);
            continue;
        }
        auto recent = sets.end() - std::min(sets.size(), SETS_COMPARED);
        auto set = std::find_if(recent, sets.end(), [&](auto &known) { return known.first.merges_with(*test); });
        if (set == sets.end())
            sets.emplace_back(std::move(*test), operand);
        else
            append(set->first.constants, test->constants);
    }
    std::vector<Id> parts;
    for (auto &[test, source] : sets)
        parts.push_back(tested(test, *source, step));
    for (const Expr *operand : others)
        parts.push_back(formula(*operand, step));
    return draft.any_of(parts);
}

Id Lowering::tested(const ValueTest &test, const Expr &condition, Id step) {
    if (!test.nodes)
        return own_value(test, step);
    std::vector<Route> routes = routes_of(arena, *test.nodes);
    if (test.first && routes.size() > 1 && way == EXACT)
        return outside(std::string(xpath::signature_of(condition.function).name) + "() of a union", *test.nodes);
    std::vector<Id> parts;
    for (const Route &route : routes)
        parts.push_back(exists(route, step, &test));
    return draft.any_of(parts);
}

Id Lowering::exists(const Expr &nodes, Id step, const ValueTest *test) {
    std::vector<Id> parts;
    for (const Route &route : routes_of(arena, nodes))
        parts.push_back(exists(route, step, test));
    return draft.any_of(parts);
}

Id Lowering::exists(const Route &route, Id context, const ValueTest *test) {
    if (!route.absolute && route.legs.empty())
        return test ? own_value(*test, context) : draft.always();
    // (a | b)[1] needs an a or a b.
    if (const Expr *start = route.absolute ? nullptr : route.legs[0].step;
        way == WEAK && start && start->form == Syntax::FILTER && start->operands[0]->form == Syntax::UNION) {
        hides_failure |= std::ranges::any_of(route.legs, [](const Leg &any) { return any.step->may_fail; }) ||
                         (test && !test->exact);
        return exists(*start->operands[0], context);
    }
    size_t outer_steps = inner_steps;
    Steps path;
    Conditions conditions;
    if (route.absolute)
        path.first = path.last = draft.add_step(Move::ROOT, 0, {});
    for (const Leg &leg : route.legs) {
        Steps steps;
        if (++inner_steps > LONGEST_INNER_PATH)
            outside("more than 500 steps in a row inside predicates", *leg.step);
        else if (leg.whole && way == EXACT)
            outside("a position after parentheses, inside a predicate", *leg.step);
        else
            steps = follow(leg, draft.place_of(path.last ? path.last : context));
        if (!steps.last) {
            // Weakly, the path up to here must still select something.
            hides_failure |= std::ranges::any_of(route.legs, [](const Leg &any) { return any.step->may_fail; }) ||
                             (test && !test->exact);
            test = nullptr;
            break;
        }
        if (leg.whole)
            draft.plan.steps[steps.last].move = Move::SELF;
        if (path.last)
            draft.link(path.last, steps.first), finish(path.last, conditions);
        path = {path.first ? path.first : steps.first, steps.last};
        conditions = {};
        for (const Expr *predicate : leg.predicates())
            add_predicate(conditions, *predicate, steps.last);
    }
    inner_steps = outer_steps;
    if (!path.last)
        return draft.always();
    bool first = test && test->first && way == EXACT;
    if (Id own = test ? own_value(*test, path.last) : 0; first)
        draft.plan.steps[path.last].verdict = own;
    else if (own)
        draft.append_conjuncts(conditions.formulas, own);
    finish(path.last, conditions);
    return draft.add_formula({.form = first ? Form::FIRST : Form::EXISTS, .step = path.first});
}

Id Lowering::own_value(const ValueTest &test, Id step) {
    if (test.negated && way == WEAK)
        return draft.always();
    Formula formula{
        .form = test.relation ? Form::RANGE : Form::MEMBER, .relation = test.relation, .guard = way == WEAK};
    formula.at_start_tag = test.derivation && !reach_of(*test.derivation).content;
    formula.subject = draft.add_word(
        Word::SUBJECT, {.place = draft.place_of(step), .expr = test.derivation, .at_start_tag = formula.at_start_tag});
    formula.constants = {formula.subject + 1, Id(test.constants.size())};
    formula.step = step;
    for (const Constant &constant : test.constants) {
        if (test.relation)
            draft.add_number(constant.number, constant.extent);
        else
            draft.add_word(Word::TERM, {.subject = formula.subject,
                                        .look = test.look,
                                        .text = constant.text,
                                        .number = constant.number,
                                        .extent = constant.extent});
    }
    Id id = draft.add_formula(formula);
    return test.negated ? draft.negated(id) : id;
}

Id Lowering::position(const Expr &comparison) {
    const Expr *subject = comparison.operands[0], *bound = comparison.operands[1];
    Comparator comparator = comparison.comparator;
    if (is_call(*bound, Function::POSITION) || is_constant(*subject))
        std::swap(subject, bound), comparator = mirrored(comparator);
    Formula test{.form = Form::POSITION, .of_last = is_call(*subject, Function::LAST)};
    std::optional<double> constant = constant_number(arena, *bound);
    test.from_last = !constant;
    if (is_call(*bound, Function::LAST))
        constant = 0;
    if (bound->form == Syntax::ARITHMETIC && bound->operands.size() == 2 &&
        is_call(*bound->operands[0], Function::LAST) && bound->operators[0] <= xpath::Operator::SUBTRACT &&
        (constant = constant_number(arena, *bound->operands[1])))
        *constant *= bound->operators[0] == xpath::Operator::ADD ? 1 : -1;
    if (!constant || !is_position_call(*subject))
        return outside(describe(comparison), comparison);
    if (position_tests >= MOST_POSITION_TESTS)
        return outside("more than 64 position tests in one predicate", comparison);
    test.bit = position_tests++;
    test.relation = relation_of(comparator);
    test.constants = {draft.add_number(*constant, bound->extent), 1};
    Id id = draft.add_formula(test);
    return comparator == Comparator::UNEQUAL ? draft.negated(id) : id;
}

std::string describe(const Expr &expr) {
    auto is_computed = [](const Expr *side) { return !is_constant(*side) && side->type != Type::NODE; };
    switch (expr.form) {
    case Syntax::COMPARISON:
    case Syntax::VALUE_COMPARISON:
        for (bool with_positions : {false, true})
            for (const Expr *side : expr.operands)
                if (is_computed(side) && (with_positions || !is_position_call(*side)))
                    return describe(*side);
        if (std::ranges::any_of(expr.operands, [](const Expr *side) { return is_constant(*side); }))
            return "a comparison that can raise an error, or needs a cast";
        return "a comparison that is not of a path with a constant";
    case Syntax::CALL:
        if (expr.function != Function::CONTAINS && expr.function != Function::STARTS_WITH)
            return std::string(xpath::signature_of(expr.function).name) + "()";
        if (is_computed(expr.operands[0]))
            return describe(*expr.operands[0]);
        return std::string(xpath::signature_of(expr.function).name) +
               (expr.may_fail ? "(), which fails on several nodes" : "() without a path and a literal");
    case Syntax::ARITHMETIC:
    case Syntax::NEGATIVE:
        return "arithmetic";
    case Syntax::STRING:
    case Syntax::NUMBER:
        return "a constant as a condition";
    case Syntax::CAST:
    case Syntax::CASTABLE:
        return "a cast";
    case Syntax::FILTER:
        if (expr.operands[0]->form == Syntax::UNION)
            return "a position in a union";
        return describe(*expr.operands[0]);
    case Syntax::PATH:
        return expr.type == Type::NODE ? "a long path after a union" : "a path that ends in a value";
    case Syntax::UNION:
        return "a union as a step";
    case Syntax::AND:
    case Syntax::OR:
        return "a position outside a predicate";
    default:
        return "this expression of XPath 2.0";
    }
}

} // namespace xfilter::planner
