// After Cox 2012, "Regular Expression Matching with a Trigram Index". A term that matches only a few texts is known by
// those, and neighbours multiply out: `colou?r` is {color, colour}. Of the runs of a sequence that are known so, the
// most selective is what the sequence requires.
#include "xfilter/engines/tree/patterns/literals.h"

#include <algorithm>

#include "xfilter/engines/tree/patterns/terms.h"
#include "xfilter/engines/tree/text/unicode.h"
#include "xfilter/engines/tree/text/utf8.h"

namespace xfilter::tree {
namespace {

constexpr size_t LARGEST_PRODUCT = 16, LARGEST_CLASS = 4, LONGEST_PRODUCT = 1024;

// Here `exact` means that the term matches just these texts, and one may be empty.
using Literals = RequiredLiterals;

Literals exactly(std::string text) { return {.any_of = {std::move(text)}, .exact = true}; }

// Higher is more selective, and 0 requires nothing.
size_t score(const Literals &literals) {
    size_t shortest = literals.any_of.empty() ? 0 : SIZE_MAX;
    for (const std::string &text : literals.any_of)
        shortest = std::min(shortest, text.size());
    return shortest ? 2 * shortest + literals.at_start + literals.at_end + (literals.any_of.size() == 1) : 0;
}

bool is_only_empty(const Literals &literals) { return literals.any_of.size() == 1 && literals.any_of[0].empty(); }

// Appends `next` to `run`, if the result is still a short list with anchors only at its ends.
bool multiply(Literals &run, const Literals &next) {
    size_t count = run.any_of.size() * next.any_of.size();
    if (!next.exact || count > std::max({LARGEST_PRODUCT, run.any_of.size(), next.any_of.size()}) ||
        (run.at_end && !is_only_empty(next)) || (next.at_start && !is_only_empty(run)) ||
        run.any_of[0].size() > LONGEST_PRODUCT || (count > 1 && next.any_of[0].size() > LONGEST_PRODUCT))
        return false;
    std::vector<std::string> products;
    for (const std::string &head : run.any_of)
        for (const std::string &tail : next.any_of)
            products.push_back(head + tail);
    run.any_of = std::move(products);
    run.at_start |= next.at_start, run.at_end |= next.at_end;
    return true;
}

class LiteralFinder {
  public:
    explicit LiteralFinder(const ParsedPattern &pattern) : pattern(pattern) {}

    Literals of(const Term &term) {
        switch (term.form) {
        case Term::LITERAL:
            return exactly(folded(term.text));
        case Term::CLASS:
            return of_class(term.characters);
        case Term::START:
        case Term::END:
            if (pattern.multiline)
                return {};
            return {
                .any_of = {""}, .at_start = term.form == Term::START, .at_end = term.form == Term::END, .exact = true};
        case Term::GROUP:
        case Term::SEQUENCE:
            return of_sequence(term.parts);
        case Term::CHOICE:
            return of_choice(term.parts);
        case Term::REPEAT:
            return of_repeat(term);
        default:
            return {};
        }
    }

  private:
    const ParsedPattern &pattern;

    std::string folded(Text text) {
        if (!pattern.ignores_case)
            return std::string(text);
        std::string result;
        for (size_t offset = 0; offset < text.size();)
            result += Encoded(fold_case(read_character(text, offset)));
        return result;
    }

    Literals of_class(const CharacterClass &set) {
        if (set.negated || !set.escapes.empty() || !set.subtracted.empty())
            return {};
        Literals result{.exact = true};
        for (CharacterRange range : set.ranges) {
            if (result.any_of.size() + (range.last - range.first) >= LARGEST_CLASS)
                return {};
            for (char32_t character = range.first; character <= range.last; character++)
                result.any_of.push_back(folded(Encoded(character)));
        }
        return result;
    }

    Literals of_sequence(const std::vector<Term> &parts) {
        Literals best, run = exactly("");
        auto consider = [&](Literals &candidate) {
            if (score(candidate) > score(best))
                best = std::move(candidate);
        };
        bool is_one_run = true;
        for (const Term &part : parts) {
            Literals next = of(part);
            if (multiply(run, next))
                continue;
            is_one_run = false;
            consider(run);
            if (!next.exact)
                consider(next), next = exactly("");
            run = std::move(next);
        }
        if (is_one_run)
            return run;
        consider(run);
        return best.exact = false, best;
    }

    Literals of_choice(const std::vector<Term> &branches) {
        Literals result = of(branches[0]);
        for (const Term &branch : std::span(branches).subspan(1)) {
            Literals next = of(branch);
            if (result.any_of.empty() || next.any_of.empty())
                return {};
            result.exact &= next.exact && next.at_start == result.at_start && next.at_end == result.at_end;
            result.at_start &= next.at_start, result.at_end &= next.at_end;
            result.any_of.insert(result.any_of.end(), next.any_of.begin(), next.any_of.end());
        }
        return result;
    }

    Literals of_repeat(const Term &repeat) {
        Literals once = of(repeat.parts[0]);
        if (repeat.least)
            return once.exact &= repeat.most == 1, once;
        if (repeat.most != 1 || !once.exact || once.at_start || once.at_end)
            return {};
        return once.any_of.emplace_back(), once;
    }
};

} // namespace

RequiredLiterals required_literals(const ParsedPattern &pattern) {
    Literals literals = LiteralFinder(pattern).of(pattern.root);
    if (!score(literals))
        return {};
    std::sort(literals.any_of.begin(), literals.any_of.end());
    literals.any_of.erase(std::unique(literals.any_of.begin(), literals.any_of.end()), literals.any_of.end());
    literals.folded = pattern.ignores_case;
    return literals;
}

RequiredLiterals required_literals(Text pattern, Text flags) {
    return required_literals(parse_pattern(pattern, flags));
}

} // namespace xfilter::tree
