// Characters in UTF-8 that is known to be valid.
#pragma once

#include "xfilter/native/base.h"

namespace xfilter::tree {

constexpr char32_t LAST_CHARACTER = 0x10FFFF;

constexpr bool is_blank(char32_t c) { return c == ' ' || c == '\t' || c == '\n' || c == '\r'; }
constexpr bool is_digit(char32_t c) { return c >= '0' && c <= '9'; }
constexpr bool is_ascii_letter(char32_t c) { return (c | 0x20) >= 'a' && (c | 0x20) <= 'z'; }
constexpr char ascii_lower(char c) { return c >= 'A' && c <= 'Z' ? char(c + 0x20) : c; }
constexpr char ascii_upper(char c) { return c >= 'a' && c <= 'z' ? char(c - 0x20) : c; }
constexpr bool is_continuation(char byte) { return (byte & 0xC0) == 0x80; }

inline bool is_ascii(Text text) {
    uint64_t bits = 0;
    size_t offset = 0;
    for (; offset + 8 <= text.size(); offset += 8)
        bits |= load<uint64_t>(text.data() + offset);
    for (; offset < text.size(); offset++)
        bits |= uint8_t(text[offset]);
    return !(bits & 0x8080808080808080);
}

// The character at the offset, which moves past it.
inline char32_t read_character(Text text, size_t &offset) {
    uint8_t lead = text[offset++];
    if (lead < 0x80)
        return lead;
    int more = lead >= 0xF0 ? 3 : lead >= 0xE0 ? 2 : 1;
    char32_t character = lead & (0x3F >> more);
    for (; more && offset < text.size(); more--)
        character = character << 6 | (text[offset++] & 0x3F);
    return character <= LAST_CHARACTER ? character : U'\uFFFD';
}

class Encoded {
  public:
    explicit Encoded(char32_t character) {
        size = character < 0x80 ? 1 : character < 0x800 ? 2 : character < 0x10000 ? 3 : 4;
        for (size_t index = size - 1; index; index--, character >>= 6)
            bytes[index] = char(0x80 | (character & 0x3F));
        bytes[0] = char(size == 1 ? character : 0xF00 >> size | character);
    }
    operator Text() const { return {bytes, size}; }

  private:
    char bytes[4];
    size_t size;
};

inline size_t count_characters(Text text) {
    if (is_ascii(text))
        return text.size();
    size_t count = 0;
    for (char byte : text)
        count += !is_continuation(byte);
    return count;
}

// The offset that many characters later, or the end.
inline size_t skip_characters(Text text, size_t offset, size_t count) {
    for (; count && offset < text.size(); count--)
        do
            offset++;
        while (offset < text.size() && is_continuation(text[offset]));
    return offset;
}

inline Text trimmed(Text text) {
    while (!text.empty() && is_blank(text.front()))
        text.remove_prefix(1);
    while (!text.empty() && is_blank(text.back()))
        text.remove_suffix(1);
    return text;
}

inline bool equal_ignoring_ascii_case(Text a, Text b) {
    if (a.size() != b.size())
        return false;
    for (size_t index = 0; index < a.size(); index++)
        if (ascii_lower(a[index]) != ascii_lower(b[index]))
            return false;
    return true;
}

} // namespace xfilter::tree
