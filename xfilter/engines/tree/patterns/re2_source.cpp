#include <algorithm>
#include <charconv>
#include <map>

#include "xfilter/engines/tree/lazy.h"
#include "xfilter/engines/tree/library_calls.h"
#include "xfilter/engines/tree/patterns/blocks.h"
#include "xfilter/engines/tree/text/utf8.h"

namespace xfilter::tree {
namespace {

using Ranges = std::vector<CharacterRange>;

Ranges pairs_in(Text bytes) {
    Ranges pairs;
    for (size_t offset = 0; offset < bytes.size(); offset += sizeof(CharacterRange))
        pairs.push_back(load<CharacterRange>(bytes.data() + offset));
    return pairs;
}

// Sorted, and with a gap between each two.
Ranges united(Ranges ranges, const Ranges &more = {}) {
    ranges.insert(ranges.end(), more.begin(), more.end());
    std::sort(ranges.begin(), ranges.end(), [](auto a, auto b) { return a.first < b.first; });
    Ranges result;
    for (CharacterRange range : ranges)
        if (!result.empty() && range.first <= result.back().last + 1)
            result.back().last = std::max(result.back().last, range.last);
        else
            result.push_back(range);
    return result;
}

Ranges complement(const Ranges &ranges) {
    Ranges result;
    char32_t first = 0;
    for (CharacterRange range : united(ranges)) {
        if (first < range.first)
            result.push_back({first, range.first - 1});
        first = range.last + 1;
    }
    if (first <= LAST_CHARACTER)
        result.push_back({first, LAST_CHARACTER});
    return result;
}

bool has(const Ranges &sorted, char32_t character) {
    auto range = std::partition_point(sorted.begin(), sorted.end(), [=](auto range) { return range.last < character; });
    return range != sorted.end() && range->first <= character;
}

Ranges in_any_case(const Ranges &written) {
    static Lazy<Ranges> lazy_pairs;
    const Ranges &pairs = lazy_pairs.get([] { return std::make_unique<Ranges>(pairs_in(library::case_pairs())); });
    Ranges ranges = united(written), folds, variants;
    for (auto [character, fold] : pairs)
        if (has(ranges, character) || has(ranges, fold))
            folds.push_back({fold, fold});
    folds = united(folds);
    for (auto [character, fold] : pairs)
        if (has(folds, fold))
            variants.push_back({character, character});
    return united(united(ranges, folds), variants);
}

Ranges category(Text prefix) {
    constexpr size_t NAMES = 26 * 32;
    static Lazy<Ranges> known[NAMES];
    size_t number = (prefix[0] - 'A') * 32 + (prefix.size() > 1 ? prefix[1] - 'a' + 1 : 0);
    return known[number].get(
        [=] { return std::make_unique<Ranges>(united(pairs_in(library::category_ranges(prefix)))); });
}

// NameStartChar and NameChar of XML 1.0, fifth edition.
Ranges name_characters(bool first_only) {
    Ranges first = {{':', ':'},       {'A', 'Z'},       {'_', '_'},       {'a', 'z'},
                    {0xC0, 0xD6},     {0xD8, 0xF6},     {0xF8, 0x2FF},    {0x370, 0x37D},
                    {0x37F, 0x1FFF},  {0x200C, 0x200D}, {0x2070, 0x218F}, {0x2C00, 0x2FEF},
                    {0x3001, 0xD7FF}, {0xF900, 0xFDCF}, {0xFDF0, 0xFFFD}, {0x10000, 0xEFFFF}};
    return first_only ? first : united(first, {{'-', '.'}, {'0', '9'}, {0xB7, 0xB7}, {0x300, 0x36F}, {0x203F, 0x2040}});
}

Ranges ranges_of(const CharacterClass::Escape &escape) {
    switch (escape.letter) {
    case 's':
        return {{'\t', '\n'}, {'\r', '\r'}, {' ', ' '}};
    case 'i':
    case 'c':
        return name_characters(escape.letter == 'i');
    case 'd':
        return category("Nd");
    case 'w':
        return complement(united(united(category("P"), category("Z")), category("C")));
    default:
        const CharacterRange *block = find_block(escape.category);
        return block ? Ranges{*block} : category(escape.category);
    }
}

class SourceWriter {
  public:
    std::string source;

    explicit SourceWriter(const ParsedPattern &pattern) : pattern(pattern) { write(pattern.root); }

  private:
    const ParsedPattern &pattern;
    std::map<char32_t, Ranges> known_variants;

    // The `i` flag widens characters and ranges, but not \p{Lu}.
    Ranges widened(const Ranges &ranges) { return pattern.ignores_case ? in_any_case(ranges) : united(ranges); }

    Ranges members(const CharacterClass &set) {
        Ranges ranges = widened(set.ranges);
        for (const auto &escape : set.escapes)
            ranges = united(ranges, escape.negated ? complement(ranges_of(escape)) : ranges_of(escape));
        if (set.negated)
            ranges = complement(ranges);
        return set.subtracted.empty() ? ranges : complement(united(complement(ranges), members(set.subtracted[0])));
    }

    void write(char32_t character) {
        char digits[8];
        source.append("\\x{").append(digits, std::to_chars(digits, std::end(digits), uint32_t(character), 16).ptr) +=
            '}';
    }

    void write(const Ranges &ranges) {
        source += ranges.empty() ? "[^\\x00-\\x{10ffff}" : "[";
        for (CharacterRange range : ranges)
            if (write(range.first); range.last != range.first)
                source += '-', write(range.last);
        source += ']';
    }

    void write_parts(const Term &term, Text opening, Text separator = {}) {
        source += opening;
        for (const Term &part : term.parts)
            source += &part == term.parts.data() ? Text() : separator, write(part);
        source += ')';
    }

    void write(const Term &term) {
        switch (term.form) {
        case Term::LITERAL:
            for (size_t offset = 0; offset < term.text.size();) {
                char32_t character = read_character(term.text, offset);
                auto [variants, is_new] = known_variants.try_emplace(character);
                write(is_new ? variants->second = widened({{character, character}}) : variants->second);
            }
            return;
        case Term::CLASS:
            return write(members(term.characters));
        case Term::DOT:
            source += pattern.dot_matches_all ? "(?s:.)" : "[^\\n\\r]";
            return;
        case Term::START:
            source += pattern.multiline ? "(?m:^)" : "\\A";
            return;
        case Term::END:
            source += pattern.multiline ? "(?m:$)" : "\\z";
            return;
        case Term::GROUP:
            return write_parts(term, "(");
        case Term::CHOICE:
            return write_parts(term, "(?:", "|");
        case Term::SEQUENCE:
            return write_parts(term, "(?:");
        case Term::REPEAT:
            write_parts(term, "(?:");
            source += '{' + std::to_string(term.least) + ',';
            source += (term.most == Term::UNBOUNDED ? "" : std::to_string(term.most)) + (term.reluctant ? "}?" : "}");
        }
    }
};

} // namespace

std::string re2_source(const ParsedPattern &pattern) { return SourceWriter(pattern).source; }

} // namespace xfilter::tree
