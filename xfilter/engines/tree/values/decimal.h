// xs:decimal and xs:integer: exact in up to 38 significant digits.
//
// A result with more digits has its fraction rounded, and one whose whole part has more is an error. Operations work in
// 128 bits, and go to long arithmetic (digits.h) only if that overflows.
#pragma once

#include <optional>
#include <string>

#include "xfilter/native/base.h"

namespace xfilter::tree {

// An Arena aligns to eight bytes.
typedef __int128 Int128 __attribute__((aligned(8)));

enum class Rounding : uint8_t { FLOOR, CEILING, TOWARD_ZERO, HALF_UP, HALF_EVEN };

// units / 10^scale. The fraction never ends in 0, so equal numbers are equal in both members.
struct Decimal {
    static constexpr int DIGITS = 38, LARGEST_SCALE = 76;
    Int128 units = 0;
    int scale = 0;

    static Decimal of(Int128 units, int scale);
    static Decimal of(Text whole, Text fraction, bool negative = false);
    static Decimal of(double finite);
    static std::optional<Decimal> parse(Text);

    double to_double() const;
    std::string text() const;
    // To so many places after the point, or before it if negative.
    Decimal rounded(Rounding, int places = 0) const;
    Decimal operator-() const { return {-units, scale}; }
};

int compare(Decimal, Decimal);
Decimal operator+(Decimal, Decimal);
inline Decimal operator-(Decimal a, Decimal b) { return a + -b; }
Decimal operator*(Decimal, Decimal);

// The divisor must not be zero. A quotient has 18 places more than the dividend has over the divisor, as in Saxon.
Decimal quotient(Decimal, Decimal, bool of_integers = false);
Decimal whole_quotient(Decimal, Decimal);
Decimal remainder(Decimal, Decimal);

} // namespace xfilter::tree
