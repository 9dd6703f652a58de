#include "xfilter/xpath/lexer.h"
#include "xfilter/xpath/rewriting/rewriter.h"

namespace xfilter::xpath {
namespace {

constexpr size_t MOST_NAMES = 16;

bool any_positional(Operands predicates) {
    return std::any_of(predicates.begin(), predicates.end(), [](const Expr *each) { return is_positional(*each); });
}

bool has_open_name(const Expr &step) {
    return step.axis != Axis::NAMESPACE && (step.test.kinds == ELEMENT || step.test.kinds == ATTRIBUTE) &&
           (step.test.any_local || step.test.any_uri);
}

// The literals of `function(.) = 'x'` or `function(.) = ('x', 'y')`, or none.
Operands literals_equal_to(Function function, const Expr &test) {
    if (test.form != Form::COMPARISON || test.comparator != Comparator::EQUAL ||
        !is_call(*test.operands[0], function) || test.operands[0]->operands[0]->form != Form::CONTEXT)
        return {};
    Operands literals =
        test.operands[1]->form == Form::SEQUENCE ? test.operands[1]->operands : test.operands.subspan(1);
    auto is_literal = [](const Expr *each) { return each->form == Form::STRING; };
    return std::all_of(literals.begin(), literals.end(), is_literal) ? literals : Operands();
}

bool narrow_local(NodeTest &test, Text local) {
    if (!test.any_local || !is_local_name(local))
        return false;
    test.any_local = false, test.local = local;
    return true;
}

// Adds to the node test what the condition says of the name. True if that is all that the condition says.
bool absorb(NodeTest &test, const Expr &condition) {
    if (Operands names = literals_equal_to(Function::LOCAL_NAME, condition); names.size() == 1)
        return narrow_local(test, names[0]->text);
    if (Operands uris = literals_equal_to(Function::NAMESPACE_URI, condition); uris.size() == 1 && test.any_uri) {
        test.any_uri = false, test.uri = uris[0]->text;
        return true;
    }
    // The document's prefix is no part of a name test, so name() must still be compared.
    if (Operands names = literals_equal_to(Function::NAME, condition); names.size() == 1)
        narrow_local(test, names[0]->text.substr(names[0]->text.find(':') + 1));
    bool is_self = condition.form == Form::STEP && condition.axis == Axis::SELF && condition.operands.empty();
    if (!is_self || condition.test.kinds != test.kinds || !test.any_uri || !test.any_local)
        return false;
    test = condition.test;
    return true;
}

Text spelled(Arena &arena, const NodeTest &test) {
    std::string uri = test.any_uri ? "*:" : test.uri.empty() ? "" : "{" + std::string(test.uri) + "}";
    return arena.copy(Text(uri + std::string(test.any_local ? "*" : test.local)));
}

} // namespace

const Expr *Rewriter::predicate(const Expr *expr) {
    expr = condition(expr);
    // A number in a predicate is short for this comparison.
    bool is_position = expr->form == Form::COMPARISON && expr->comparator == Comparator::EQUAL &&
                       is_call(*expr->operands[0], Function::POSITION);
    return is_position && (expr->operands[1]->form == Form::NUMBER || is_call(*expr->operands[1], Function::LAST))
               ? expr->operands[1]
               : expr;
}

const Expr *Rewriter::step(const Expr *expr) {
    if (expr->operands.empty())
        return expr->single ? build(*expr, {.form = Form::CONTEXT, .type = Type::NODE}) : expr;
    if (!has_open_name(*expr))
        return expr;
    expr = with_name_test(*expr);
    const Expr *each = expr->test.any_local && !expr->operands.empty() ? for_each_name(*expr) : nullptr;
    return each ? each : expr;
}

// *[local-name() = 'x'] is *:x. A test of the name can move ahead of other conditions as long as none of them counts
// positions or can fail. Those behind it see the same nodes as before.
const Expr *Rewriter::with_name_test(const Expr &step) {
    Expr draft = step;
    Exprs predicates(arena, step.operands.size());
    bool may_move = true;
    for (const Expr *const &each : step.operands) {
        may_move &= !is_positional(*each);
        Operands parts = each->form == Form::AND ? each->operands : Operands(&each, 1);
        Exprs left(arena, parts.size());
        for (const Expr *part : parts)
            if (!may_move || !absorb(draft.test, *part))
                left.push(part), may_move &= is_sure(*part);
        if (left.size())
            predicates.push(left.size() == parts.size() ? each : condition(connective(*each, Form::AND, left.all())));
    }
    if (draft.test.any_local == step.test.any_local && draft.test.any_uri == step.test.any_uri)
        return &step;
    if (draft.test.written.data() == step.test.written.data())
        draft.test.written = spelled(arena, draft.test);
    return make(arena, draft, predicates.all());
}

// *[local-name() = 'a' or local-name() = 'b'][c] is *:a[c] | *:b[c], unless a position counts across the names.
const Expr *Rewriter::for_each_name(const Expr &step) {
    if (any_positional(step.operands))
        return nullptr;
    Operands parts = step.operands[0]->form == Form::AND ? step.operands[0]->operands : step.operands.first(1);
    Exprs choices(arena), steps(arena);
    for (const Expr *choice : parts[0]->form == Form::OR ? parts[0]->operands : parts.first(1)) {
        Operands names = literals_equal_to(Function::LOCAL_NAME, *choice);
        if (names.empty())
            choices.push(choice);
        for (const Expr *name : names)
            choices.push(with_operands(choice, Operands(Few{choice->operands[0], name})));
    }
    if (choices.size() < 2 || choices.size() > MOST_NAMES)
        return nullptr;
    for (const Expr *choice : choices) {
        Exprs predicates(arena);
        predicates.push(choice);
        if (parts.size() > 1)
            predicates.push(condition(connective(*step.operands[0], Form::AND, parts.subspan(1))));
        predicates.append(step.operands.subspan(1));
        steps.push(with_name_test(*make(arena, step, predicates.all())));
        if (steps.back()->test.any_local || !is_sure(*choice))
            return nullptr;
    }
    return steps[0]->operands.empty() || may_repeat(steps.size()) ? build(step, {.form = Form::UNION}, steps.all())
                                                                  : nullptr;
}

const Expr *Rewriter::filter(const Expr *expr) {
    const Expr *items = expr->operands[0];
    Operands predicates = expr->operands.subspan(1);
    if (predicates.empty())
        return items;
    // One node is first and last either way.
    if (items->form == Form::CONTEXT && items->type == Type::NODE)
        return build(*expr, {.form = Form::STEP, .axis = Axis::SELF}, predicates);
    return any_positional(predicates) ? expr : narrowed(*expr, items, predicates);
}

// (a/b)[c] is a/b[c], if no predicate counts positions.
const Expr *Rewriter::narrowed(const Expr &source, const Expr *nodes, Operands predicates) {
    Operands steps = nodes->form == Form::PATH ? nodes->operands : Operands(&nodes, 1);
    bool ends_in_step = steps.back()->form == Form::STEP;
    Exprs operands(arena);
    operands.append(ends_in_step ? steps.back()->operands : Operands(&nodes, 1));
    operands.append(predicates);
    if (!ends_in_step)
        return build(source, {.form = Form::FILTER}, operands.all());
    const Expr *last = step(make(arena, *steps.back(), operands.all()));
    if (steps.size() == 1)
        return last;
    Exprs longer(arena, steps.size());
    longer.append(steps);
    longer.back() = last;
    return path(build(source, {.form = Form::PATH}, longer.all()));
}

const Expr *Rewriter::path(const Expr *expr) {
    auto is_plain = [](const Expr *each) { return each->type == Type::NODE && !each->uses_position; };
    Exprs steps(arena, expr->operands.size());
    for (const Expr *each : expr->operands) {
        // A path is evaluated from the left, and a/(b/c) is a/b/c if it has only nodes and counts none of them.
        if (each->form == Form::PATH &&
            (!steps.size() || std::all_of(each->operands.begin(), each->operands.end(), is_plain))) {
            steps.append(each->operands);
            continue;
        }
        // `.` adds nothing to a step. After a sequence it would sort the nodes.
        if (each->form == Form::CONTEXT && steps.size() &&
            (steps.back()->form == Form::STEP || steps.back()->form == Form::ROOT))
            continue;
        if (each->form == Form::STEP && steps.size() == 1 && steps[0]->form == Form::CONTEXT &&
            steps[0]->type == Type::NODE)
            steps.pop();
        steps.push(each);
    }
    return steps.size() == 1 ? steps[0] : distributed(*with_operands(expr, steps.all()));
}

// a/(b | c)/d is a/b/d | a/c/d: a step of nodes is applied to each node alone.
const Expr *Rewriter::distributed(const Expr &whole) {
    Operands steps = whole.operands;
    auto is_union = [](const Expr *each) { return each->form == Form::UNION; };
    auto is_plain = [](const Expr *each) { return each->type == Type::NODE && !each->uses_position; };
    auto found = std::find_if(steps.begin() + 1, steps.end(), is_union);
    if (found == steps.end() || std::any_of(found + 1, steps.end(), is_union) ||
        !std::all_of(steps.begin(), steps.end(), is_plain))
        return &whole;
    Operands choices = (*found)->operands;
    if (choices.size() > MOST_NAMES || !std::all_of(choices.begin(), choices.end(), is_plain) ||
        !may_repeat(choices.size()))
        return &whole;
    Exprs paths(arena, choices.size());
    for (const Expr *choice : choices) {
        Exprs one(arena, steps.size());
        one.append(steps);
        one[found - steps.begin()] = choice;
        paths.push(path(make(arena, whole, one.all())));
    }
    return build(whole, {.form = Form::UNION}, paths.all());
}

} // namespace xfilter::xpath
