#include "xfilter/document/vector/productions.h"

#include <algorithm>

#include "xfilter/document/characters.h"
#include "xfilter/document/entities.h"

namespace xfilter {

namespace {

constexpr size_t LONGEST_NAME = 1000;

struct Range {
    uint32_t first, last;
};
constexpr Range NAME_STARTS[] = {{'a', 'z'},       {'A', 'Z'},       {'_', '_'},        {0xC0, 0xD6},
                                 {0xD8, 0xF6},     {0xF8, 0x2FF},    {0x370, 0x37D},    {0x37F, 0x1FFF},
                                 {0x200C, 0x200D}, {0x2070, 0x218F}, {0x2C00, 0x2FEF},  {0x3001, 0xD7FF},
                                 {0xF900, 0xFDCF}, {0xFDF0, 0xFFFD}, {0x10000, 0xEFFFF}};
constexpr Range ONLY_INSIDE_NAMES[] = {{'0', '9'}, {'-', '.'}, {0xB7, 0xB7}, {0x300, 0x36F}, {0x203F, 0x2040}};
constexpr Range CHARACTERS[] = {{0x20, 0xD7FF}, {'\t', '\n'}, {'\r', '\r'}, {0xE000, 0xFFFD}, {0x10000, 0x10FFFF}};

bool is_in(std::span<const Range> ranges, uint32_t code) {
    return std::ranges::any_of(ranges, [&](Range range) { return range.first <= code && code <= range.last; });
}

bool is_letter(char byte) { return uint8_t((byte | 0x20) - 'a') < 26; }
bool is_digit(char byte) { return uint8_t(byte - '0') < 10; }

uint32_t take_character(Text &text) {
    int size = std::max(std::countl_one(uint8_t(text[0])), 1);
    uint32_t code = size == 1 ? text[0] : text[0] & 0x7F >> size;
    for (int index = 1; index < size; index++)
        code = code << 6 | (text[index] & 0x3F);
    text.remove_prefix(size);
    return code;
}

bool skip_character_reference(const char *&at) {
    uint32_t code = 0, base = *at == 'x' ? (at++, 16) : 10;
    for (; code <= 0x10FFFF; at++)
        if (is_digit(*at))
            code = code * base + (*at - '0');
        else if (base == 16 && uint8_t((*at | 0x20) - 'a') < 6)
            code = code * base + ((*at | 0x20) - 'a' + 10);
        else
            break;
    return *at == ';' && is_in(CHARACTERS, code) && ++at;
}

bool take(Text &text, Text wanted) { return text.starts_with(wanted) && (text.remove_prefix(wanted.size()), true); }

bool take_blanks(Text &text) {
    size_t size = text.size();
    while (!text.empty() && is_blank(text[0]))
        text.remove_prefix(1);
    return text.size() < size;
}

// ` name="value"`. If that does not come next, the result is empty and nothing is taken.
Text take_setting(Text &text, Text name) {
    Text rest = text;
    if (!take_blanks(rest) || !take(rest, name) || (take_blanks(rest), !take(rest, "=")))
        return {};
    take_blanks(rest);
    char quote = take(rest, "\"") ? '"' : take(rest, "'") ? '\'' : 0;
    size_t size = 0;
    while (size < rest.size() && (is_letter(rest[size]) || is_digit(rest[size]) || rest[size] == '.' ||
                                  rest[size] == '-' || rest[size] == '_'))
        size++;
    if (!quote || !size || size == rest.size() || rest[size] != quote)
        return {};
    text = rest.substr(size + 1);
    return rest.substr(0, size);
}

} // namespace

bool is_plain_name(Text name) {
    if (name.empty() || name.size() > LONGEST_NAME || !is_in(NAME_STARTS, take_character(name)))
        return false;
    while (!name.empty())
        if (uint32_t code = take_character(name); !is_in(NAME_STARTS, code) && !is_in(ONLY_INSIDE_NAMES, code))
            return false;
    return true;
}

bool is_public_id(Text id) {
    return std::ranges::all_of(id, [](char byte) {
        return is_letter(byte) || is_digit(byte) || Text(" \r\n-'()+,./:=?;!*#@$_%").find(byte) != Text::npos;
    });
}

bool skip_reference(const char *&at, bool &has_html_entity) {
    if (*++at == '#')
        return skip_character_reference(++at);
    const char *start = at;
    while ((is_letter(*at) || is_digit(*at)) && at < start + LONGEST_ENTITY_NAME)
        at++;
    Text name(start, at - start);
    if (*at != ';')
        return false;
    if (!is_predefined(name)) {
        if (!entity_character(name))
            return false;
        has_html_entity = true;
    }
    return ++at, true;
}

XmlDeclaration xml_declaration(Text document) {
    // In a log of small records, taking each declaration apart would be a sixth of the work.
    constexpr Text usual = R"(<?xml version="1.0" encoding="UTF-8"?>)";
    if (document.starts_with(usual))
        return {usual.size(), "UTF-8"};
    if (!document.starts_with("<?"))
        return {};
    Text rest = document;
    if (!take(rest, "<?xml") || take_setting(rest, "version") != "1.0")
        return {};
    Text encoding = take_setting(rest, "encoding"), standalone = take_setting(rest, "standalone");
    take_blanks(rest);
    bool is_right = (encoding.empty() || is_letter(encoding[0])) &&
                    (standalone.empty() || standalone == "yes" || standalone == "no") && take(rest, "?>");
    return is_right ? XmlDeclaration{document.size() - rest.size(), encoding} : XmlDeclaration{};
}

} // namespace xfilter
