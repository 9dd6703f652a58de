#include "xfilter/engines/tree/values/doubles.h"

#include <charconv>
#include <climits>
#include <cmath>
#include <cstdlib>

#include "xfilter/engines/tree/text/cursor.h"

namespace xfilter::tree {
namespace {

constexpr int EXACT_DIGITS = 15, LARGEST_EXACT_POWER = 22;

double power_of_ten(int64_t exponent) {
    static constexpr double EXACT[] = {1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,  1e8,  1e9,  1e10, 1e11,
                                       1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};
    return exponent >= 0 && exponent <= LARGEST_EXACT_POWER ? EXACT[exponent] : std::pow(10.0, double(exponent));
}

int64_t exponent_of(Text digits, bool negative) {
    constexpr int64_t BEYOND_ANY_DOUBLE = 1000000;
    int64_t exponent = 0;
    for (char digit : digits)
        if (exponent < BEYOND_ANY_DOUBLE)
            exponent = exponent * 10 + (digit - '0');
    return negative ? -exponent : exponent;
}

double libxml2_fraction(Text digits) {
    constexpr int SIGNIFICANT_DIGITS = 20;
    double sum = 0;
    size_t places = 0;
    for (int significant = 0; places < digits.size() && significant < SIGNIFICANT_DIGITS; places++) {
        sum = sum * 10 + (digits[places] - '0');
        significant += sum != 0;
    }
    return sum / power_of_ten(places);
}

template <class... Format> std::string printed(double number, Format... format) {
    char buffer[48];
    return {buffer, std::to_chars(buffer, buffer + sizeof buffer, number, format...).ptr};
}

// "1.500e+10" becomes "1.5e+10", and "2.00" becomes "2".
std::string without_trailing_zeros(std::string text) {
    size_t end = std::min(text.find('e'), text.size()), last = text.find_last_not_of('0', end - 1);
    size_t kept = text[last] == '.' ? last : last + 1;
    return text.erase(kept, end - kept);
}

} // namespace

double to_number(Text text) {
    Cursor cursor(trimmed(text));
    bool negative = cursor.take('-');
    Text whole = cursor.take_digits(), fraction = cursor.take('.') ? cursor.take_digits() : Text();
    if (whole.empty() && fraction.empty())
        return NAN;
    double number = 0;
    for (char digit : whole)
        number = number * 10 + (digit - '0');
    if (!fraction.empty())
        number += libxml2_fraction(fraction);
    if (cursor.take('e') || cursor.take('E')) {
        bool below_one = cursor.take_sign_is_minus();
        number *= power_of_ten(exponent_of(cursor.take_digits(), below_one));
    }
    return !cursor.at_end() ? NAN : negative ? -number : number;
}

std::string number_text(double number) {
    if (!std::isfinite(number))
        return std::isnan(number) ? "NaN" : number > 0 ? "Infinity" : "-Infinity";
    if (number > INT_MIN && number < INT_MAX && number == int(number))
        return std::to_string(int(number));
    double size = std::fabs(number);
    if (size > 1e9 || size < 1e-5)
        return without_trailing_zeros(printed(number, std::chars_format::scientific, EXACT_DIGITS - 1));
    int magnitude = int(std::log10(size));
    return without_trailing_zeros(
        printed(number, std::chars_format::fixed, EXACT_DIGITS - magnitude - (magnitude > 0)));
}

double nearest_double(Text whole, Text fraction, int64_t exponent) {
    exponent -= int64_t(fraction.size());
    // Both operands are exact, so the one operation rounds correctly (Clinger 1990).
    if (whole.size() + fraction.size() <= EXACT_DIGITS && std::abs(exponent) <= LARGEST_EXACT_POWER) {
        double digits = value_of_digits(whole) * power_of_ten(fraction.size()) + value_of_digits(fraction);
        return exponent < 0 ? digits / power_of_ten(-exponent) : digits * power_of_ten(exponent);
    }
    // Without a decimal point, the locale has no say.
    return std::strtod(std::string(whole).append(fraction).append("e").append(std::to_string(exponent)).c_str(),
                       nullptr);
}

std::optional<double> parse_double(Text text) {
    text = trimmed(text);
    Cursor cursor(text);
    double sign = cursor.take_sign_is_minus() ? -1 : 1;
    Text whole = cursor.take_digits(), fraction = cursor.take('.') ? cursor.take_digits() : Text();
    if (whole.empty() && fraction.empty()) {
        if (text == "INF" || text == "+INF" || text == "-INF")
            return sign * INFINITY;
        return text == "NaN" ? std::optional<double>(NAN) : std::nullopt;
    }
    int64_t exponent = 0;
    if (cursor.take('e') || cursor.take('E')) {
        bool negative = cursor.take_sign_is_minus();
        Text digits = cursor.take_digits();
        if (digits.empty())
            return {};
        exponent = exponent_of(digits, negative);
    }
    if (!cursor.at_end())
        return {};
    return sign * nearest_double(whole, fraction, exponent);
}

std::string double_text(double number) {
    if (!std::isfinite(number))
        return std::isnan(number) ? "NaN" : number > 0 ? "INF" : "-INF";
    if (double size = std::fabs(number); size == 0 || (size >= 1e-6 && size < 1e6))
        return printed(number, std::chars_format::fixed);
    std::string text = printed(number, std::chars_format::scientific);
    size_t exponent = text.find('e');
    return text.substr(0, exponent) + (text.find('.') == text.npos ? ".0E" : "E") +
           std::to_string(std::stoi(text.substr(exponent + 1)));
}

double round_half_up(double number) {
    double below = std::floor(number);
    return std::copysign(number - below >= 0.5 ? below + 1 : below, number);
}

} // namespace xfilter::tree
