// Searching, counting and decoding in XML's text, sixteen bytes at a time on any processor.
#pragma once

#include <algorithm>
#include <bit>
#if defined(__SSE2__)
#include <emmintrin.h>
#endif

#include "xfilter/native/base.h"

namespace xfilter {

static_assert(std::endian::native == std::endian::little);

// The functions here may read this far past the end of a text.
constexpr size_t OVERREAD_BYTES = 16;

using Bytes16 = signed char __attribute__((vector_size(16)));
using Halves = uint64_t __attribute__((vector_size(16)));

// The first lane that a comparison has set, or 16.
inline size_t first_lane(Bytes16 mask) {
#if defined(__SSE2__)
    return std::countr_zero(uint32_t(_mm_movemask_epi8(__m128i(mask)) | 1 << 16));
#else
    Halves halves = Halves(mask);
    return (halves[0] ? std::countr_zero(halves[0]) : 64 + std::countr_zero(halves[1])) / 8;
#endif
}

// The offset of the first byte that passes a test of sixteen, or some number that is at least the text's size.
template <class Test> [[gnu::always_inline]] inline size_t find_first(Text text, Test test) {
    for (size_t offset = 0;; offset += 16)
        if (size_t lane = first_lane(test(load<Bytes16>(text.data() + offset)));
            (lane < 16) | (offset + 16 >= text.size()))
            return offset + lane;
}

template <char... WANTED> [[gnu::always_inline]] inline size_t find_any(Text text) {
    return find_first(text, [](Bytes16 bytes) { return ((bytes == WANTED) | ...); });
}

// Of LF, CRLF and CR. A CRLF counts where its LF is.
size_t count_line_ends(Text);

size_t count_characters(Text);
size_t count_controls(Text);

// How many bytes at the end are the start of a character that is not all there.
inline size_t cut_character_bytes(Text text) {
    for (size_t count = 1; count <= std::min<size_t>(text.size(), 3); count++)
        if (size_t size = std::countl_one(uint8_t(text[text.size() - count])); size != 1)
            return size > count && size <= 4 ? count : 0;
    return 0;
}

inline bool is_blank(char byte) { return byte == ' ' || byte == '\n' || byte == '\t' || byte == '\r'; }

inline char *write_utf_8(uint32_t code, char *out) {
    if (code < 0x80)
        return *out = char(code), out + 1;
    constexpr uint8_t LEADS[] = {0, 0xC0, 0xE0, 0xF0};
    int following = 1 + (code >= 0x800) + (code >= 0x10000);
    *out++ = char(LEADS[following] | code >> 6 * following);
    while (following--)
        *out++ = char(0x80 | (code >> 6 * following & 0x3F));
    return out;
}

inline bool is_control(char byte) { return uint8_t(byte) < ' ' && !is_blank(byte); }

// False only if the source of a node of this kind is also its value.
inline bool may_need_decoding(Kind kind, Text source) {
    int8_t below_first_blank = kind == ATTRIBUTE ? '\t' - 1 : '\r' - 1;
    auto is_special = [=](Bytes16 bytes) {
        return (bytes == '&') | (bytes == '<') | ((bytes > below_first_blank) & (bytes <= '\r'));
    };
    return find_first(source, is_special) < source.size();
}

// Writes the value for a source that has been checked, and returns its end. It is never longer than the source, and
// may overwrite it from the same place or an earlier one.
char *decode(Kind, Text source, char *out);

} // namespace xfilter
