// A regular expression, ready for matches(), replace() and tokenize().
//
// RE2 does the matching, in linear time. Reaching it takes the GIL and some microseconds, so a text is first searched
// for the literals that the pattern requires, and the pattern is compiled only when a text has passed that test.
#pragma once

#include "xfilter/engines/tree/lazy.h"
#include "xfilter/engines/tree/library_calls.h"
#include "xfilter/engines/tree/patterns/literals.h"
#include "xfilter/engines/tree/scratch.h"
#include "xfilter/native/budget.h"

namespace xfilter::tree {

class Pattern {
  public:
    using Groups = library::Regex::Groups;

    // Throws xpath::Refusal, with no extent.
    Pattern(Text pattern, Text flags);

    bool is(Text other_pattern, Text other_flags) const { return pattern == other_pattern && flags == other_flags; }
    // If so, matches are found without RE2.
    bool is_plain_text() const { return plain; }
    bool occurs_in(Text, Scratch &, Budget &) const;
    // Fails if the pattern matches the empty text. Only the groups up to `last_group` are given.
    void for_each_match(Text, size_t last_group, Scratch &, const std::function<void(Groups)> &) const;

    // A replacement is a list of these: a text, and then a group unless it is NO_GROUP.
    struct Piece {
        static constexpr size_t NO_GROUP = SIZE_MAX;
        Text text;
        size_t group = NO_GROUP;
    };
    std::span<const Piece> parse_replacement(Text, Scratch &) const;

  private:
    std::string pattern, flags;
    RequiredLiterals literals;
    uint32_t group_count, counted_states;
    bool plain, quoted, matches_empty, needs_line_start;
    Lazy<library::Regex> regex;

    bool is_quick_to_search(Text) const;
    bool has_literals(Text, Scratch &) const;
    const library::Regex &regex_for(Text) const;
    void for_each_match_of_re2(Text, size_t last_group, const std::function<void(Groups)> &) const;
};

} // namespace xfilter::tree
