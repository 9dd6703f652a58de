#include "xfilter/engines/tree/patterns/pattern.h"

#include <ctime>

#include "xfilter/engines/tree/evaluator.h"
#include "xfilter/engines/tree/patterns/terms.h"
#include "xfilter/engines/tree/text/strings.h"
#include "xfilter/engines/tree/text/unicode.h"
#include "xfilter/engines/tree/text/utf8.h"
#include "xfilter/xpath/syntax.h"

namespace xfilter::tree {
namespace {

// A call of RE2 cannot be interrupted, and at worst it moves every state along for every byte.
constexpr size_t MOST_STATE_MOVES = 100'000'000;
constexpr size_t STEPS_FOR_A_CALL = 1000;
// In RE2's instructions. Its own limit is several times this, so what is smaller need not be tried.
constexpr size_t SURELY_COMPILES = 100'000, LARGEST_CATEGORY = 2000, LARGEST_RANGE = 20;

// The sum of the weights of the pattern's leaves, with counts written out or not.
template <class Weigh> size_t total(const Term &term, bool expanded, Weigh weigh) {
    size_t sum = weigh(term);
    for (const Term &part : term.parts)
        sum += total(part, expanded, weigh);
    return expanded ? sum * std::max(1u, term.most == Term::UNBOUNDED ? term.least : term.most) : sum;
}

size_t states_of(const Term &term) { return term.form == Term::LITERAL ? term.text.size() : term.parts.empty(); }

size_t instructions_of(const Term &term) {
    size_t sum = (1 + term.text.size()) * LARGEST_RANGE;
    for (const CharacterClass *set = &term.characters; set;
         set = set->subtracted.empty() ? nullptr : &set->subtracted[0])
        sum += set->escapes.size() * LARGEST_CATEGORY + set->ranges.size() * LARGEST_RANGE;
    return sum;
}

// Where ^ holds, or where it does not.
bool may_be_empty(const Term &term, bool at_line_start = true) {
    auto part_may = [&](const Term &part) { return may_be_empty(part, at_line_start); };
    switch (term.form) {
    case Term::LITERAL:
    case Term::CLASS:
    case Term::DOT:
        return false;
    case Term::START:
        return at_line_start;
    case Term::CHOICE:
        return std::ranges::any_of(term.parts, part_may);
    default:
        return (term.form == Term::REPEAT && !term.least) || std::ranges::all_of(term.parts, part_may);
    }
}

// Whether a match could take in some text, pass a ^ and end there, as in \n^.
bool may_end_at_line_start(const Term &term, bool follows_text) {
    if (term.form == Term::START)
        return follows_text;
    for (size_t index = term.parts.size(); index--;) {
        bool is_later = (term.form == Term::SEQUENCE && index) || term.most > 1;
        if (may_end_at_line_start(term.parts[index], follows_text || is_later))
            return true;
        if (term.form == Term::SEQUENCE && !may_be_empty(term.parts[index]))
            break;
    }
    return false;
}

double thread_seconds() {
    timespec time;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
    return double(time.tv_sec) + double(time.tv_nsec) * 1e-9;
}

ParsedPattern checked(Text pattern, Text flags) {
    ParsedPattern parsed = parse_pattern(pattern, flags);
    // To RE2 a line starts after a final line end too. `occurs_in` can make up for that only if the match is empty.
    if (parsed.multiline && may_end_at_line_start(parsed.root, false))
        throw xpath::Refusal{"with the m flag, a pattern that can end at a ^ after other text is not supported",
                             "Write \\n in place of the ^.",
                             {},
                             true};
    size_t instructions = total(parsed.root, true, instructions_of);
    if (instructions > SURELY_COMPILES &&
        (instructions > 20 * SURELY_COMPILES || !library::Regex(re2_source(parsed)).is_compiled()))
        throw xpath::Refusal{"the pattern " + quoted(pattern) + " is too large",
                             "Use smaller counts, or a smaller class such as [a-z] in place of \\w.",
                             {},
                             true};
    return parsed;
}

} // namespace

void check_pattern(Text pattern, Text flags) { checked(pattern, flags); }

Pattern::Pattern(Text pattern, Text flags) : pattern(pattern), flags(flags) {
    ParsedPattern parsed = checked(pattern, flags);
    literals = required_literals(parsed);
    group_count = parsed.group_count, quoted = parsed.quoted, matches_empty = may_be_empty(parsed.root);
    needs_line_start = parsed.multiline && !may_be_empty(parsed.root, false);
    counted_states = total(parsed.root, true, states_of) - total(parsed.root, false, states_of);
    plain = parsed.root.form == Term::LITERAL && !parsed.ignores_case && literals.exact;
}

// RE2 reads a text once, however many alternatives there are.
bool Pattern::is_quick_to_search(Text text) const {
    constexpr size_t FEW_LITERALS = 16, FEW_BYTES = 1 << 14;
    size_t count = literals.any_of.size();
    return count <= FEW_LITERALS || count * text.size() <= FEW_BYTES;
}

bool Pattern::has_literals(Text text, Scratch &scratch) const {
    if (literals.any_of.empty())
        return true;
    Temporary temporary(scratch);
    if (literals.folded)
        text = fold_case(text, scratch);
    return std::any_of(literals.any_of.begin(), literals.any_of.end(), [&](Text literal) {
        if (literals.at_start)
            return literals.at_end ? text == literal : text.starts_with(literal);
        return literals.at_end ? text.ends_with(literal) : contains(text, literal);
    });
}

const library::Regex &Pattern::regex_for(Text text) const {
    if (counted_states * text.size() > MOST_STATE_MOVES)
        fail({"the counts in the pattern ", tree::quoted(pattern), " are over the limit for a text of ",
              std::to_string(text.size()), " bytes"});
    const library::Regex &made =
        regex.get([&] { return std::make_unique<library::Regex>(re2_source(parse_pattern(pattern, flags))); });
    if (!made.is_compiled())
        fail({"the pattern ", tree::quoted(pattern), " is too large"});
    return made;
}

bool Pattern::occurs_in(Text text, Scratch &scratch, Budget &budget) const {
    if (is_quick_to_search(text)) {
        budget.spend((1 + text.size() / 16) * literals.any_of.size());
        if (bool found = has_literals(text, scratch); !found || literals.exact)
            return found;
    }
    budget.spend(STEPS_FOR_A_CALL + text.size() * (1 + counted_states));
    size_t start = regex_for(text).find(text);
    return start != text.npos && !(needs_line_start && start == text.size() && text.ends_with('\n'));
}

void Pattern::for_each_match(Text text, size_t last_group, Scratch &scratch,
                             const std::function<void(Groups)> &visit) const {
    if (matches_empty)
        fail({"the pattern ", tree::quoted(pattern), " matches the empty text, which replace() and tokenize() forbid"});
    if (plain) {
        Text literal = literals.any_of[0];
        for (size_t offset = 0; (offset = find(text, literal, offset)) != text.npos; offset += literal.size()) {
            Text match = text.substr(offset, literal.size());
            visit({&match, 1});
        }
    } else if (!text.empty() && (!is_quick_to_search(text) || has_literals(text, scratch))) {
        for_each_match_of_re2(text, last_group, visit);
    }
}

// Each search is linear, but with a*b|a each reads to the end of "aaa...". Only the clock can tell.
void Pattern::for_each_match_of_re2(Text text, size_t last_group, const std::function<void(Groups)> &visit) const {
    constexpr double FREE_SECONDS = 0.5, SECONDS_FOR_A_GROUP = 20e-6, SECONDS_FOR_A_BYTE = 1e-6;
    constexpr size_t MATCHES_BETWEEN_CLOCKS = 32;
    size_t matches = 0;
    double started = 0;
    regex_for(text).for_each_match(text, last_group, [&](Groups groups) {
        visit(groups);
        if (++matches % MATCHES_BETWEEN_CLOCKS)
            return;
        double now = thread_seconds(), passed = double(groups[0].data() - text.data());
        started = started ? started : now;
        if (now - started > FREE_SECONDS + SECONDS_FOR_A_GROUP * matches * groups.size() + SECONDS_FOR_A_BYTE * passed)
            fail({"the pattern ", tree::quoted(pattern), " reads so far past each match that it is over the limit"});
    });
}

std::span<const Pattern::Piece> Pattern::parse_replacement(Text replacement, Scratch &scratch) const {
    auto is_special = [&](char byte) { return !quoted && (byte == '$' || byte == '\\'); };
    Piece *pieces = scratch.allocate<Piece>(1 + std::count_if(replacement.begin(), replacement.end(), is_special));
    size_t count = 0, start = 0;
    for (size_t offset = 0; offset < replacement.size(); offset++) {
        if (!is_special(replacement[offset]))
            continue;
        Piece &piece = pieces[count++] = {replacement.substr(start, offset - start)};
        auto next = [&] { return offset + 1 < replacement.size() ? replacement[offset + 1] : '\0'; };
        if (replacement[offset] == '\\' && is_special(next())) {
            start = ++offset;
        } else if (replacement[offset] == '$' && is_digit(next())) {
            // Further digits belong to the number only while there is such a group.
            size_t group = replacement[++offset] - '0';
            while (is_digit(next()) && group * 10 + (next() - '0') <= group_count)
                group = group * 10 + (replacement[++offset] - '0');
            piece.group = group <= group_count ? group : Piece::NO_GROUP;
            start = offset + 1;
        } else {
            fail({"in the replacement ", tree::quoted(replacement), ", write \\$ and \\\\ for those characters"});
        }
    }
    pieces[count++] = {replacement.substr(start)};
    return {pieces, count};
}

} // namespace xfilter::tree
