#include "xfilter/xpath/hints.h"

#include <cstdio>

#include "xfilter/xpath/functions.h"
#include "xfilter/xpath/lexer.h"

namespace xfilter::xpath {
namespace {

constexpr size_t LONGEST_SHOWN = 50;

struct Advice {
    Text names; // separated by spaces
    Text write;
};

// For those who ask for version 1.0.
constexpr Advice LATER_FUNCTIONS[] = {
    {"tokenize", "contains(concat(' ', normalize-space(x), ' '), ' word ')"},
    {"data reverse", "the path alone"},
    {"distinct-values", "x[not(. = preceding::x)]"},
    {"current-date current-dateTime", "timediff(x) < 86400000 for a time in the last day"},
    {"if", "(condition and a) or (not(condition) and b)"},
};

// Functions of the rest of XPath, and of EXSLT, XSLT, SQL and other languages.
constexpr Advice OTHER_FUNCTIONS[] = {
    {"now date-time current-time getdate", "current-dateTime()"},
    {"today", "current-date()"},
    {"date", "xs:date(x), or current-date() for today"},
    {"dateTime datetime", "xs:dateTime(x)"},
    {"test match regex regexp like", "matches(x, 'pattern'), or matches(x, 'pattern', 'i') to ignore case"},
    {"lower lowercase tolower toLowerCase", "lower-case(x)"},
    {"upper uppercase toupper toUpperCase", "upper-case(x)"},
    {"trim strip", "normalize-space(x)"},
    {"len length", "string-length(x) for text, or count(x) for nodes"},
    {"split", "tokenize(x, ',')"},
    {"join", "string-join(x, ',')"},
    {"contains-token", "tokenize(normalize-space(x), ' ') = 'word'"},
    {"subsequence", "(x)[position() = (2 to 4)]"},
    {"head", "(x)[1]"},
    {"tail", "(x)[position() > 1]"},
    {"root", "/"},
    {"current", "for $item in . return ..., to use the item inside a predicate"},
    {"exactly-one zero-or-one one-or-more unordered", "the argument alone"},
    {"node-name", "name(x) or local-name(x)"},
    {"element", "* or the element's name"},
    {"attribute", "@* or @name"},
    {"document-node", "/"},
    {"days-from-duration hours-from-duration minutes-from-duration seconds-from-duration",
     "a division, such as duration div xs:dayTimeDuration('PT1H')"},
};

constexpr Advice OTHER_TYPES[] = {
    {"float", "xs:double"},
    {"int long short byte nonNegativeInteger positiveInteger unsignedInt unsignedLong", "xs:integer"},
    {"duration yearMonthDuration", "xs:dayTimeDuration"},
    {"time dateTimeStamp", "xs:dateTime"},
    {"token normalizedString anyURI untypedAtomic", "xs:string"},
};

// clang-format off
constexpr Advice OTHER_SPELLINGS[] = {
    {"eq ==", "="}, {"ne <> ≠", "!="}, {"lt &lt;", "<"}, {"le =< ≤", "<="}, {"gt &gt;", ">"}, {"ge => ≥", ">="},
    {"&& &", "and"}, {"||", "or"}, {"!", "not(...)"}, {"%", "mod"}, {"\\", "/"}, {"union", "|"},
    {"idiv", "floor(a div b)"}, {"– — −", "-"}, {"&quot;", "\""}, {"&apos;", "'"},
};
// clang-format on

constexpr std::u32string_view CURLY_QUOTES = U"‘’“”„‚«»`´";
constexpr Text STRAIGHTEN = "Curly quotes do not delimit text in XPath. Write straight quotes: 'text' or \"text\".";

Text advice_for(Text name, std::span<const Advice> table) {
    for (const Advice &advice : table)
        if (name.find(' ') == Text::npos &&
            joined({" ", advice.names, " "}).find(joined({" ", name, " "})) != Text::npos)
            return advice.write;
    return {};
}

bool is_curly_quote(char32_t c) { return CURLY_QUOTES.find(c) != CURLY_QUOTES.npos; }
bool is_odd_space(char32_t c) {
    return c == 0x85 || c == 0xA0 || (0x2000 <= c && c <= 0x200B) || c == 0x2028 || c == 0x2029 || c == 0x202F ||
           c == 0x205F || c == 0x3000;
}
bool is_invisible(char32_t c) {
    return c < 0x20 || (0x7F <= c && c <= 0xA0) || c == 0xAD || (0x2000 <= c && c <= 0x200F) ||
           (0x2028 <= c && c <= 0x202F) || (0x205F <= c && c <= 0x206F) || c == 0x3000 || !is_xml_character(c);
}

std::string formatted(const char *format, char32_t code) {
    char digits[16];
    return {digits, size_t(std::snprintf(digits, sizeof digits, format, unsigned(code)))};
}

// The share of two words' letters that they have in the same order, whatever the case.
double likeness(Text one, Text other) {
    std::basic_string<char16_t> common(other.size() + 1, 0);
    for (char letter : one)
        for (size_t index = 1, diagonal = 0; index <= other.size(); index++) {
            size_t above = common[index];
            bool same = (letter | 0x20) == (other[index - 1] | 0x20);
            common[index] = same ? diagonal + 1 : std::max(common[index - 1], common[index]);
            diagonal = above;
        }
    return 2.0 * common.back() / (one.size() + other.size());
}

class Nearest {
  public:
    explicit Nearest(Text word) : word(word.substr(0, 100)) {}
    void consider(Text choice) {
        if (double score = likeness(word, choice); score > best_score)
            best = choice, best_score = score;
    }
    std::string question(Text ending, Text otherwise) const {
        return best.empty() ? std::string(otherwise) : joined({"Did you mean ", best, ending, "?"});
    }

  private:
    Text word, best;
    double best_score = 0.7; // Two letters of three are no likeness: `now` is not a slip for `not`.
};

} // namespace

void refuse(Extent extent, Text cause, Text fix) { throw Refusal{std::string(cause), std::string(fix), extent}; }

std::string joined(std::initializer_list<Text> parts) {
    std::string whole;
    for (Text part : parts)
        whole += part;
    return whole;
}

std::string shortened(Text word) {
    size_t stop = 0;
    for (size_t count = 0; count < LONGEST_SHOWN && stop < word.size(); count++)
        stop += character_at(word, stop).size;
    return joined({word.substr(0, stop), stop < word.size() ? "..." : ""});
}

std::string quoted(Text token) {
    std::string text = shortened(token), shown;
    Text quote = text.find('\'') != text.npos && text.find('"') == text.npos ? "\"" : "'";
    for (size_t offset = 0; offset < text.size();) {
        auto [code, size] = character_at(text, offset);
        if (code == '\\' || code == char32_t(quote[0]))
            shown += '\\';
        shown += is_invisible(code) ? formatted(code < 0x100 ? "\\x%02x" : "\\u%04x", code) : text.substr(offset, size);
        offset += size;
    }
    return joined({quote, shown, quote});
}

std::string fix_for_axis(Text name) {
    Nearest nearest(name);
    for (Text axis : AXIS_NAMES)
        nearest.consider(axis);
    return nearest.question("", "A namespace prefix takes one colon.");
}

std::string fix_for_function(Text name, Version version) {
    Text local = name.substr(name.find(':') + 1);
    const Signature *known = find_function(local);
    if (version == Version::V1 && !(known && known->has(Signature::IN_V1))) {
        Text write = advice_for(local, LATER_FUNCTIONS);
        std::string later = joined({shortened(name), "() belongs to a later XPath; this is XPath 1.0."});
        if (!write.empty())
            return joined({later, " Write ", write, "."});
        if (known || (name.starts_with("xs:") && find_type(local) != Type::ANY))
            return later;
    }
    if (known)
        return joined({"Write ", local, "() without a prefix."});
    if (name.starts_with("xs:") && find_type(local) == Type::ANY)
        return fix_for_type(local);
    if (Text write = advice_for(local, OTHER_FUNCTIONS); !write.empty())
        return joined({"Write ", write, "."});
    if (find_type(local) != Type::ANY)
        return joined({"Write xs:", local, "()."});
    Nearest nearest(local);
    for (const Signature &signature : signatures())
        nearest.consider(signature.name);
    for (Text kind : {"node", "text", "comment", "processing-instruction"})
        nearest.consider(kind);
    return nearest.question("()",
                            "Only the functions of XPath 1.0, and those of 2.0 that the manual lists, are available.");
}

std::string fix_for_type(Text name) {
    if (Text write = advice_for(name, OTHER_TYPES); !write.empty())
        return joined({"Write ", write, "."});
    return "The types are xs:string, xs:boolean, xs:integer, xs:decimal, xs:double, xs:date, xs:dateTime and "
           "xs:dayTimeDuration.";
}

std::string fix_for_quote(Text xpath, uint32_t start) {
    for (size_t offset = start; offset < xpath.size(); offset += character_at(xpath, offset).size)
        if (is_curly_quote(character_at(xpath, offset).code))
            return std::string(STRAIGHTEN);
    return joined({"End the text with ", xpath.substr(start, 1), "."});
}

std::string fix_for_symbol(Text xpath, Extent extent) {
    auto [start, stop] = extent;
    char32_t first = character_at(xpath, start).code;
    if (is_curly_quote(first))
        return std::string(STRAIGHTEN);
    if (!is_xml_character(first))
        return formatted("U+%04X", first) + " cannot occur in XML. Remove it.";
    if (is_odd_space(first))
        return joined({"This is ", formatted("U+%04X", first), ", not a plain space. Type the space again."});
    if (first == '{')
        return "Bind a prefix to the namespace and write prefix:name, or write *:name to match any namespace.";
    for (Extent around :
         {Extent{start, start + 6}, {start, start + 4}, {start - (start > 0), stop}, {start, stop + 1}, extent}) {
        Text spelling = xpath.substr(around.start, around.stop - around.start);
        if (Text write = advice_for(spelling, OTHER_SPELLINGS); !write.empty())
            return joined({"Write ", write, " instead of ", spelling, ".",
                           spelling == "||" ? " To join texts, write concat()." : ""});
    }
    return "";
}

} // namespace xfilter::xpath
