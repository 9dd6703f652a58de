#include "xfilter/document/characters.h"

#include <algorithm>

#include "xfilter/document/entities.h"

namespace xfilter {

namespace {

constexpr Text CDATA_START = "<![CDATA[", CDATA_END = "]]>";

// Takes the reference at the front of the source.
uint32_t take_reference(Text &source) {
    auto take = [&](size_t size, uint32_t code) { return source.remove_prefix(size), code; };
    if (source[2] == 't' && source[3] == ';')
        return take(4, source[1] == 'l' ? '<' : '>');
    if (source.starts_with("&amp;"))
        return take(5, '&');
    if (source.starts_with("&quot;"))
        return take(6, '"');
    if (source[1] != '#') {
        Text name = source.substr(1, source.find(';') - 1);
        return take(name.size() + 2, entity_character(name));
    }
    uint32_t code = 0, base = source[2] == 'x' ? 16 : 10;
    size_t at = base == 16 ? 3 : 2;
    for (; source[at] != ';'; at++)
        code = code * base + (source[at] <= '9' ? source[at] - '0' : (source[at] | 0x20) - 'a' + 10);
    return take(at + 1, code);
}

// Moves the bytes before the first special one.
template <char... SPECIAL> char *take_plain(Text &source, char *out) {
    size_t size = std::min(find_any<SPECIAL...>(source), source.size());
    std::memmove(out, source.data(), size);
    source.remove_prefix(size);
    return out + size;
}

void take_blank(Text &source) { source.remove_prefix(source.starts_with("\r\n") ? 2 : 1); }

char *decode_line_ends(Text source, char *out) {
    while (out = take_plain<'\r'>(source, out), !source.empty())
        take_blank(source), *out++ = '\n';
    return out;
}

char *decode_attribute(Text source, char *out) {
    while (out = take_plain<'&', '\t', '\n', '\r'>(source, out), !source.empty())
        if (source[0] == '&')
            out = write_utf_8(take_reference(source), out);
        else
            take_blank(source), *out++ = ' ';
    return out;
}

char *decode_text(Text source, char *out) {
    while (out = take_plain<'&', '<', '\r'>(source, out), !source.empty())
        if (source[0] == '&') {
            out = write_utf_8(take_reference(source), out);
        } else if (source[0] == '\r') {
            take_blank(source), *out++ = '\n';
        } else {
            source.remove_prefix(CDATA_START.size());
            size_t size = source.find(CDATA_END);
            out = decode_line_ends(source.substr(0, size), out);
            source.remove_prefix(size + CDATA_END.size());
        }
    return out;
}

// Of the bytes for which a function of the sixteen bytes at an address gives a set lane.
template <class Test> size_t count_bytes(Text text, Test test) {
    constexpr size_t MOST_ROUNDS = 31; // so that eight lanes add up within a byte
    constexpr Bytes16 LANES = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
    auto sum = [](Bytes16 counts) {
        return (Halves(counts)[0] * 0x0101010101010101 >> 56) + (Halves(counts)[1] * 0x0101010101010101 >> 56);
    };
    const char *at = text.data(), *end = at + text.size();
    size_t count = 0;
    while (size_t rounds = std::min(size_t(end - at) / 16, MOST_ROUNDS)) {
        Bytes16 counts = {};
        for (; rounds--; at += 16)
            counts -= test(at);
        count += sum(counts);
    }
    return count + sum(test(at) & (LANES < int8_t(end - at)) & 1);
}

} // namespace

size_t count_line_ends(Text text) {
    return count_bytes(text, [](const char *at) {
        return (load<Bytes16>(at) == '\n') | ((load<Bytes16>(at) == '\r') & (load<Bytes16>(at + 1) != '\n'));
    });
}

size_t count_characters(Text text) {
    return count_bytes(text, [](const char *at) { return load<Bytes16>(at) >= int8_t(0xC0); });
}

size_t count_controls(Text text) {
    return count_bytes(text, [](const char *at) {
        Bytes16 bytes = load<Bytes16>(at);
        return ((bytes & ~0x1F) == 0) & (bytes != '\t') & (bytes != '\n') & (bytes != '\r');
    });
}

char *decode(Kind kind, Text source, char *out) {
    return kind == TEXT        ? decode_text(source, out)
           : kind == ATTRIBUTE ? decode_attribute(source, out)
                               : decode_line_ends(source, out);
}

} // namespace xfilter
