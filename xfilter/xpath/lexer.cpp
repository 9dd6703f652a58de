#include "xfilter/xpath/lexer.h"

#include "xfilter/xpath/list.h"

namespace xfilter::xpath {
namespace {

bool is_digit(char32_t c) { return '0' <= c && c <= '9'; }
bool is_hexadecimal(char c) { return is_digit(c) || ('a' <= (c | 0x20) && (c | 0x20) <= 'f'); }
bool is_blank(char c) { return c == ' ' || c == '\t' || c == '\r' || c == '\n'; }

// NameStartChar of XML 1.0, less the colon.
bool starts_name(char32_t c) {
    if (c < 0x80)
        return ('a' <= (c | 0x20) && (c | 0x20) <= 'z') || c == '_';
    return (0xC0 <= c && c <= 0x2FF && c != 0xD7 && c != 0xF7) || (0x370 <= c && c <= 0x1FFF && c != 0x37E) ||
           c == 0x200C || c == 0x200D || (0x2070 <= c && c <= 0x218F) || (0x2C00 <= c && c <= 0x2FEF) ||
           (0x3001 <= c && c <= 0xD7FF) || (0xF900 <= c && c <= 0xFDCF) || (0xFDF0 <= c && c <= 0xFFFD) ||
           (0x10000 <= c && c <= 0xEFFFF);
}

bool continues_name(char32_t c) {
    return starts_name(c) || is_digit(c) || c == '-' || c == '.' || c == 0xB7 || (0x300 <= c && c <= 0x36F) ||
           c == 0x203F || c == 0x2040;
}

uint32_t skip_name(Text text, uint32_t offset) {
    Character next = character_at(text, offset);
    if (starts_name(next.code))
        do
            next = character_at(text, offset += next.size);
        while (continues_name(next.code));
    return offset;
}

class Lexer {
  public:
    explicit Lexer(Text text) : text(text) {}

    Token after(uint32_t offset) const {
        bool after_comment = false;
        for (offset = skip_blanks(offset); opens_comment(offset); after_comment = true) {
            uint32_t stop = skip_comment(offset);
            if (!stop)
                return token(Symbol::INVALID, offset, offset + 2);
            offset = skip_blanks(stop);
        }
        Token found = starting_at(offset);
        found.after_comment = after_comment;
        return found;
    }

  private:
    Text text;

    static Token token(Symbol symbol, uint32_t start, uint32_t stop) {
        return {.symbol = symbol, .extent = {start, stop}};
    }
    char at(uint32_t offset) const { return offset < text.size() ? text[offset] : 0; }
    bool opens_comment(uint32_t offset) const { return at(offset) == '(' && at(offset + 1) == ':'; }

    uint32_t skip_blanks(uint32_t offset) const {
        while (is_blank(at(offset)))
            offset++;
        return offset;
    }
    uint32_t skip_digits(uint32_t offset) const {
        while (is_digit(at(offset)))
            offset++;
        return offset;
    }
    // Comments nest. Gives 0 if this one is never closed.
    uint32_t skip_comment(uint32_t offset) const {
        for (size_t open = 0; offset < text.size();) {
            bool opens = opens_comment(offset), closes = at(offset) == ':' && at(offset + 1) == ')';
            offset += opens || closes ? 2 : 1;
            if (!(open += opens - closes))
                return offset;
        }
        return 0;
    }
    uint32_t skip_local_part(uint32_t offset) const {
        uint32_t stop = at(offset) == ':' ? skip_name(text, offset + 1) : 0;
        return stop > offset + 1 ? stop : offset;
    }

    Token starting_at(uint32_t start) const {
        char first = at(start);
        if (start == text.size())
            return token(Symbol::END, start, start);
        if (uint32_t stop = skip_name(text, start); stop > start)
            return token(Symbol::NAME, start,
                         at(stop) == ':' && at(stop + 1) == '*' ? stop + 2 : skip_local_part(stop));
        if (first == '\'' || first == '"')
            return literal(start);
        if (is_digit(first) || (first == '.' && is_digit(at(start + 1))))
            return number(start);
        if (first == '$')
            return token(Symbol::VARIABLE, start, skip_local_part(skip_name(text, skip_blanks(start + 1))));
        if (first == '*') {
            uint32_t stop = skip_local_part(start + 1);
            return token(stop == start + 1 ? Symbol::STAR : Symbol::NAME, start, stop);
        }
        return punctuation(start);
    }

    Token literal(uint32_t start) const {
        bool doubled = false;
        for (uint32_t offset = start + 1; offset < text.size();) {
            auto [code, size] = character_at(text, offset);
            if (!is_xml_character(code))
                return token(Symbol::INVALID, offset, offset + size);
            offset += size;
            if (code != char32_t(text[start]))
                continue;
            if (at(offset) != text[start])
                return {.symbol = Symbol::LITERAL, .has_doubled_quote = doubled, .extent = {start, offset}};
            doubled = true, offset++;
        }
        return token(Symbol::INVALID, start, start + 1);
    }

    Token number(uint32_t start) const {
        if (at(start) == '0' && (at(start + 1) | 0x20) == 'x' && is_hexadecimal(at(start + 2))) {
            uint32_t stop = start + 2;
            while (is_hexadecimal(at(stop)))
                stop++;
            return token(Symbol::HEXADECIMAL, start, stop);
        }
        uint32_t stop = skip_digits(start);
        if (at(stop) == '.')
            stop = skip_digits(stop + 1);
        if ((at(stop) | 0x20) == 'e') {
            uint32_t exponent = stop + 1 + (at(stop + 1) == '+' || at(stop + 1) == '-');
            if (is_digit(at(exponent)))
                stop = skip_digits(exponent);
        }
        return token(Symbol::NUMBER, start, stop);
    }

    Token punctuation(uint32_t start) const {
        using enum Symbol;
        char second = at(start + 1);
        auto one = [&](Symbol symbol) { return token(symbol, start, start + 1); };
        auto two = [&](Symbol symbol) { return token(symbol, start, start + 2); };
        // clang-format off
        switch (at(start)) {
        case '(': return one(OPEN);
        case ')': return one(CLOSE);
        case '[': return one(OPEN_SQUARE);
        case ']': return one(CLOSE_SQUARE);
        case ',': return one(COMMA);
        case '@': return one(AT);
        case '?': return one(QUESTION);
        case '+': return one(PLUS);
        case '-': return one(MINUS);
        case '|': return one(BAR);
        case '=': return one(EQUAL);
        case '.': return second == '.' ? two(DOTS) : one(DOT);
        case '/': return second == '/' ? two(SLASHES) : one(SLASH);
        case ':': return second == ':' ? two(COLONS) : one(INVALID);
        case '!': return second == '=' ? two(UNEQUAL) : one(INVALID);
        case '<': return second == '=' ? two(LESS_OR_EQUAL) : second == '<' ? two(BEFORE) : one(LESS);
        case '>': return second == '=' ? two(GREATER_OR_EQUAL) : second == '>' ? two(AFTER) : one(GREATER);
        }
        // clang-format on
        return token(INVALID, start, start + character_at(text, start).size);
    }
};

} // namespace

std::span<const Token> tokenize(Arena &arena, Text xpath) {
    Lexer lexer(xpath);
    List<Token> tokens(arena, xpath.size() / 3 + 4);
    tokens.push(lexer.after(0));
    while (tokens.back().symbol != Symbol::END)
        tokens.push(lexer.after(tokens.back().symbol == Symbol::INVALID ? xpath.size() : tokens.back().extent.stop));
    return tokens.all();
}

Character character_at(Text text, size_t offset) {
    char32_t code = offset < text.size() ? uint8_t(text[offset]) : 0;
    if (code < 0x80)
        return {code, 1};
    uint32_t size = code < 0xE0 ? 2 : code < 0xF0 ? 3 : 4;
    code &= 0xFF >> (size + 1);
    for (char following : text.substr(offset + 1, size - 1))
        code = code << 6 | (following & 0x3F);
    return {code, size};
}

size_t count_characters(Text text) {
    return std::count_if(text.begin(), text.end(), [](char byte) { return (byte & 0xC0) != 0x80; });
}

bool is_xml_character(char32_t c) { return c < 0x20 ? is_blank(c) : c != 0xFFFE && c != 0xFFFF; }

bool is_local_name(Text text) { return !text.empty() && skip_name(text, 0) == text.size(); }

} // namespace xfilter::xpath
