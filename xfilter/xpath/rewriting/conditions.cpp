#include "xfilter/xpath/rewriting/rewriter.h"

namespace xfilter::xpath {
namespace {

bool is_negation(const Expr *expr) { return is_call(*expr, Function::NOT); }
bool may_be_number(const Expr &expr) { return is_numeric(expr.type) || expr.type == Type::ANY; }

} // namespace

const Expr *Rewriter::condition(const Expr *expr) {
    Operands operands = expr->operands;
    if (is_call(*expr, Function::BOOLEAN) && !may_be_number(*operands[0]))
        return operands[0];
    if (expr->form == Form::STRING)
        return truth_value(*expr, !expr->text.empty());
    if (expr->form == Form::CONTEXT && expr->type == Type::NODE)
        return truth_value(*expr, true);
    // A string is true if it is not empty, and the index can look a comparison up.
    if (expr->form == Form::CALL && expr->type == Type::STRING && expr->single)
        return comparison(build(*expr, {.form = Form::COMPARISON, .comparator = Comparator::UNEQUAL},
                                {expr, build(*expr, {.form = Form::STRING})}));
    // `@k eq 'x'` differs from `@k = 'x'` only in being empty where that is false.
    if (expr->form == Form::VALUE_COMPARISON && operands[0]->at_most_one && operands[1]->at_most_one &&
        value_comparison_fit(operands[0]->type, operands[1]->type) == Fit::ALWAYS)
        return condition(
            comparison(build(*expr, {.form = Form::COMPARISON, .comparator = expr->comparator}, operands)));
    bool is_logic = expr->form == Form::IF && !may_be_number(*operands[1]) && !may_be_number(*operands[2]);
    return is_logic ? conditional_as_logic(expr) : expr;
}

// `if (a) then b else true()` is `not(a) or b`. Both evaluate b only if a holds.
const Expr *Rewriter::conditional_as_logic(const Expr *expr) {
    for (size_t branch : {2, 1}) {
        const Expr &fixed = *expr->operands[branch];
        bool is_true = is_call(fixed, Function::TRUE);
        if (!is_true && !is_call(fixed, Function::FALSE) && !is_empty_sequence(fixed))
            continue;
        const Expr *test = expr->operands[0];
        const Expr *operands[] = {is_true == (branch == 2) ? negation(*test, test) : test, expr->operands[3 - branch]};
        return condition(connective(*expr, is_true ? Form::OR : Form::AND, operands));
    }
    return expr;
}

const Expr *Rewriter::as_boolean(const Expr &source, const Expr *expr) {
    // Here a number is no position, and a count is true if there are nodes.
    if (is_call(*expr, Function::COUNT) && expr->operands[0]->type == Type::NODE && !expr->may_fail)
        expr = expr->operands[0];
    expr = condition(expr);
    return expr->type == Type::BOOLEAN && expr->single ? expr : call(source, Function::BOOLEAN, {expr});
}

const Expr *Rewriter::negation(const Expr &source, const Expr *expr) {
    expr = is_call(*expr, Function::COUNT) ? condition(as_boolean(source, expr)) : condition(expr);
    if (is_call(*expr, Function::TRUE) || is_call(*expr, Function::FALSE))
        return truth_value(source, expr->function == Function::FALSE);
    if (is_negation(expr))
        return as_boolean(source, expr->operands[0]);
    // De Morgan's laws, where they uncover something that must be present: a rule's not(not(a) or b) waits for an a.
    // The operands are still evaluated in the same order, and as far.
    Operands operands = expr->operands;
    if ((expr->form == Form::OR && std::any_of(operands.begin(), operands.end(), is_negation)) ||
        (expr->form == Form::AND && std::all_of(operands.begin(), operands.end(), is_negation))) {
        Exprs negated(arena, operands.size());
        for (const Expr *operand : operands)
            negated.push(negation(*operand, operand));
        return connective(source, expr->form == Form::OR ? Form::AND : Form::OR, negated.all());
    }
    bool is_unchanged = is_negation(&source) && source.operands[0] == expr;
    return is_unchanged ? &source : call(source, Function::NOT, {expr});
}

const Expr *Rewriter::connective(const Expr &source, Form form, Operands operands) {
    Function neutral = form == Form::AND ? Function::TRUE : Function::FALSE;
    Function decisive = form == Form::AND ? Function::FALSE : Function::TRUE;
    Exprs kept(arena, operands.size());
    bool all_sure = true;
    for (const Expr *operand : operands) {
        // An operand may be taken out to be a predicate of its own, where a number would be a position.
        operand = condition(may_be_number(*operand) ? as_boolean(*operand, operand) : operand);
        if (is_call(*operand, decisive) && all_sure)
            return truth_value(source, decisive == Function::TRUE);
        all_sure &= is_sure(*operand);
        if (operand->form == form)
            kept.append(operand->operands);
        else if (!is_call(*operand, neutral))
            kept.push(operand);
    }
    if (kept.size() < 2)
        return kept.size() ? as_boolean(source, kept[0]) : truth_value(source, neutral == Function::TRUE);
    return source.form == form ? with_operands(&source, kept.all()) : build(source, {.form = form}, kept.all());
}

} // namespace xfilter::xpath
