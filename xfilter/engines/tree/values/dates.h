// xs:date, xs:dateTime and xs:dayTimeDuration. The calendar is the proleptic Gregorian, and has a year 0.
#pragma once

#include "xfilter/engines/tree/values/decimal.h"

namespace xfilter::tree {

// A time without a zone is in UTC.
constexpr int16_t NO_ZONE = INT16_MIN;

// A date is the instant at which it begins.
struct Instant {
    Decimal seconds; // since 1970 in UTC
    int16_t zone;    // minutes east
};

// As a clock and a calendar in its zone show an instant.
struct LocalTime {
    int64_t year = 0;
    int month = 0, day = 0, hour = 0, minute = 0;
    Decimal second;
    int16_t zone = NO_ZONE;
};

LocalTime local_time(Instant);
// Nothing if there is no such day, time or zone. 24:00:00 is the end of the day.
std::optional<Instant> instant_of(const LocalTime &);
Instant start_of_day(Instant);
// Fails if the year would have more than nine digits.
Instant operator+(Instant, Decimal seconds);

std::optional<Instant> parse_date(Text);
std::optional<Instant> parse_date_time(Text);
std::optional<Instant> parse_ietf_date(Text);
std::optional<Decimal> parse_duration(Text);
// Saxon too ignores what is less than a nanosecond.
Decimal seconds_of(Text whole, Text fraction);

std::string date_text(Instant);
std::string date_time_text(Instant);
std::string duration_text(Decimal seconds);

} // namespace xfilter::tree
