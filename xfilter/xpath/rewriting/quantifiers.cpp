#include "xfilter/xpath/rewriting/rewriter.h"

namespace xfilter::xpath {
namespace {

bool binds(const Expr &expr) { return expr.form == Form::FOR || expr.form == Form::SOME || expr.form == Form::EVERY; }

template <class Test> bool any_part(const Expr &expr, Test test) {
    return test(expr) || std::any_of(expr.operands.begin(), expr.operands.end(),
                                     [&](const Expr *each) { return any_part(*each, test); });
}

// Whether the variable is used in a predicate or a later step, where `.` is something else.
bool is_used_in_other_context(const Expr &expr, uint16_t variable) {
    auto is_it = [&](const Expr &part) { return part.form == Form::VARIABLE && part.variable == variable; };
    for (size_t index = 0; index < expr.operands.size(); index++) {
        const Expr &operand = *expr.operands[index];
        bool moves = expr.form == Form::STEP || (index && (expr.form == Form::PATH || expr.form == Form::FILTER));
        if (moves ? any_part(operand, is_it) : is_used_in_other_context(operand, variable))
            return true;
    }
    return false;
}

} // namespace

// Takes the expression before its operands are rewritten. Gives nothing if no rule applies.
const Expr *Rewriter::quantifier(const Expr *expr) {
    const Expr &items = *expr->operands[0], &body = *expr->operands[1];
    bool is_some = expr->form == Form::SOME;
    // Variables are numbered by their depth, which must not change.
    if (any_part(body, binds))
        return nullptr;

    // `some $w in ('a', 'b') satisfies f($w)` is `f('a') or f('b')`, which tries the same values in the same order.
    auto is_literal = [](const Expr *each) { return each->form == Form::STRING || each->form == Form::NUMBER; };
    size_t unrolled_size = items.operands.size() * (body.extent.stop - body.extent.start);
    if (items.form == Form::SEQUENCE && items.type != Type::ANY &&
        std::all_of(items.operands.begin(), items.operands.end(), is_literal) && unrolled_size <= unrolling_left) {
        unrolling_left -= unrolled_size;
        Exprs tests(arena, items.operands.size());
        for (const Expr *item : items.operands)
            tests.push(rewritten(substituted(&body, expr->variable, *item)));
        return connective(*expr, is_some ? Form::OR : Form::AND, tests.all());
    }

    // `some $v in a satisfies f($v)` is `a[f(.)]`, if f has no other use for `.`. A predicate may be tried on nodes
    // that the quantifier never reaches, so it must be sure.
    if (items.type != Type::NODE || !is_sure(body) || body.uses_context ||
        is_used_in_other_context(body, expr->variable))
        return nullptr;
    const Expr *test = rewritten(
        substituted(&body, expr->variable, {.form = Form::CONTEXT, .version = Version::V2, .type = Type::NODE}));
    test = condition(is_some ? as_boolean(body, test) : negation(body, test));
    const Expr *witnesses = narrowed(*expr, rewritten(&items), {&test, 1});
    return is_some ? as_boolean(*expr, witnesses) : negation(*expr, witnesses);
}

const Expr *Rewriter::substituted(const Expr *expr, uint16_t variable, const Expr &value) {
    if (expr->form == Form::VARIABLE && expr->variable == variable)
        return value.form == Form::CONTEXT ? build(*expr, value) : &value;
    if (!expr->uses_variable)
        return expr;
    Exprs operands(arena, expr->operands.size());
    for (const Expr *operand : expr->operands)
        operands.push(substituted(operand, variable, value));
    return with_operands(expr, operands.all());
}

} // namespace xfilter::xpath
