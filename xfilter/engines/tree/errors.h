// Dynamic errors. They are worded here, away from the hot loops.
#pragma once

#include <initializer_list>
#include <stdexcept>
#include <string>

#include "xfilter/native/base.h"

namespace xfilter::tree {

// The subscription does not match this document.
struct EvaluationError : std::runtime_error {
    using runtime_error::runtime_error;
};

// Throws an EvaluationError whose message is the parts, joined.
[[noreturn, gnu::cold]] void fail(std::initializer_list<Text> parts);

// In quotes, on one line, and cut short if it is long.
std::string quoted(Text);

} // namespace xfilter::tree
