// parse-ietf-date, by the grammar in XPath and XQuery Functions and Operators 3.1, section 9.9.1:
//
//     [weekday] day month year time        Wed, 06 Jun 1994 07:29:35 GMT
//     [weekday] month day time year        Wed Jun 6 11:54:45 EST 2013
#include "xfilter/engines/tree/text/cursor.h"
#include "xfilter/engines/tree/values/dates.h"

namespace xfilter::tree {
namespace {

constexpr Text WEEKDAYS[] = {"monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"};
constexpr Text MONTHS[] = {"jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"};
constexpr struct {
    Text name;
    int hours;
} ZONES[] = {{"ut", 0},   {"utc", 0},  {"gmt", 0},  {"est", -5}, {"edt", -4}, {"cst", -6},
             {"cdt", -5}, {"mst", -7}, {"mdt", -6}, {"pst", -8}, {"pdt", -7}};

class IetfDate {
  public:
    explicit IetfDate(Text text) : cursor(trimmed(text)) {}

    std::optional<Instant> read() {
        skip_weekday();
        bool valid =
            is_digit(cursor.peek())
                ? day() && separator() && month() && separator() && year() && cursor.take_blanks() && clock()
                : month() && separator() && day() && cursor.take_blanks() && clock() && cursor.take_blanks() && year();
        return valid && cursor.at_end() ? instant_of(time) : std::nullopt;
    }

  private:
    Cursor cursor;
    LocalTime time{.zone = 0};

    void skip_weekday() {
        Cursor ahead = cursor;
        Text word = ahead.take_letters();
        ahead.take(',');
        if (!ahead.take_blanks())
            return;
        for (Text name : WEEKDAYS)
            if (equal_ignoring_ascii_case(word, name.substr(0, word.size() == 3 ? 3 : name.npos)))
                cursor = ahead;
    }

    bool number(size_t fewest_digits, int &field) {
        Text digits = cursor.take_digits();
        return digits.size() >= fewest_digits && digits.size() <= 2 && (field = int(value_of_digits(digits)), true);
    }

    bool separator() {
        bool blanks = cursor.take_blanks(), dash = cursor.take('-');
        cursor.take_blanks();
        return blanks || dash;
    }

    bool day() { return number(1, time.day); }

    bool month() {
        Text word = cursor.take_letters();
        for (time.month = 12; time.month && !equal_ignoring_ascii_case(word, MONTHS[time.month - 1]);)
            time.month--;
        return time.month;
    }

    bool year() {
        Text digits = cursor.take_digits();
        if (digits.size() != 2 && digits.size() != 4)
            return false;
        time.year = value_of_digits(digits) + (digits.size() == 2 ? 1900 : 0);
        return true;
    }

    bool clock() {
        if (!(number(1, time.hour) && cursor.take(':') && number(2, time.minute)))
            return false;
        if (cursor.take(':')) {
            Text whole = cursor.take_digits(), fraction;
            if (whole.size() != 2 || (cursor.take('.') && (fraction = cursor.take_digits()).empty()))
                return false;
            time.second = seconds_of(whole, fraction);
        }
        if (next_after_blanks(is_ascii_letter))
            return zone_name(time.zone);
        return !next_after_blanks([](char32_t c) { return c == '+' || c == '-'; }) || (zone_offset() && zone_comment());
    }

    // Skips the blanks only if such a character follows them.
    bool next_after_blanks(bool wanted(char32_t)) {
        Cursor ahead = cursor;
        ahead.take_blanks();
        return wanted(ahead.peek()) && (cursor = ahead, true);
    }

    bool zone_name(int16_t &zone) {
        Text word = cursor.take_letters();
        for (auto [name, hours] : ZONES)
            if (equal_ignoring_ascii_case(word, name))
                return zone = int16_t(hours * 60), true;
        return false;
    }

    bool zone_offset() {
        int sign = cursor.take_sign_is_minus() ? -1 : 1;
        Text hours = cursor.take_digits(), minutes;
        if (hours.size() > 2)
            minutes = hours.substr(hours.size() - 2), hours.remove_suffix(2);
        else if (cursor.take(':'))
            minutes = cursor.take_digits();
        if (hours.empty() || hours.size() > 2 || (!minutes.empty() && (minutes.size() != 2 || minutes[0] > '5')))
            return false;
        time.zone = int16_t(sign * (value_of_digits(hours) * 60 + value_of_digits(minutes)));
        return true;
    }

    // "(EST)" after an offset says nothing more.
    bool zone_comment() {
        if (!next_after_blanks([](char32_t c) { return c == '('; }))
            return true;
        int16_t ignored;
        cursor.take('('), cursor.take_blanks();
        return zone_name(ignored) && (cursor.take_blanks(), cursor.take(')'));
    }
};

} // namespace

std::optional<Instant> parse_ietf_date(Text text) { return IetfDate(text).read(); }

} // namespace xfilter::tree
