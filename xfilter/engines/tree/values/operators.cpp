#include "xfilter/engines/tree/values/operators.h"

#include <charconv>
#include <cmath>

#include "xfilter/engines/tree/values/doubles.h"
#include "xfilter/native/hash.h"

namespace xfilter::tree {
namespace {

[[noreturn]] void division_by_zero() { fail({"division by zero"}); }

bool divides(Operator op) { return op >= Operator::DIVIDE; }

Value operate_exactly(const Value &left, Operator op, const Value &right) {
    Decimal a = left.decimal(), b = right.decimal();
    Type type = left.type == right.type ? left.type : Type::DECIMAL;
    if (divides(op) && !b.units)
        division_by_zero();
    switch (op) {
    case Operator::ADD:
        return {type, a + b};
    case Operator::SUBTRACT:
        return {type, a - b};
    case Operator::MULTIPLY:
        return {type, a * b};
    case Operator::DIVIDE:
        return {Type::DECIMAL, quotient(a, b, type == Type::INTEGER)};
    case Operator::INTEGER_DIVIDE:
        return {Type::INTEGER, whole_quotient(a, b)};
    default:
        return {type, remainder(a, b)};
    }
}

Value whole_quotient(double a, double b, Scratch &scratch) {
    if (b == 0)
        division_by_zero();
    return cast(Value::of_double(a / b), Type::INTEGER, scratch);
}

// A double factor counts as it is printed, so a tenth of a second is 0.1 s.
Value scaled_duration(Decimal seconds, Operator op, const Value &factor) {
    if (!factor.is_exact() && !std::isfinite(factor.number)) {
        if (op == Operator::MULTIPLY || factor.is_nan())
            fail({"cannot scale a duration by ", described(factor)});
        return {Type::DURATION, Decimal{}};
    }
    char buffer[400];
    auto shortest = [&] {
        return Text(buffer, std::to_chars(buffer, std::end(buffer), factor.number, std::chars_format::fixed).ptr);
    };
    Decimal exact = factor.is_exact() ? factor.decimal() : *Decimal::parse(shortest());
    if (op == Operator::DIVIDE && !exact.units)
        division_by_zero();
    return {Type::DURATION, op == Operator::MULTIPLY ? seconds * exact : quotient(seconds, exact)};
}

Value moved(const Value &time, Decimal seconds) {
    Instant instant = time.instant() + seconds;
    return {time.type, time.type == Type::DATE ? start_of_day(instant) : instant};
}

Value operate_on_times(const Value &a, Operator op, const Value &b) {
    bool adds = op == Operator::ADD, subtracts = op == Operator::SUBTRACT;
    if (b.type == Type::DURATION) {
        Decimal change = adds ? b.decimal() : -b.decimal();
        if (a.is_instant() && (adds || subtracts))
            return moved(a, change);
        if (a.type == Type::DURATION && (adds || subtracts))
            return {Type::DURATION, a.decimal() + change};
        if (a.type == Type::DURATION && op == Operator::DIVIDE)
            return operate_exactly({Type::DECIMAL, a.decimal()}, op, {Type::DECIMAL, b.decimal()});
        if (a.is_numeric() && op == Operator::MULTIPLY)
            return scaled_duration(b.decimal(), op, a);
    } else if (a.type == Type::DURATION) {
        if (b.is_instant() && adds)
            return moved(b, a.decimal());
        if (b.is_numeric() && (op == Operator::MULTIPLY || op == Operator::DIVIDE))
            return scaled_duration(a.decimal(), op, b);
    } else if (a.is_instant() && a.type == b.type && subtracts) {
        return {Type::DURATION, a.decimal() - b.decimal()};
    }
    static constexpr Text SYMBOLS[] = {"+", "-", "*", "div", "idiv", "mod"};
    fail({"cannot apply ", SYMBOLS[size_t(op)], " to ", described(a), " and ", described(b)});
}

// Printing rounds the double's exact value, with halves to even.
double round_half_to_even(double number, int places) {
    if (!std::isfinite(number) || number == 0 || places > 1074)
        return number;
    if (places < 0) {
        double unit = std::pow(10.0, -places);
        return std::copysign(std::isinf(unit) ? 0 : number - std::remainder(number, unit), number);
    }
    char buffer[1400];
    return *parse_double(
        {buffer, std::to_chars(buffer, std::end(buffer), number, std::chars_format::fixed, places).ptr});
}

} // namespace

Comparator mirrored(Comparator comparator) {
    using enum Comparator;
    static constexpr Comparator MIRRORS[] = {EQUAL, UNEQUAL, GREATER, GREATER_OR_EQUAL, LESS, LESS_OR_EQUAL};
    return MIRRORS[size_t(comparator)];
}

bool compare_values(const Value &a, Comparator comparator, const Value &b) {
    if (family_of(a) != family_of(b))
        fail({"cannot compare ", described(a), " with ", described(b)});
    if (a.is_text()) // The order of UTF-8 is that of code points.
        return satisfies(a.text, comparator, b.text);
    if (a.type == Type::DOUBLE || b.type == Type::DOUBLE)
        return satisfies(a.to_double(), comparator, b.to_double());
    if (a.type == Type::BOOLEAN)
        return satisfies(a.boolean, comparator, b.boolean);
    return satisfies(compare(a.decimal(), b.decimal()), comparator, 0);
}

bool compare_general(const Value &a, Comparator comparator, const Value &b, Version version, Scratch &scratch) {
    if (version == Version::V1) {
        if (is_equality(comparator) && a.is_text() && b.is_text())
            return satisfies(a.text, comparator, b.text);
        if (is_equality(comparator) && (a.type == Type::BOOLEAN || b.type == Type::BOOLEAN))
            return satisfies(boolean_of(a), comparator, boolean_of(b));
        return satisfies(number_of(a, version), comparator, number_of(b, version));
    }
    if (a.type == Type::UNTYPED && !b.is_text())
        return compare_values(cast(a, family_of(b), scratch), comparator, b);
    if (b.type == Type::UNTYPED && !a.is_text())
        return compare_values(a, comparator, cast(b, family_of(a), scratch));
    return compare_values(a, comparator, b);
}

uint64_t hash_of(const Value &value) {
    if (value.is_text())
        return hash_text(value.text);
    if (value.type == Type::BOOLEAN || value.is_nan())
        return value.type == Type::BOOLEAN && value.boolean;
    double number = value.to_double() + 0.0; // -0 becomes 0
    return hash_number(load<uint64_t>(&number));
}

double operate(double a, Operator op, double b) {
    switch (op) {
    case Operator::ADD:
        return a + b;
    case Operator::SUBTRACT:
        return a - b;
    case Operator::MULTIPLY:
        return a * b;
    case Operator::MODULO:
        return std::fmod(a, b);
    default:
        return a / b;
    }
}

Value operate(Value a, Operator op, Value b, Scratch &scratch) {
    a = as_operand(a, scratch), b = as_operand(b, scratch);
    if (!a.is_numeric() || !b.is_numeric())
        return operate_on_times(a, op, b);
    if (a.is_exact() && b.is_exact())
        return operate_exactly(a, op, b);
    if (op == Operator::INTEGER_DIVIDE)
        return whole_quotient(a.to_double(), b.to_double(), scratch);
    return Value::of_double(operate(a.to_double(), op, b.to_double()));
}

Value negated(const Value &value) {
    return value.is_exact() ? Value(value.type, -value.decimal()) : Value::of_double(-value.number);
}

Value absolute(const Value &value) {
    return (value.is_exact() ? value.units < 0 : std::signbit(value.number)) ? negated(value) : value;
}

Value rounded(const Value &value, Rounding rounding, int places) {
    if (value.is_exact())
        return {value.type, value.decimal().rounded(rounding, places)};
    switch (rounding) {
    case Rounding::FLOOR:
        return Value::of_double(std::floor(value.number));
    case Rounding::CEILING:
        return Value::of_double(std::ceil(value.number));
    case Rounding::HALF_UP:
        return Value::of_double(round_half_up(value.number));
    case Rounding::HALF_EVEN:
        return Value::of_double(round_half_to_even(value.number, places));
    default:
        return Value::of_double(std::trunc(value.number));
    }
}

} // namespace xfilter::tree
