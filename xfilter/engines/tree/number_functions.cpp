// Arithmetic, rounding, the aggregates, and band().
#include <charconv>
#include <cmath>

#include "xfilter/engines/tree/interpreter.h"
#include "xfilter/engines/tree/text/utf8.h"

namespace xfilter::tree {
namespace {

// Decimal or 0x. A negative number is in two's complement.
std::optional<uint64_t> parse_bits(Text text) {
    text = trimmed(text);
    bool negative = text.starts_with('-'), is_hexadecimal = text.starts_with("0x") || text.starts_with("0X");
    text.remove_prefix(is_hexadecimal ? 2 : negative || text.starts_with('+'));
    uint64_t bits = 0;
    auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), bits, is_hexadecimal ? 16 : 10);
    if (error != std::errc() || end != text.data() + text.size() || (negative && bits > uint64_t(1) << 63))
        return {};
    return negative ? -bits : bits;
}

std::optional<uint64_t> bits_of(const Value &value) {
    if (value.is_text())
        return parse_bits(value.text);
    if (value.type == Type::DOUBLE && std::fabs(value.number) < 1e20)
        return parse_bits(Decimal::of(value.number).text());
    return value.is_exact() ? parse_bits(value.decimal().text()) : std::nullopt;
}

} // namespace

Value Interpreter::arithmetic(const Program &program, const Focus &focus) {
    Text operators = program.text();
    budget->spend(operators.size());
    if (program.is_v1()) {
        double result = number_argument(program, 0, focus);
        for (size_t index = 0; index < operators.size(); index++)
            result = operate(result, Operator(operators[index]), number_argument(program, index + 1, focus));
        return Value::of_double(program.form() == Form::NEGATIVE ? -result : result);
    }
    Value result = argument(program, 0, focus);
    for (size_t index = 0; index < operators.size() && !result.empty(); index++) {
        Value operand = argument(program, index + 1, focus);
        result = operand.empty() ? operand : operate(result, Operator(operators[index]), operand, scratch);
    }
    if (program.form() != Form::NEGATIVE || result.empty())
        return result;
    if (result = as_operand(result, scratch); !result.is_numeric())
        fail_in(program, "a number", result);
    return negated(result);
}

Value Interpreter::number_function(const Program &call, const Focus &focus) {
    constexpr double BEYOND_ANY_DIGIT = 2000;
    Value number = call.is_v1() ? Value::of_double(number_argument(call, 0, focus))
                                : as_operand(argument(call, 0, focus), scratch);
    if (number.empty())
        return number;
    if (!number.is_numeric())
        fail_in(call, "a number", number);
    switch (call.is.function) {
    case Function::FLOOR:
        return rounded(number, Rounding::FLOOR);
    case Function::CEILING:
        return rounded(number, Rounding::CEILING);
    case Function::ROUND:
        return rounded(number, Rounding::HALF_UP);
    case Function::ABS:
        return absolute(number);
    default:
        double places = call.operand_count == 1 ? 0
                        : call.is_v1()          ? number_argument(call, 1, focus)
                                                : typed_argument(call, 1, focus, Type::INTEGER, false).to_double();
        if (std::isnan(places))
            return Value::of_double(NAN);
        return rounded(number, Rounding::HALF_EVEN, int(std::clamp(places, -BEYOND_ANY_DIGIT, BEYOND_ANY_DIGIT)));
    }
}

// sum() and avg().
Value Interpreter::total(const Program &call, const Focus &focus) {
    Values items = atoms(call[0], focus);
    budget->spend(4 * items.size());
    bool averages = call.is_call(Function::AVG);
    if (call.is_v1()) {
        double sum = 0;
        for (const Value &item : items)
            sum += number_of(item, Version::V1);
        return Value::of_double(averages ? sum / double(items.size()) : sum);
    }
    if (items.empty())
        return averages ? Value() : call.operand_count > 1 ? argument(call, 1, focus) : Value::of_integer(0);
    Value sum;
    for (const Value &item : items) {
        Value term = as_operand(item, scratch);
        if (!term.is_numeric() && term.type != Type::DURATION)
            fail_in(call, "numbers or durations", term);
        sum = sum.empty() ? term : operate(sum, Operator::ADD, term, scratch);
    }
    return averages ? operate(sum, Operator::DIVIDE, Value::of_integer(items.size()), scratch) : sum;
}

// min() and max(). One NaN makes it NaN, and one double makes it a double.
Value Interpreter::extreme(const Program &call, const Focus &focus) {
    Comparator is_better = call.is_call(Function::MIN) ? Comparator::LESS : Comparator::GREATER;
    Value best;
    bool has_double = false;
    for (const Value &item : atoms(call[0], focus)) {
        budget->spend(4);
        Value value = call.is_v1() ? Value::of_double(number_of(item, Version::V1)) : as_operand(item, scratch);
        has_double |= value.type == Type::DOUBLE;
        if (best.empty() || compare_values(value, is_better, best) || value.is_nan())
            best = value;
    }
    if (best.empty())
        return call.is_v1() ? Value::of_double(NAN) : best;
    return has_double ? Value::of_double(best.to_double()) : best;
}

bool Interpreter::share_a_bit(const Program &call, const Focus &focus) {
    auto bits = [&](size_t index) {
        Value value = argument(call, index, focus);
        std::optional<uint64_t> parsed = bits_of(value);
        if (!parsed && !value.empty() && !call.is_v1())
            fail_in(call, "a 64-bit integer", value);
        return parsed.value_or(0);
    };
    uint64_t first = bits(0);
    return first & bits(1);
}

} // namespace xfilter::tree
