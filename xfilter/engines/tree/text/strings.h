// The functions on text that need no Unicode data. Where they can, they give a view of their argument.
#pragma once

#include <array>

#include "xfilter/engines/tree/scratch.h"

namespace xfilter::tree {

// In linear time.
size_t find(Text text, Text needle, size_t from = 0);
inline bool contains(Text text, Text needle) { return find(text, needle) != Text::npos; }

// The characters whose positions, from 1, are at least `first` and less than `after`.
Text substring(Text, double first, double after);
Text normalize_space(Text, Scratch &);

// The table of translate(text, from, to).
class Translation {
  public:
    Translation(Text from, Text to);
    Text apply(Text, Scratch &) const;

  private:
    static constexpr char32_t REMOVED = 0;
    // In `ascii`, for a character that becomes no ASCII one.
    static constexpr char LISTED = char(0x80);

    std::array<char, 0x80> ascii;
    std::vector<std::pair<char32_t, char32_t>> listed; // sorted
    // If all that it does to ASCII is to move one range, as a change of case does.
    uint8_t range_first = 0, range_size = 0, range_shift = 0;

    char32_t look_up(char32_t) const;
    size_t shift_range(Text, char *result) const;
};

// Constant texts to look a value up in. It refers to their bytes.
class CodeList {
  public:
    explicit CodeList(std::vector<Text> codes);
    // What stands between each two spaces.
    static CodeList between_spaces(Text);

    bool has(Text) const;

  private:
    struct Code {
        uint64_t hash;
        Text text;
    };
    std::vector<Code> codes; // by hash
};

} // namespace xfilter::tree
