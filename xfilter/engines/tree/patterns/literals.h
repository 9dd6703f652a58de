// What a text must hold for a pattern to occur in it. The index waits for these, and often they are the whole answer.
#pragma once

#include <string>
#include <vector>

#include "xfilter/native/base.h"

namespace xfilter::tree {

struct ParsedPattern;

struct RequiredLiterals {
    std::vector<std::string> any_of; // None if nothing is required. None of them is empty.
    bool folded = false;             // They are to be looked for in FOLD_CASE(text).
    bool at_start = false, at_end = false;
    bool exact = false; // Holding one of them, where the flags above say, is also enough.
};

// Of matches(text, pattern, flags). Throws as check_pattern does.
RequiredLiterals required_literals(Text pattern, Text flags);
RequiredLiterals required_literals(const ParsedPattern &);

} // namespace xfilter::tree
