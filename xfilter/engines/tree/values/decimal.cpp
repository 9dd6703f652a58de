#include "xfilter/engines/tree/values/decimal.h"

#include <array>
#include <bit>
#include <charconv>
#include <cmath>

#include "xfilter/engines/tree/errors.h"
#include "xfilter/engines/tree/text/cursor.h"
#include "xfilter/engines/tree/values/digits.h"
#include "xfilter/engines/tree/values/doubles.h"

namespace xfilter::tree {
namespace {

using Signed = __int128;
using Unsigned = unsigned __int128;

constexpr int QUOTIENT_PLACES = 18, DIGITS_IN_A_WORD = 18;
constexpr auto POWERS = [] {
    std::array<Signed, Decimal::DIGITS + 1> powers{1};
    for (size_t exponent = 1; exponent < powers.size(); exponent++)
        powers[exponent] = powers[exponent - 1] * 10;
    return powers;
}();

Unsigned magnitude(Signed units) { return units < 0 ? -Unsigned(units) : Unsigned(units); }
bool fits(Signed units) { return magnitude(units) < Unsigned(POWERS.back()); }

[[noreturn]] void overflow() { fail({"a number has more than the limit of 38 digits before its point"}); }

// Its units at a scale that is no smaller, if they fit.
bool units_at(Decimal number, int scale, Signed &units) {
    int shift = scale - number.scale;
    return shift <= Decimal::DIGITS && !__builtin_mul_overflow(Signed(number.units), POWERS[shift], &units);
}

Digits digits_at(Decimal number, int scale) {
    return Digits(magnitude(number.units)).times_power_of_ten(scale - number.scale);
}

// Rounds to what a Decimal holds.
Decimal narrowed(const Digits &digits, int scale, bool negative) {
    int dropped = std::max({0, digits.size() - Decimal::DIGITS, scale - Decimal::LARGEST_SCALE});
    if (dropped > scale)
        overflow();
    Signed units = 0;
    for (int place = digits.size() - 1; place >= dropped; place--)
        units = units * 10 + digits[place];
    units += dropped && digits[dropped - 1] >= 5;
    return Decimal::of(negative ? -units : units, scale - dropped);
}

// The quotient has over 64 bits, and the lowest says whether anything was left, so converting it rounds correctly.
double nearest_quotient(Unsigned top, Unsigned bottom) {
    int shift = top >> 64 ? std::countl_zero(uint64_t(top >> 64)) : 64 + std::countl_zero(uint64_t(top));
    top <<= shift;
    Unsigned quotient = top / bottom;
    return std::ldexp(double(quotient | (quotient * bottom != top)), -shift);
}

bool signs_differ(Decimal a, Decimal b) { return (a.units < 0) != (b.units < 0); }

// The scale once trailing zeros of the whole part are dropped too, so -2 for 700.
int least_scale(Decimal number) {
    for (; number.units && number.units % 10 == 0; number.units /= 10)
        number.scale--;
    return number.scale;
}

// a / b to so many places. A half is rounded toward zero, and so is all else unless `to_nearest`.
Decimal divided(Decimal a, Decimal b, int places, bool to_nearest) {
    int common = std::max(a.scale, b.scale);
    if (Signed top, bottom; units_at(a, common + places, top) && units_at(b, common, bottom) && fits(top)) {
        Unsigned units = magnitude(top) / magnitude(bottom), rest = magnitude(top) - units * magnitude(bottom);
        units += to_nearest && rest > magnitude(bottom) - rest;
        return Decimal::of(signs_differ(a, b) ? -Signed(units) : Signed(units), places);
    }
    Digits rest = digits_at(a, common + places), bottom = digits_at(b, common), units = rest.divide(bottom);
    if (to_nearest && bottom < rest + rest)
        units = units + Digits(1);
    return narrowed(units, places, signs_differ(a, b));
}

} // namespace

Decimal Decimal::of(Int128 units, int scale) {
    if (int64_t small = int64_t(units); small == units) {
        for (; scale && small % 10 == 0; scale--)
            small /= 10;
        units = small;
    } else {
        for (; scale && units % 10 == 0; scale--)
            units /= 10;
    }
    if (!fits(units) || scale > LARGEST_SCALE)
        return narrowed(Digits(magnitude(units)), scale, units < 0);
    return {units, scale};
}

Decimal Decimal::of(Text whole, Text fraction, bool negative) {
    if (whole.size() + fraction.size() <= DIGITS_IN_A_WORD) {
        int64_t units = value_of_digits(whole) * int64_t(POWERS[fraction.size()]) + value_of_digits(fraction);
        return of(negative ? -units : units, int(fraction.size()));
    }
    whole.remove_prefix(std::min(whole.find_first_not_of('0'), whole.size()));
    fraction = fraction.substr(0, LARGEST_SCALE + 1);
    if (whole.size() > DIGITS)
        overflow();
    return narrowed(Digits(std::string(whole).append(fraction)), int(fraction.size()), negative);
}

Decimal Decimal::of(double number) {
    if (std::fabs(number) < 1e18 && number == std::trunc(number))
        return {int64_t(number)};
    if (std::fabs(number) >= 1e39)
        overflow();
    // A double has no more decimal places than binary ones.
    int places = std::clamp(53 - std::ilogb(number), 0, LARGEST_SCALE + 1);
    char buffer[128];
    return *parse(
        {buffer, std::to_chars(buffer, buffer + sizeof buffer, number, std::chars_format::fixed, places).ptr});
}

std::optional<Decimal> Decimal::parse(Text text) {
    Cursor cursor(trimmed(text));
    bool negative = cursor.take_sign_is_minus();
    Text whole = cursor.take_digits(), fraction = cursor.take('.') ? cursor.take_digits() : Text();
    if (!cursor.at_end() || (whole.empty() && fraction.empty()))
        return {};
    return of(whole, fraction, negative);
}

double Decimal::to_double() const {
    if (magnitude(units) < Unsigned(1) << 53 && scale <= DIGITS_IN_A_WORD)
        return double(int64_t(units)) / double(int64_t(POWERS[scale]));
    double size = scale <= DIGITS_IN_A_WORD ? nearest_quotient(magnitude(units), POWERS[scale])
                                            : nearest_double(Decimal{Signed(magnitude(units))}.text(), {}, -scale);
    return units < 0 ? -size : size;
}

std::string Decimal::text() const {
    std::string text;
    Unsigned rest = magnitude(units);
    for (int place = 0; rest || place <= scale; place++, rest /= 10) {
        if (place && place == scale)
            text += '.';
        text += char('0' + rest % 10);
    }
    if (units < 0)
        text += '-';
    std::reverse(text.begin(), text.end());
    return text;
}

Decimal Decimal::rounded(Rounding rounding, int places) const {
    if (scale <= places)
        return *this;
    // With more digits dropped than there are, all of it is a rest of less than a half.
    int dropped = scale - places;
    Unsigned unit = dropped > DIGITS ? ~Unsigned(0) : POWERS[dropped];
    Unsigned kept = magnitude(units) / unit, rest = magnitude(units) - kept * unit, missing = unit - rest;
    bool negative = units < 0;
    switch (rounding) {
    case Rounding::FLOOR:
        kept += rest && negative;
        break;
    case Rounding::CEILING:
        kept += rest && !negative;
        break;
    case Rounding::HALF_UP:
        kept += rest > missing || (rest == missing && !negative);
        break;
    case Rounding::HALF_EVEN:
        kept += rest > missing || (rest == missing && kept % 2);
        break;
    case Rounding::TOWARD_ZERO:
        break;
    }
    if (places < 0 && kept)
        kept *= POWERS[-places];
    return of(negative ? -Signed(kept) : Signed(kept), std::max(places, 0));
}

int compare(Decimal a, Decimal b) {
    int scale = std::max(a.scale, b.scale);
    Signed left = a.units, right = b.units;
    if (a.scale != b.scale && a.units && b.units) {
        // Whichever does not fit at the other's scale is the larger in size.
        if (!units_at(a, scale, left))
            return a.units < 0 ? -1 : 1;
        if (!units_at(b, scale, right))
            return b.units < 0 ? 1 : -1;
    }
    return (left > right) - (left < right);
}

Decimal operator+(Decimal a, Decimal b) {
    int scale = std::max(a.scale, b.scale);
    if (Signed x, y, sum; units_at(a, scale, x) && units_at(b, scale, y) && !__builtin_add_overflow(x, y, &sum))
        return Decimal::of(sum, scale);
    Digits x = digits_at(a, scale), y = digits_at(b, scale);
    if (!signs_differ(a, b))
        return narrowed(x + y, scale, a.units < 0);
    return x < y ? narrowed(y - x, scale, b.units < 0) : narrowed(x - y, scale, a.units < 0);
}

Decimal operator*(Decimal a, Decimal b) {
    if (Signed product; !__builtin_mul_overflow(Signed(a.units), Signed(b.units), &product))
        return Decimal::of(product, a.scale + b.scale);
    return narrowed(digits_at(a, a.scale) * digits_at(b, b.scale), a.scale + b.scale, signs_differ(a, b));
}

Decimal quotient(Decimal a, Decimal b, bool of_integers) {
    return divided(a, b, QUOTIENT_PLACES + (of_integers ? 0 : std::max(0, least_scale(a) - least_scale(b))), true);
}

Decimal whole_quotient(Decimal a, Decimal b) { return divided(a, b, 0, false); }

Decimal remainder(Decimal a, Decimal b) {
    int scale = std::max(a.scale, b.scale);
    if (Signed x, y; units_at(a, scale, x) && units_at(b, scale, y))
        return Decimal::of(x % y, scale);
    Digits rest = digits_at(a, scale);
    rest.divide(digits_at(b, scale));
    return narrowed(rest, scale, a.units < 0);
}

} // namespace xfilter::tree
