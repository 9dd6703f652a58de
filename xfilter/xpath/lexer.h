// The tokens of both versions of XPath. No word is reserved, so the parser decides whether `div` is an operator.
#pragma once

#include "xfilter/xpath/syntax.h"

namespace xfilter::xpath {

// clang-format off
enum class Symbol : uint8_t {
    END,
    INVALID, // a stray character, or a quote or comment that is never closed. Only END follows it
    NAME,    // a, p:a, p:* or *:a
    LITERAL, NUMBER, HEXADECIMAL, VARIABLE,
    OPEN, CLOSE, OPEN_SQUARE, CLOSE_SQUARE, COMMA, AT, DOT, DOTS, COLONS, SLASH, SLASHES, QUESTION,
    STAR, PLUS, MINUS, BAR, EQUAL, UNEQUAL, LESS, LESS_OR_EQUAL, GREATER, GREATER_OR_EQUAL, BEFORE, AFTER,
};
// clang-format on

struct Token {
    Symbol symbol;
    bool after_comment = false, has_doubled_quote = false;
    Extent extent;
};

// The last token is END.
std::span<const Token> tokenize(Arena &, Text xpath);

struct Character {
    char32_t code;
    uint32_t size;
};
// Of valid UTF-8. Past the end it gives 0.
Character character_at(Text, size_t offset);
size_t count_characters(Text);
bool is_xml_character(char32_t);
// Whether an element could have this local name.
bool is_local_name(Text);

} // namespace xfilter::xpath
