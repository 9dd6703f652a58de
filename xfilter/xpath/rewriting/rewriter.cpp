#include "xfilter/xpath/rewriting/rewriter.h"

#include <cmath>

#include "xfilter/engines/tree/evaluator.h"
#include "xfilter/xpath/functions.h"
#include "xfilter/xpath/parsing/checks.h"

namespace xfilter::xpath {

constexpr double LARGEST_WHOLE = 1e14;

const Expr &rewrite(Arena &arena, const Expr &expr) {
    return *Rewriter(arena, expr.extent.stop - expr.extent.start).rewritten(&expr);
}

const Expr *Rewriter::rewritten(const Expr *expr) {
    if (expr->operands.empty())
        return expr->form == Form::STEP ? step(expr) : expr;
    if (const Expr *value = is_constant(*expr) ? folded(expr) : nullptr)
        return value;
    if (const Expr *plain = expr->form == Form::SOME || expr->form == Form::EVERY ? quantifier(expr) : nullptr)
        return plain;
    Exprs operands(arena, expr->operands.size());
    size_t first_predicate = expr->form == Form::STEP ? 0 : expr->form == Form::FILTER ? 1 : SIZE_MAX;
    for (size_t index = 0; index < expr->operands.size(); index++) {
        const Expr *operand = rewritten(expr->operands[index]);
        if (index >= first_predicate && is_call(*(operand = predicate(operand)), Function::TRUE))
            continue;
        operands.push(operand);
    }
    return simplified(with_operands(expr, operands.all()));
}

const Expr *Rewriter::simplified(const Expr *expr) {
    switch (expr->form) {
    case Form::STEP:
        return step(expr);
    case Form::FILTER:
        return filter(expr);
    case Form::PATH:
        return path(expr);
    case Form::AND:
    case Form::OR:
        return connective(*expr, expr->form, expr->operands);
    case Form::COMPARISON:
    case Form::VALUE_COMPARISON:
        return comparison(expr);
    case Form::CALL:
        return simplified_call(expr);
    default:
        return expr;
    }
}

// The evaluator itself gives the value, so it is the one that every document would have seen. A value that has no
// literal stays as written, but is now known not to fail. Gives nothing if the value is not found.
const Expr *Rewriter::folded(const Expr *expr) {
    if (!failed_folds_left || !expr->at_most_one ||
        (expr->form == Form::NEGATIVE && expr->operands[0]->form == Form::NUMBER))
        return nullptr;
    bool is_boolean = expr->type == Type::BOOLEAN;
    tree::Derived value = tree::constant_value(is_boolean ? *call(*expr, Function::STRING, {expr}) : *expr, arena);
    failed_folds_left -= value.sort == tree::Derived::UNKNOWN;
    if (value.sort == tree::Derived::TEXT && is_boolean)
        return value.text.empty() ? nullptr : truth_value(*expr, value.text == "true");
    if (value.sort == tree::Derived::TEXT && expr->type == Type::STRING)
        return build(*expr, {.form = Form::STRING, .text = value.text});
    if (value.sort != tree::Derived::NUMBER)
        return nullptr;
    bool is_whole =
        !std::signbit(value.number) && value.number < LARGEST_WHOLE && value.number == int64_t(value.number);
    if (is_whole && (expr->version == Version::V1 || expr->type == Type::INTEGER)) {
        Text digits = arena.copy(Text(std::to_string(int64_t(value.number))));
        return build(*expr, {.form = Form::NUMBER, .text = digits, .number = value.number});
    }
    Expr *sure = arena.make(*expr);
    sure->may_fail = false, sure->single = true;
    return sure;
}

const Expr *Rewriter::simplified_call(const Expr *expr) {
    const Expr *first = expr->operands[0];
    switch (expr->function) {
    case Function::NOT:
        return negation(*expr, first);
    case Function::BOOLEAN:
        return as_boolean(*expr, first);
    // Nodes are true if there are any. Values are not: exists(0) is true.
    case Function::EXISTS:
        return first->type == Type::NODE ? as_boolean(*expr, first) : expr;
    case Function::EMPTY:
        return first->type == Type::NODE ? negation(*expr, first) : expr;
    case Function::STRING:
    case Function::NUMBER:
        return first->single && first->type == expr->type ? first : expr;
    default:
        break;
    }
    Exprs arguments(arena, expr->operands.size());
    for (size_t index = 0; index < expr->operands.size(); index++)
        arguments.push(without_conversion(*expr, index));
    return with_operands(expr, arguments.all());
}

// contains(string(a), 'x') is contains(a, 'x'): a function that wants a string makes the same conversion. In 2.0 both
// fail on several nodes, and a function that always gives a value takes no node as the empty string.
const Expr *Rewriter::without_conversion(const Expr &call, size_t index) {
    const Signature &signature = signature_of(call.function);
    const Expr *argument = call.operands[index];
    Parameter wanted = signature.parameter(index);
    bool converts = wanted.type == Type::STRING && wanted.count == Parameter::OPTIONAL &&
                    (call.version == Version::V1 || signature.result.count == Parameter::ONE);
    return converts && is_call(*argument, Function::STRING) && argument->operands[0]->type == Type::NODE
               ? argument->operands[0]
               : argument;
}

std::optional<int64_t> Rewriter::whole_number(const Expr &expr) {
    // A long decimal may differ from a whole number by less than a double can tell.
    bool is_short = expr.form == Form::NUMBER && expr.text.size() < 15 && expr.number < LARGEST_WHOLE;
    return is_short && expr.number == int64_t(expr.number) ? std::optional(int64_t(expr.number)) : std::nullopt;
}

const Expr *Rewriter::build(const Expr &source, Expr draft, Operands operands) {
    draft.version = source.version, draft.extent = source.extent;
    return make(arena, draft, operands);
}

const Expr *Rewriter::call(const Expr &source, Function function, Few arguments) {
    return build(source, {.form = Form::CALL, .function = function}, arguments);
}

const Expr *Rewriter::with_operands(const Expr *expr, Operands operands) {
    if (std::equal(operands.begin(), operands.end(), expr->operands.begin(), expr->operands.end()))
        return expr;
    const Expr *changed = make(arena, *expr, operands);
    // A pattern that has become a literal is taken to be valid from here on.
    if (changed->form == Form::CALL)
        check_literal_pattern(*changed);
    return changed;
}

} // namespace xfilter::xpath
