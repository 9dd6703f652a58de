#include "xfilter/xpath/lexer.h"
#include "xfilter/xpath/rewriting/rewriter.h"

namespace xfilter::xpath {

using enum Comparator;

const Expr *Rewriter::comparison(const Expr *expr) {
    const Expr *left = expr->operands[0], *right = expr->operands[1];
    // Of two single values of kindred types, `eq` is `=`.
    bool is_general = expr->form == Form::COMPARISON ||
                      (expr->single && value_comparison_fit(left->type, right->type) == Fit::ALWAYS);
    // Both operands are converted by rules that do not depend on their sides.
    bool swaps = is_constant(*left) && !is_constant(*right);
    if (swaps || (is_general && expr->form != Form::COMPARISON)) {
        constexpr Comparator MIRRORED[] = {EQUAL, UNEQUAL, GREATER, GREATER_OR_EQUAL, LESS, LESS_OR_EQUAL};
        Expr draft{.form = is_general ? Form::COMPARISON : expr->form, .comparator = expr->comparator};
        if (swaps)
            std::swap(left, right), draft.comparator = MIRRORED[size_t(draft.comparator)];
        expr = build(*expr, draft, {left, right});
    }
    if (!is_general || !is_constant(*right))
        return expr;
    const Expr *plain = right->type == Type::BOOLEAN && right->form == Form::CALL ? against_truth_value(*expr)
                        : left->form == Form::PATH                                ? against_computed_step(*expr)
                        : is_call(*left, Function::COUNT)                         ? against_count(*expr)
                        : is_call(*left, Function::SUBSTRING)                     ? against_substring(*expr)
                        : left->form == Form::CALL                                ? against_conversion(*expr)
                                                                                  : nullptr;
    return plain ? plain : expr;
}

// In 1.0 whatever is compared with a boolean becomes one. In 2.0 it must be one already: a node's text would be cast.
const Expr *Rewriter::against_truth_value(const Expr &expr) {
    const Expr *left = expr.operands[0], *right = expr.operands[1];
    bool is_true = is_call(*right, Function::TRUE);
    if (expr.comparator > UNEQUAL || !(is_true || is_call(*right, Function::FALSE)) ||
        !(expr.version == Version::V1 || (left->type == Type::BOOLEAN && left->single)))
        return nullptr;
    return is_true == (expr.comparator == EQUAL) ? as_boolean(expr, left) : negation(expr, left);
}

// A count is whole and not negative, so these ask only whether there are nodes. Finding the first may stop short of
// an error that counting would meet, so the nodes must be sure.
const Expr *Rewriter::against_count(const Expr &expr) {
    const Expr *nodes = expr.operands[0]->operands[0];
    std::optional<int64_t> bound = whole_number(*expr.operands[1]);
    if (nodes->type != Type::NODE || nodes->may_fail || !bound)
        return nullptr;
    auto is = [&](Comparator comparator, int64_t number) { return expr.comparator == comparator && *bound == number; };
    if (is(GREATER, 0) || is(GREATER_OR_EQUAL, 1) || is(UNEQUAL, 0) || (is(EQUAL, 1) && nodes->at_most_one))
        return as_boolean(expr, nodes);
    return is(EQUAL, 0) || is(LESS, 1) || is(LESS_OR_EQUAL, 0) ? negation(expr, nodes) : nullptr;
}

// substring(x, 1, 3) = 'abc' is starts-with(x, 'abc'), and substring(x, string-length(x) - 2) = 'abc' is
// ends-with(x, 'abc'), if the literal is exactly as long as the part. Where x is shorter than that, so is the part, and
// both forms are false.
const Expr *Rewriter::against_substring(const Expr &expr) {
    Operands arguments = expr.operands[0]->operands;
    const Expr *text = arguments[0], *start = arguments[1], *literal = expr.operands[1];
    std::optional<int64_t> length = arguments.size() > 2 ? whole_number(*arguments[2]) : INT32_MAX;
    if (literal->form != Form::STRING || expr.comparator > UNEQUAL || !length)
        return nullptr;
    int64_t wanted = count_characters(literal->text), offset = 0, lengths = 0;
    Operands terms = start->form == Form::ARITHMETIC ? start->operands : Operands(&start, 1);
    for (size_t index = 0; index < terms.size(); index++) {
        Operator sign = index ? start->operators[index - 1] : Operator::ADD;
        const Expr &term = *terms[index];
        if (std::optional<int64_t> number = whole_number(term);
            number && *number < INT32_MAX && sign <= Operator::SUBTRACT)
            offset += sign == Operator::ADD ? *number : -*number;
        else if (sign == Operator::ADD && is_call(term, Function::STRING_LENGTH) && are_alike(*term.operands[0], *text))
            lengths++;
        else
            return nullptr;
    }
    bool is_prefix = lengths == 0 && offset <= 1 && offset + *length - 1 == wanted;
    bool is_suffix = lengths == 1 && offset == 1 - wanted && *length >= wanted;
    if (!is_prefix && !is_suffix)
        return nullptr;
    const Expr *test = call(expr, is_prefix ? Function::STARTS_WITH : Function::ENDS_WITH, {text, literal});
    return expr.comparator == EQUAL ? test : negation(expr, test);
}

// string(@k) = 'x' is @k = 'x', and in 1.0 number(@k) > 5 is @k > 5: with one node the comparison makes the same
// conversion. With none the conversion gives '' or NaN, which must fail the test as no node does.
const Expr *Rewriter::against_conversion(const Expr &expr) {
    const Expr &conversion = *expr.operands[0], *constant = expr.operands[1];
    bool is_string =
        conversion.function == Function::STRING && constant->form == Form::STRING && expr.comparator <= UNEQUAL;
    bool is_number =
        conversion.function == Function::NUMBER && constant->type == Type::DOUBLE && expr.version == Version::V1;
    if (!is_string && !is_number)
        return nullptr;
    const Expr *node = conversion.operands[0];
    bool fails_if_absent =
        is_string ? constant->text.empty() == (expr.comparator == UNEQUAL) : expr.comparator != UNEQUAL;
    if (node->type != Type::NODE || !(node->single || (node->at_most_one && fails_if_absent)))
        return nullptr;
    return build(expr, {.form = Form::COMPARISON, .comparator = expr.comparator}, {node, constant});
}

// a/lower-case(.) = 'x' is a[lower-case(.) = 'x']: both ask whether some node gives the value. Over several nodes the
// two could stop at different ones, so the test must then be sure.
const Expr *Rewriter::against_computed_step(const Expr &expr) {
    const Expr &whole = *expr.operands[0], *last = whole.operands.back();
    if (may_be_node(whole.type) || last->uses_position)
        return nullptr;
    Operands steps = whole.operands.first(whole.operands.size() - 1);
    const Expr *nodes = steps.size() == 1 ? steps[0] : build(whole, {.form = Form::PATH}, steps);
    if (nodes->type != Type::NODE || (expr.may_fail && !nodes->at_most_one))
        return nullptr;
    const Expr *test = condition(comparison(make(arena, expr, Operands(Few{last, expr.operands[1]}))));
    return as_boolean(expr, narrowed(whole, nodes, {&test, 1}));
}

} // namespace xfilter::xpath
