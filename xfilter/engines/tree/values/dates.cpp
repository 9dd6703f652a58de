#include "xfilter/engines/tree/values/dates.h"

#include <cstdlib>

#include "xfilter/engines/tree/errors.h"
#include "xfilter/engines/tree/text/cursor.h"

namespace xfilter::tree {
namespace {

constexpr int64_t MINUTE = 60, HOUR = 60 * MINUTE, DAY = 24 * HOUR;
constexpr int LARGEST_ZONE = 14 * 60;
constexpr size_t YEAR_DIGITS = 9, SECOND_PLACES = 9;

int64_t floor_divide(int64_t a, int64_t b) { return a / b - (a % b < 0); }
bool is_leap(int64_t year) { return year % 4 == 0 && (year % 100 != 0 || year % 400 == 0); }

// Month 13 gives the length of the year.
int days_before_month(int64_t year, int month) {
    static constexpr int DAYS[] = {0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365};
    return DAYS[month - 1] + (month > 2 && is_leap(year));
}

// Counted from 1970.
int64_t days_before_year(int64_t year) {
    auto leap_days = [](int64_t last) {
        return floor_divide(last, 4) - floor_divide(last, 100) + floor_divide(last, 400);
    };
    return (year - 1970) * 365 + leap_days(year - 1) - leap_days(1969);
}

int64_t offset_of(int16_t zone) { return zone == NO_ZONE ? 0 : zone * MINUTE; }

bool take_two_digits(Cursor &cursor, int &field) {
    Text digits = cursor.take_digits();
    return digits.size() == 2 && (field = int(value_of_digits(digits)), true);
}

bool take_date(Cursor &cursor, LocalTime &time) {
    bool negative = cursor.take('-');
    Text year = cursor.take_digits();
    if (year.size() < 4 || year.size() > YEAR_DIGITS || (year.size() > 4 && year[0] == '0'))
        return false;
    time.year = negative ? -value_of_digits(year) : value_of_digits(year);
    return cursor.take('-') && take_two_digits(cursor, time.month) && cursor.take('-') &&
           take_two_digits(cursor, time.day);
}

bool take_time(Cursor &cursor, LocalTime &time) {
    if (!(take_two_digits(cursor, time.hour) && cursor.take(':') && take_two_digits(cursor, time.minute) &&
          cursor.take(':')))
        return false;
    Text whole = cursor.take_digits(), fraction;
    if (whole.size() != 2 || (cursor.take('.') && (fraction = cursor.take_digits()).empty()))
        return false;
    time.second = seconds_of(whole, fraction);
    return true;
}

bool take_zone(Cursor &cursor, LocalTime &time) {
    if (cursor.take('Z')) {
        time.zone = 0;
    } else if (cursor.peek() == '+' || cursor.peek() == '-') {
        int sign = cursor.take_sign_is_minus() ? -1 : 1, hours, minutes;
        if (!(take_two_digits(cursor, hours) && cursor.take(':') && take_two_digits(cursor, minutes) && minutes < 60))
            return false;
        time.zone = int16_t(sign * (hours * 60 + minutes));
    }
    return cursor.at_end();
}

// Adds the number that comes next, if this letter follows it.
bool take_duration_part(Cursor &cursor, char letter, int64_t unit, Decimal &seconds) {
    Cursor ahead = cursor;
    Text whole = ahead.take_digits(), fraction;
    if (whole.empty() || (letter == 'S' && ahead.take('.') && (fraction = ahead.take_digits()).empty()) ||
        !ahead.take(letter))
        return false;
    seconds = seconds + Decimal::of(whole, fraction) * Decimal{unit};
    cursor = ahead;
    return true;
}

std::string padded(int64_t number, size_t width = 2) {
    std::string digits = std::to_string(std::abs(number));
    return digits.insert(0, width - std::min(width, digits.size()), '0');
}

std::string day_text(const LocalTime &time) {
    return (time.year < 0 ? "-" : "") + padded(time.year, 4) + '-' + padded(time.month) + '-' + padded(time.day);
}

std::string zone_text(int16_t zone) {
    if (zone == NO_ZONE || !zone)
        return zone ? "" : "Z";
    return (zone < 0 ? '-' : '+') + padded(zone / 60) + ':' + padded(zone % 60);
}

} // namespace

Decimal seconds_of(Text whole, Text fraction) { return Decimal::of(whole, fraction.substr(0, SECOND_PLACES)); }

LocalTime local_time(Instant instant) {
    constexpr int64_t DAYS_IN_400_YEARS = 146097;
    Decimal whole = instant.seconds.rounded(Rounding::FLOOR);
    int64_t seconds = int64_t(whole.units) + offset_of(instant.zone), days = floor_divide(seconds, DAY);
    seconds -= days * DAY;
    LocalTime time{.year = 1970 + floor_divide(days * 400, DAYS_IN_400_YEARS) + 1, .month = 12, .zone = instant.zone};
    while (days_before_year(time.year) > days)
        time.year--;
    days -= days_before_year(time.year);
    while (days_before_month(time.year, time.month) > days)
        time.month--;
    time.day = int(days) - days_before_month(time.year, time.month) + 1;
    time.hour = int(seconds / HOUR), time.minute = int(seconds % HOUR / MINUTE);
    time.second = Decimal{seconds % MINUTE} + (instant.seconds - whole);
    return time;
}

std::optional<Instant> instant_of(const LocalTime &time) {
    if (time.month < 1 || time.month > 12 || time.day < 1 || time.minute > 59 || compare(time.second, {60}) >= 0)
        return {};
    int day_of_year = days_before_month(time.year, time.month) + time.day;
    bool ends_day = time.hour == 24 && !time.minute && !time.second.units;
    if (day_of_year > days_before_month(time.year, time.month + 1) || (time.hour > 23 && !ends_day) ||
        (time.zone != NO_ZONE && std::abs(time.zone) > LARGEST_ZONE))
        return {};
    int64_t days = days_before_year(time.year) + day_of_year - 1;
    int64_t whole = days * DAY + time.hour * HOUR + time.minute * MINUTE - offset_of(time.zone);
    return Instant{Decimal{whole} + time.second, time.zone};
}

Instant start_of_day(Instant instant) {
    int64_t offset = offset_of(instant.zone), local = int64_t(instant.seconds.rounded(Rounding::FLOOR).units) + offset;
    return {{floor_divide(local, DAY) * DAY - offset}, instant.zone};
}

Instant operator+(Instant instant, Decimal seconds) {
    constexpr Decimal LATEST{DAY * 365 * 999'990'000};
    instant.seconds = (instant.seconds + seconds).rounded(Rounding::FLOOR, SECOND_PLACES);
    if (compare(instant.seconds, LATEST) > 0 || compare(instant.seconds, -LATEST) < 0)
        fail({"a computed date is out of range"});
    return instant;
}

std::optional<Instant> parse_date(Text text) {
    Cursor cursor(trimmed(text));
    LocalTime time;
    return take_date(cursor, time) && take_zone(cursor, time) ? instant_of(time) : std::nullopt;
}

std::optional<Instant> parse_date_time(Text text) {
    Cursor cursor(trimmed(text));
    LocalTime time;
    bool valid = take_date(cursor, time) && cursor.take('T') && take_time(cursor, time) && take_zone(cursor, time);
    return valid ? instant_of(time) : std::nullopt;
}

std::optional<Decimal> parse_duration(Text text) {
    Cursor cursor(trimmed(text));
    bool negative = cursor.take('-');
    if (!cursor.take('P'))
        return {};
    Decimal seconds;
    bool complete = take_duration_part(cursor, 'D', DAY, seconds);
    if (cursor.take('T')) {
        complete = take_duration_part(cursor, 'H', HOUR, seconds);
        complete |= take_duration_part(cursor, 'M', MINUTE, seconds);
        complete |= take_duration_part(cursor, 'S', 1, seconds);
    }
    if (!complete || !cursor.at_end())
        return {};
    return negative ? -seconds : seconds;
}

std::string date_text(Instant instant) { return day_text(local_time(instant)) + zone_text(instant.zone); }

std::string date_time_text(Instant instant) {
    LocalTime time = local_time(instant);
    return day_text(time) + 'T' + padded(time.hour) + ':' + padded(time.minute) +
           (compare(time.second, {10}) < 0 ? ":0" : ":") + time.second.text() + zone_text(time.zone);
}

std::string duration_text(Decimal seconds) {
    if (!seconds.units)
        return "PT0S";
    Decimal rest = seconds.units < 0 ? -seconds : seconds;
    auto part = [&](int64_t unit, char letter) {
        Decimal count = whole_quotient(rest, {unit});
        rest = remainder(rest, {unit});
        return count.units ? count.text() + letter : "";
    };
    std::string text = (seconds.units < 0 ? "-P" : "P") + part(DAY, 'D');
    text += rest.units ? "T" : "";
    text += part(HOUR, 'H');
    text += part(MINUTE, 'M');
    return rest.units ? text + rest.text() + 'S' : text;
}

} // namespace xfilter::tree
