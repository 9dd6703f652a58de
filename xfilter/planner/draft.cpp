#include "xfilter/planner/draft.h"

#include "xfilter/native/rows.h"

namespace xfilter::planner {
namespace {

// Past this many, a repeated place goes unnoticed here. The index still shares it.
constexpr size_t PLACES_COMPARED = 64;

bool is_unnamed(const NodeTest &test) { return test.any_uri && test.any_local; }

} // namespace

void Draft::clear() {
    rewind({1, 1, 0, 0, 1});
    places[0].test.kinds = DOCUMENT;
    plan.heads.clear(), plan.trigger.clear(), wishes.clear();
    plan.traits = {};
    joins_obstacle.reset(), stream_obstacle.reset();
}

Draft::Mark Draft::mark() const {
    return {plan.steps.size(), plan.formulas.size(), plan.lists.size(), plan.words.size(), places.size()};
}

void Draft::rewind(Mark mark) {
    plan.steps.resize(mark.steps), extents.resize(mark.steps);
    plan.formulas.resize(mark.formulas), plan.lists.resize(mark.lists);
    plan.words.resize(mark.words), operands.resize(mark.words);
    places.resize(mark.places);
}

Id Draft::place_after(Id context, Move move, NodeTest test) {
    const Place here = places[context];
    auto narrowed = [&](Id anchor, bool deep, uint8_t kinds) {
        test.kinds &= kinds;
        return add_place({anchor, deep, test});
    };
    switch (move) {
    case Move::CHILD:
    case Move::DESCENDANT:
        return narrowed(context, move == Move::DESCENDANT, CONTENT | ATTRIBUTE);
    case Move::SELF:
        if (is_unnamed(test) && (test.kinds & here.test.kinds) == here.test.kinds)
            return context;
        return narrowed(here.anchor, here.deep, here.test.kinds);
    case Move::FOLLOWING_SIBLING:
    case Move::PRECEDING_SIBLING:
        return narrowed(here.anchor, here.deep, CONTENT);
    case Move::DESCENDANT_OR_SELF:
        return narrowed(here.anchor, true, CONTENT | here.test.kinds);
    case Move::PARENT:
        if (context && !here.deep)
            return place_after(here.anchor, Move::SELF, test);
        return narrowed(0, true, ELEMENT | DOCUMENT);
    case Move::ANCESTOR:
        return narrowed(0, true, ELEMENT | DOCUMENT);
    case Move::ANCESTOR_OR_SELF:
        return narrowed(0, true, ELEMENT | DOCUMENT | here.test.kinds);
    case Move::ROOT:
        return 0;
    case Move::WHOLE:
        return context;
    default:
        return narrowed(0, true, CONTENT);
    }
}

Id Draft::add_place(const Place &added) {
    for (size_t id = 1; id < std::min(places.size(), PLACES_COMPARED); id++)
        if (places[id].anchor == added.anchor && places[id].deep == added.deep &&
            same_test(places[id].test, added.test))
            return id;
    places.push_back(added);
    return places.size() - 1;
}

Id Draft::add_step(Move move, Id place, Extent extent) {
    Step step{.move = move, .kinds = places[place].test.kinds, .among_siblings = move == Move::CHILD};
    step.joinable = move == Move::CHILD || move == Move::DESCENDANT;
    step.place = add_word(Word::PLACE, {.place = place});
    plan.steps.push_back(step);
    extents.push_back(extent);
    return plan.steps.size() - 1;
}

void Draft::set_predicates(Id id, std::span<const Id> formulas) {
    Step &step = plan.steps[id];
    auto needs_more = [](const Formula &part) {
        return part.form == Form::EXISTS || part.form == Form::FIRST || part.form == Form::POSITION;
    };
    step.predicates = add_list(formulas);
    step.joinable &= step.among_siblings || !step.counted;
    step.folds = step.move == Move::CHILD && !step.next && !formulas.empty() && !step.counted &&
                 std::none_of(formulas.begin(), formulas.end(), [&](Id part) { return any_part(part, needs_more); });
}

void Draft::link(Id step, Id next) { plan.steps[step].next = next, plan.steps[step].folds = false; }

Id Draft::add_word(Word word, const Operand &operand) {
    plan.words.push_back(word);
    operands.push_back(operand);
    return plan.words.size() - 1;
}

Id Draft::add_program(const Expr &expr) { return add_word(Word::PROGRAM, {.expr = &expr}); }

Id Draft::add_number(double number, Extent extent) {
    add_word(Word::NUMBER, {.number = number, .extent = extent});
    return add_word(Word::NUMBER, {}) - 1;
}

List Draft::add_list(std::span<const Id> items) {
    List list{Id(items.empty() ? 0 : plan.lists.size()), Id(items.size())};
    append(plan.lists, items);
    return list;
}

Id Draft::add_formula(Formula formula) {
    formula.treatment = treatment_of(formula);
    plan.formulas.push_back(formula);
    return plan.formulas.size() - 1;
}

Treatment Draft::treatment_of(const Formula &formula) const {
    const Step &step = plan.steps[formula.step];
    if (formula.form == Form::EXISTS && !step.folds)
        return step.joinable ? Treatment::BRANCH : Treatment::FILTER;
    auto parts = plan[formula.form == Form::EXISTS ? step.predicates : formula.parts];
    size_t looked_up = std::count_if(parts.begin(), parts.end(),
                                     [&](Id part) { return plan.formulas[part].treatment == Treatment::LOOK_UP; });
    bool is_look_up = formula.form == Form::MEMBER || formula.form == Form::FIRST;
    if (formula.form == Form::OR)
        is_look_up = looked_up == parts.size();
    else if (formula.form == Form::AND || formula.form == Form::EXISTS)
        is_look_up = looked_up;
    return is_look_up ? Treatment::LOOK_UP : Treatment::FILTER;
}

Id Draft::joined(Form form, std::span<const Id> parts) {
    if (parts.size() == 1)
        return parts[0];
    std::vector<Id> flat;
    for (Id part : parts) {
        if (plan.formulas[part].form == form)
            append(flat, plan[plan.formulas[part].parts]);
        else
            flat.push_back(part);
    }
    return flat.size() == 1 ? flat[0] : add_formula({.form = form, .parts = add_list(flat)});
}

Id Draft::negated(Id id) {
    const Formula formula = plan.formulas[id];
    if (formula.form == Form::NOT)
        return plan[formula.parts][0];
    if (formula.form != Form::AND && formula.form != Form::OR)
        return add_formula({.form = Form::NOT, .parts = add_list({&id, 1})});
    std::vector<Id> parts(plan[formula.parts].begin(), plan[formula.parts].end());
    for (Id &part : parts)
        part = negated(part);
    return joined(formula.form == Form::AND ? Form::OR : Form::AND, parts);
}

void Draft::append_conjuncts(std::vector<Id> &conjuncts, Id formula) const {
    if (plan.formulas[formula].form == Form::AND)
        append(conjuncts, plan[plan.formulas[formula].parts]);
    else
        conjuncts.push_back(formula);
}

bool same_test(const NodeTest &a, const NodeTest &b) {
    return a.kinds == b.kinds && a.any_uri == b.any_uri && a.any_local == b.any_local &&
           (a.any_local || a.local == b.local) && (a.any_uri || a.uri == b.uri);
}

bool same_expr(const Expr *a, const Expr *b) { return a && b ? are_alike(*a, *b) : a == b; }

} // namespace xfilter::planner
