#include "xfilter/xpath/types.h"

namespace xfilter::xpath {
namespace {

using enum Type;

bool is_untyped(Type type) { return type == NODE || type == UNTYPED; }
bool is_instant(Type type) { return type == DATE || type == DATE_TIME; }

Type numeric_type(Type left, Operator operation, Type right) {
    if (operation == Operator::INTEGER_DIVIDE)
        return INTEGER;
    if (left == DOUBLE || right == DOUBLE)
        return DOUBLE;
    if (left == NUMERIC || right == NUMERIC)
        return NUMERIC;
    return left == INTEGER && right == INTEGER && operation != Operator::DIVIDE ? INTEGER : DECIMAL;
}

} // namespace

Type common_type(Type one, Type other) {
    return one == other ? one : is_numeric(one) && is_numeric(other) ? NUMERIC : ANY;
}

Type as_operand(Type type) { return is_untyped(type) ? DOUBLE : type; }

std::optional<Type> arithmetic_type(Type left, Operator operation, Type right) {
    left = as_operand(left), right = as_operand(right);
    bool adds = operation == Operator::ADD, subtracts = operation == Operator::SUBTRACT;
    bool multiplies = operation == Operator::MULTIPLY, divides = operation == Operator::DIVIDE;
    if (left == ANY || right == ANY)
        return ANY;
    if (is_numeric(left) && is_numeric(right))
        return numeric_type(left, operation, right);
    if (is_instant(left) && left == right && subtracts)
        return DURATION;
    if (right == DURATION && (is_instant(left) || left == DURATION) && (adds || subtracts))
        return left;
    if (left == DURATION && is_instant(right) && adds)
        return right;
    if (left == DURATION && right == DURATION && divides)
        return DECIMAL;
    if (left == DURATION && is_numeric(right) && (multiplies || divides))
        return DURATION;
    if (is_numeric(left) && right == DURATION && multiplies)
        return DURATION;
    return std::nullopt;
}

Fit value_comparison_fit(Type left, Type right) {
    if (left == ANY || right == ANY)
        return Fit::SOMETIMES;
    return (is_textual(left) && is_textual(right)) || common_type(left, right) != ANY ? Fit::ALWAYS : Fit::NEVER;
}

Fit general_comparison_fit(Type left, Type right) {
    Fit fit = value_comparison_fit(left, right);
    return fit == Fit::NEVER && (is_untyped(left) || is_untyped(right)) ? Fit::SOMETIMES : fit;
}

Fit argument_fit(Type given, Type wanted) {
    if (wanted == ANY || given == wanted || (wanted == STRING && is_textual(given)))
        return Fit::ALWAYS;
    if ((wanted == NUMERIC || wanted == DOUBLE) && is_numeric(given))
        return Fit::ALWAYS;
    bool may_convert = (wanted != NODE && is_untyped(given)) || (wanted == INTEGER && given == NUMERIC);
    return given == ANY || may_convert ? Fit::SOMETIMES : Fit::NEVER;
}

Fit cast_fit(Type from, Type to) {
    if (from == to || to == STRING || (is_instant(from) && is_instant(to)))
        return Fit::ALWAYS;
    if (from == ANY || is_textual(from))
        return Fit::SOMETIMES;
    if (!(is_numeric(from) || from == BOOLEAN) || !(is_numeric(to) || to == BOOLEAN))
        return Fit::NEVER;
    bool may_be_infinite = from == DOUBLE || from == NUMERIC;
    return may_be_infinite && (to == INTEGER || to == DECIMAL) ? Fit::SOMETIMES : Fit::ALWAYS;
}

} // namespace xfilter::xpath
