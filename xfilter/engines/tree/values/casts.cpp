#include "xfilter/engines/tree/values/casts.h"

#include <cmath>

#include "xfilter/engines/tree/text/utf8.h"
#include "xfilter/engines/tree/values/doubles.h"

namespace xfilter::tree {
namespace {

std::string canonical_text(const Value &value) {
    switch (value.type) {
    case Type::BOOLEAN:
        return value.boolean ? "true" : "false";
    case Type::DOUBLE:
        return double_text(value.number);
    case Type::INTEGER:
    case Type::DECIMAL:
        return value.decimal().text();
    case Type::DATE:
        return date_text(value.instant());
    case Type::DATE_TIME:
        return date_time_text(value.instant());
    case Type::DURATION:
        return duration_text(value.decimal());
    default:
        return value.is_text() ? std::string(value.text) : "";
    }
}

template <class Parsed> Value typed(Type type, const std::optional<Parsed> &parsed) {
    return parsed ? Value(type, *parsed) : Value();
}

Value parsed(Text text, Type target) {
    switch (target) {
    case Type::BOOLEAN:
        text = trimmed(text);
        if (text == "true" || text == "1")
            return Value::of_boolean(true);
        return text == "false" || text == "0" ? Value::of_boolean(false) : Value();
    case Type::DOUBLE: {
        std::optional<double> number = parse_double(text);
        return number ? Value::of_double(*number) : Value();
    }
    case Type::INTEGER:
        return text.find('.') == text.npos ? typed(target, Decimal::parse(text)) : Value();
    case Type::DECIMAL:
        return typed(target, Decimal::parse(text));
    case Type::DATE:
        return typed(target, parse_date(text));
    case Type::DATE_TIME:
        return typed(target, parse_date_time(text));
    case Type::DURATION:
        return typed(target, parse_duration(text));
    default:
        return {};
    }
}

Value converted_number(const Value &number, Type target) {
    if (target == Type::BOOLEAN)
        return Value::of_boolean(boolean_of(number));
    if (target == Type::DOUBLE)
        return Value::of_double(number.to_double());
    if ((target != Type::INTEGER && target != Type::DECIMAL) || (!number.is_exact() && !std::isfinite(number.number)))
        return {};
    Decimal exact = number.is_exact() ? number.decimal() : Decimal::of(number.number);
    return {target, target == Type::INTEGER ? exact.rounded(Rounding::TOWARD_ZERO) : exact};
}

} // namespace

Text string_of(const Value &value, Version version, Scratch &scratch) {
    if (value.is_text())
        return value.text;
    if (value.empty())
        return {};
    bool as_libxml2 = version == Version::V1 && value.is_numeric();
    return scratch.copy(as_libxml2 ? number_text(value.to_double()) : canonical_text(value));
}

double number_of(const Value &value, Version version) {
    if (value.is_text())
        return version == Version::V1 ? to_number(value.text) : parse_double(value.text).value_or(NAN);
    if (value.type == Type::BOOLEAN)
        return value.boolean;
    return value.is_numeric() ? value.to_double() : NAN;
}

bool boolean_of(const Value &value) {
    if (value.type == Type::BOOLEAN)
        return value.boolean;
    if (value.is_text())
        return !value.text.empty();
    if (value.is_numeric())
        return value.is_exact() ? value.units != 0 : value.number != 0 && !value.is_nan();
    if (!value.is_node() && !value.empty())
        fail({described(value), " is neither true nor false: compare it with something, or use exists()"});
    return value.is_node();
}

Value try_cast(const Value &value, Type target, Scratch &scratch) {
    if (value.type == target)
        return value;
    if (target == Type::STRING || target == Type::UNTYPED)
        return {target, string_of(value, Version::V2, scratch)};
    if (value.is_text())
        return parsed(value.text, target);
    if (value.type == Type::BOOLEAN)
        return converted_number(Value::of_integer(value.boolean), target);
    if (value.is_numeric())
        return converted_number(value, target);
    if (value.is_instant() && (target == Type::DATE || target == Type::DATE_TIME))
        return {target, start_of_day(value.instant())};
    return {};
}

Value cast(const Value &value, Type target, Scratch &scratch) {
    Value result = try_cast(value, target, scratch);
    if (result.empty())
        fail({"cannot convert ", described(value), " to ", name_of(target)});
    return result;
}

Text name_of(Type type) {
    static constexpr Text NAMES[] = {"node",       "xs:boolean", "xs:string",   "xs:double",          "xs:integer",
                                     "xs:decimal", "xs:date",    "xs:dateTime", "xs:dayTimeDuration", "text",
                                     "number",     "item"};
    return NAMES[size_t(type)];
}

std::string described(const Value &value) {
    if (value.empty() || value.is_node())
        return value.empty() ? "an empty sequence" : "a node";
    return "the " + std::string(name_of(value.type)) + ' ' +
           (value.is_text() ? quoted(value.text) : canonical_text(value));
}

} // namespace xfilter::tree
