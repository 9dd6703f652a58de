// Between text and double. XPath 1.0 converts as libxml2 does, and 2.0 as XML Schema says.
#pragma once

#include <optional>
#include <string>

#include "xfilter/native/base.h"

namespace xfilter::tree {

// number() of a text in XPath 1.0, as libxml2 computes it: with an exponent, and not always correctly rounded.
double to_number(Text);
// string() of a number in XPath 1.0: 15 digits, and an exponent outside 1e-5 to 1e9.
std::string number_text(double);

// The casts between xs:string and xs:double.
std::optional<double> parse_double(Text);
std::string double_text(double);

// The double nearest to whole.fraction times ten to the exponent.
double nearest_double(Text whole, Text fraction, int64_t exponent);

// Halves go up, and the sign of zero is kept.
double round_half_up(double);

} // namespace xfilter::tree
