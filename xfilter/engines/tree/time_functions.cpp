// The current time, the parts of a date, and timediff().
#include <cmath>

#include "xfilter/engines/tree/interpreter.h"
#include "xfilter/engines/tree/text/utf8.h"

namespace xfilter::tree {
namespace {

// A double holds today's time to the microsecond.
Instant instant_at(double unix_seconds) { return {Decimal::of(std::llround(unix_seconds * 1e6), 6), 0}; }

// Exports of Windows events also write "2026-03-03 10:00:00.5 UTC", and RSS has the IETF's form.
std::optional<Instant> parse_any_time(Text text, Scratch &scratch) {
    constexpr size_t DATE_SIZE = 10;
    text = trimmed(text);
    if (text.size() > DATE_SIZE && text[4] == '-' && text[DATE_SIZE] == ' ') {
        TextBuilder standard(scratch, text.size());
        standard.append(text.substr(0, DATE_SIZE)), standard.append('T');
        standard.append(text.substr(DATE_SIZE + 1, text.ends_with(" UTC") ? text.size() - DATE_SIZE - 5 : text.npos));
        return parse_date_time(standard.finish());
    }
    for (auto parse : {parse_date_time, parse_date, parse_ietf_date})
        if (std::optional<Instant> instant = parse(text))
            return instant;
    return {};
}

Value part_of(const LocalTime &time, Function function) {
    using enum Function;
    switch (function) {
    case YEAR_FROM_DATE_TIME:
    case YEAR_FROM_DATE:
        return Value::of_integer(time.year);
    case MONTH_FROM_DATE_TIME:
    case MONTH_FROM_DATE:
        return Value::of_integer(time.month);
    case DAY_FROM_DATE_TIME:
    case DAY_FROM_DATE:
        return Value::of_integer(time.day);
    case HOURS_FROM_DATE_TIME:
        return Value::of_integer(time.hour);
    case MINUTES_FROM_DATE_TIME:
        return Value::of_integer(time.minute);
    case SECONDS_FROM_DATE_TIME:
        return {Type::DECIMAL, time.second};
    default:
        return time.zone == NO_ZONE ? Value() : Value(Type::DURATION, Decimal{time.zone * 60});
    }
}

} // namespace

Value Interpreter::time_function(const Program &call, const Focus &focus) {
    Function function = call.is.function;
    if (function == Function::CURRENT_DATE_TIME)
        return {Type::DATE_TIME, instant_at(now)};
    if (function == Function::CURRENT_DATE)
        return {Type::DATE, start_of_day(instant_at(now))};
    if (function == Function::PARSE_IETF_DATE) {
        Value text = argument(call, 0, focus);
        if (text.empty())
            return text;
        std::optional<Instant> instant = parse_ietf_date(as_text_argument(call, text));
        if (!instant)
            fail_in(call, "a date such as 'Tue, 03 Mar 2026 09:30:00 GMT'", text);
        return {Type::DATE_TIME, *instant};
    }
    Value time = typed_argument(call, 0, focus, function >= Function::YEAR_FROM_DATE ? Type::DATE : Type::DATE_TIME);
    return time.empty() ? time : part_of(local_time(time.instant()), function);
}

Value Interpreter::time_difference(const Program &call, const Focus &focus) {
    Value time = argument(call, 0, focus);
    std::optional<Instant> then = time.is_text() ? parse_any_time(time.text, scratch) : std::nullopt;
    if (time.is_instant())
        then = time.instant();
    if (then)
        return Value::of_double(((instant_at(now).seconds - then->seconds) * Decimal{1000}).to_double());
    if (!call.is_v1() && !time.empty())
        fail_in(call, "a time", time);
    return call.is_v1() ? Value::of_double(NAN) : time;
}

} // namespace xfilter::tree
