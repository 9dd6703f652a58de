#include <algorithm>

#include "xfilter/engines/tree/errors.h"
#include "xfilter/engines/tree/patterns/blocks.h"
#include "xfilter/engines/tree/text/strings.h"
#include "xfilter/engines/tree/text/utf8.h"
#include "xfilter/xpath/syntax.h"

namespace xfilter::tree {
namespace {

constexpr size_t DEEPEST_BRACKETS = 100;
constexpr uint32_t MOST_REPEATS = 1000; // RE2's limit
constexpr char32_t END_OF_PATTERN = LAST_CHARACTER + 1;
constexpr Text CATEGORIES = " L Lu Ll Lt Lm Lo M Mn Mc Me N Nd Nl No P Pc Pd Ps Pe Pi Pf Po Z Zs Zl Zp"
                            " S Sm Sc Sk So C Cc Cf Co Cn ";

bool is_one_of(char32_t character, Text set) { return character < 0x80 && set.find(char(character)) != set.npos; }

// How often its innermost part may be repeated by counts.
uint32_t repeats_in(const Term &term) {
    uint32_t inner = 1;
    for (const Term &part : term.parts)
        inner = std::max(inner, repeats_in(part));
    return inner * std::max(1u, term.most == Term::UNBOUNDED ? term.least : term.most);
}

class PatternParser {
  public:
    PatternParser(Text pattern, Text flags) : pattern(pattern) {
        if (flags.find_first_not_of("smixq") != flags.npos)
            throw xpath::Refusal{"the flags " + quoted(flags) + " are not valid", "The flags are s, m, i, x and q."};
        auto has = [&](char flag) { return flags.find(flag) != flags.npos; };
        result.ignores_case = has('i'), result.dot_matches_all = has('s'), result.multiline = has('m');
        result.quoted = has('q'), skips_blanks = has('x');
    }

    ParsedPattern parse() {
        if (result.quoted)
            result.root = {.form = pattern.empty() ? Term::SEQUENCE : Term::LITERAL, .text = std::string(pattern)};
        else if (result.root = choice(); peek() != END_OF_PATTERN)
            refuse("a ) has no (", "Write \\) for the character.");
        return std::move(result);
    }

  private:
    Text pattern;
    size_t offset = 0, depth = 0, class_depth = 0;
    bool skips_blanks;
    ParsedPattern result;

    [[noreturn]] void refuse(const std::string &cause, Text fix = {}, bool unsupported = false) {
        throw xpath::Refusal{"in the pattern " + quoted(pattern) + ", " + cause, std::string(fix), {}, unsupported};
    }

    char32_t next() {
        while (skips_blanks && !class_depth && offset < pattern.size() && is_blank(pattern[offset]))
            offset++;
        return offset < pattern.size() ? read_character(pattern, offset) : END_OF_PATTERN;
    }
    char32_t peek() {
        size_t start = offset;
        char32_t character = next();
        return offset = start, character;
    }
    bool take(char32_t wanted) { return peek() == wanted && (next(), true); }
    bool comes(Text wanted) { return pattern.substr(offset).starts_with(wanted); }
    void enter() {
        if (++depth > DEEPEST_BRACKETS)
            refuse("brackets are nested more than 100 deep");
    }

    static Term joined(Term::Form form, std::vector<Term> parts) {
        return parts.size() == 1 ? std::move(parts[0]) : Term{.form = form, .parts = std::move(parts)};
    }
    static Term around(Term outer, Term inner) { return outer.parts.push_back(std::move(inner)), outer; }
    static Term literal(char32_t character) { return {.form = Term::LITERAL, .text = std::string(Encoded(character))}; }

    Term choice() {
        std::vector<Term> branches;
        do
            branches.push_back(sequence());
        while (take('|'));
        return joined(Term::CHOICE, std::move(branches));
    }

    Term sequence() {
        std::vector<Term> pieces;
        while (peek() != END_OF_PATTERN && !is_one_of(peek(), "|)")) {
            Term piece = quantified(atom());
            if (piece.form == Term::LITERAL && !pieces.empty() && pieces.back().form == Term::LITERAL)
                pieces.back().text += piece.text;
            else
                pieces.push_back(std::move(piece));
        }
        return joined(Term::SEQUENCE, std::move(pieces));
    }

    Term quantified(Term term) {
        if (!is_one_of(peek(), "?*+{"))
            return term;
        char32_t quantifier = next();
        Term repeat{.form = Term::REPEAT, .least = quantifier == '+', .most = quantifier == '?' ? 1 : Term::UNBOUNDED};
        if (quantifier == '{') {
            repeat.least = count();
            repeat.most = !take(',') ? repeat.least : peek() == '}' ? Term::UNBOUNDED : count();
            if (!take('}') || repeat.least > repeat.most)
                refuse("a count is not {n}, {n,} or {least,most}");
        }
        repeat.reluctant = take('?');
        repeat = around(std::move(repeat), std::move(term));
        if (quantifier == '{' && (repeats_in(repeat) > MOST_REPEATS))
            refuse("counts repeat something more than the limit of 1000 times", {}, true);
        return repeat;
    }

    uint32_t count() {
        if (!is_digit(peek()))
            refuse("a count is not {n}, {n,} or {least,most}", "Write \\{ for the character.");
        uint32_t number = 0;
        while (is_digit(peek()))
            number = std::min(number * 10 + (next() - '0'), MOST_REPEATS + 1);
        return number;
    }

    Term atom() {
        char32_t character = next();
        if (character == '(')
            return group();
        if (character == '[')
            return {.form = Term::CLASS, .characters = bracketed_class()};
        if (is_one_of(character, ".^$"))
            return {character == '.' ? Term::DOT : character == '^' ? Term::START : Term::END};
        if (is_one_of(character, "?*+{}]")) {
            std::string shown(1, char(character));
            refuse("a " + shown + " is out of place", "Write \\" + shown + " for the character.");
        }
        Term escaped{Term::CLASS};
        return character != '\\' || escape(character, escaped.characters) ? literal(character) : escaped;
    }

    Term group() {
        bool captures = !take('?');
        if (!captures && is_one_of(peek(), "=!<"))
            refuse("look-ahead and look-behind are not part of XPath", "Join two calls of matches() with `and`.");
        if (!captures && !take(':'))
            refuse("(? starts no group that XPath has", "Give flags as the last argument, as in matches(., 'a', 'i').");
        result.group_count += captures;
        enter();
        Term inside = choice();
        if (depth--, !take(')'))
            refuse("a ( is not closed", "Write \\( for the character.");
        return captures ? around({Term::GROUP}, std::move(inside)) : std::move(inside);
    }

    // After a backslash. True for one character; otherwise it adds to the class.
    bool escape(char32_t &character, CharacterClass &set) {
        character = next();
        if (is_one_of(character, "sSiIcCdDwWpP")) {
            char letter = ascii_lower(char(character));
            set.escapes.push_back({letter, letter != char(character), letter == 'p' ? category() : ""});
            return false;
        }
        if (is_one_of(character, "123456789") && !class_depth)
            refuse("back-references are not supported, since matching must take linear time", {}, true);
        if (is_one_of(character, "bB"))
            refuse("\\b is not part of XPath", "Use contains-word(), or write (^|\\W) and (\\W|$).");
        if (character == END_OF_PATTERN)
            refuse("a \\ is the last character", "Write \\\\ for the character.");
        if (!is_one_of(character, "nrt\\|.?*+(){}-[]^$"))
            refuse("\\" + std::string(Encoded(character)) + " is not an escape that XPath has");
        character = character == 'n' ? '\n' : character == 'r' ? '\r' : character == 't' ? '\t' : character;
        return true;
    }

    std::string category() {
        std::string name;
        bool opened = take('{');
        while (is_ascii_letter(peek()) || is_digit(peek()) || peek() == '-')
            name += char(next());
        if (!opened || !take('}'))
            refuse("\\p is not followed by a name in braces, as in \\p{Lu}");
        if (name.starts_with("Is") && !find_block(name))
            refuse("the Unicode block \\p{" + name + "} is not supported", "Write its range, as in [а-я].", true);
        if (!name.starts_with("Is") && !contains(CATEGORIES, ' ' + name + ' '))
            refuse("\\p{" + name + "} is not a Unicode category");
        return name;
    }

    CharacterClass bracketed_class() {
        enter(), class_depth++;
        CharacterClass set{.negated = take('^')};
        do
            class_member(set);
        while (peek() != ']' && !comes("-["));
        if (take('-') && take('['))
            set.subtracted.push_back(bracketed_class());
        if (!take(']'))
            refuse("a subtraction is not the last thing in its class");
        depth--, class_depth--;
        return set;
    }

    void class_member(CharacterClass &set) {
        bool bare_hyphen = peek() == '-';
        char32_t first, last;
        if (!class_character(first, set))
            return;
        last = first;
        if (peek() == '-' && !comes("-]") && !comes("-[") && !comes("--[")) {
            next();
            if (bare_hyphen || peek() == '-' || !class_character(last, set) || last < first)
                refuse("a range does not go from one character up to another", "Write \\- for the character.");
        }
        set.ranges.push_back({first, last});
    }

    bool class_character(char32_t &character, CharacterClass &set) {
        character = next();
        if (character == END_OF_PATTERN)
            refuse("a [ is not closed", "Write \\[ for the character.");
        if (is_one_of(character, "[]"))
            refuse("a class is empty or has a bracket in it", "Write \\[ and \\] for the characters.");
        return character != '\\' || escape(character, set);
    }
};

} // namespace

ParsedPattern parse_pattern(Text pattern, Text flags) { return PatternParser(pattern, flags).parse(); }

} // namespace xfilter::tree
