// Conversions of one atomic value: XPath 1.0's string(), number() and boolean(), and 2.0's casts.
#pragma once

#include "xfilter/engines/tree/scratch.h"
#include "xfilter/engines/tree/values/value.h"

namespace xfilter::tree {

// Each of these takes the empty sequence too.
Text string_of(const Value &, Version, Scratch &);
double number_of(const Value &, Version);
// The effective boolean value. Of a node it is true, and of a date or a duration an error.
bool boolean_of(const Value &);

// The empty sequence if the value cannot be cast.
Value try_cast(const Value &, Type target, Scratch &);
Value cast(const Value &, Type target, Scratch &);

// For messages: "xs:date", and "the xs:string 'soon'".
Text name_of(Type);
std::string described(const Value &);

} // namespace xfilter::tree
