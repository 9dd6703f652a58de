// A regular expression as a tree. The syntax is XML Schema's (part 2, appendix F) with the additions of Functions and
// Operators, section 7.6.1, and from 3.0 the `q` flag and (?:...).
#pragma once

#include <string>
#include <vector>

#include "xfilter/native/base.h"

namespace xfilter::tree {

struct CharacterRange {
    char32_t first, last;
};

// [^a-z\d-[aeiou]], or one escape such as \d.
struct CharacterClass {
    // \s is {'s'}, and \P{Lu} is {'p', true, "Lu"}.
    struct Escape {
        char letter;
        bool negated;
        std::string category;
    };
    std::vector<CharacterRange> ranges;
    std::vector<Escape> escapes;
    bool negated = false;
    std::vector<CharacterClass> subtracted; // at most one
};

struct Term {
    enum Form : uint8_t { LITERAL, CLASS, DOT, START, END, SEQUENCE, CHOICE, GROUP, REPEAT } form;
    static constexpr uint32_t UNBOUNDED = UINT32_MAX;

    bool reluctant = false;
    uint32_t least = 0, most = 0; // of a REPEAT
    std::string text;             // of a LITERAL, never empty
    CharacterClass characters;
    std::vector<Term> parts;
};

struct ParsedPattern {
    Term root;
    bool ignores_case = false, dot_matches_all = false, multiline = false, quoted = false;
    size_t group_count = 0;
};

// Throws xpath::Refusal, with no extent.
ParsedPattern parse_pattern(Text pattern, Text flags);

// A pattern that means the same to RE2, with no options. Classes and cases are spelt out as ranges, since RE2 has no
// subtraction, and its own \w, \d and (?i) differ from XPath's.
std::string re2_source(const ParsedPattern &);

} // namespace xfilter::tree
