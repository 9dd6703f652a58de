// The functions that test or give text.
#include <cmath>

#include "xfilter/engines/tree/interpreter.h"
#include "xfilter/engines/tree/text/unicode.h"
#include "xfilter/engines/tree/values/doubles.h"

namespace xfilter::tree {
namespace {

// A match that comes from RE2 takes as long as making this many items.
constexpr size_t ITEMS_FOR_A_MATCH = 32;

} // namespace

bool Interpreter::text_test(const Program &call, const Focus &focus) {
    // contains(' A B ', concat(' ', code, ' '))
    if (const CodeList *codes = call.prepared_as<CodeList>())
        if (Text code = string_of(argument(call[1], 1, focus), call[1].is.version, scratch);
            code.find(' ') == code.npos)
            return codes->has(code);
    Text text = text_argument(call, 0, focus);
    if (call.is_call(Function::MATCHES))
        return pattern_of(call, 2, focus).occurs_in(text, scratch, *budget);
    Text part = text_argument(call, 1, focus);
    return call.is_call(Function::CONTAINS)      ? contains(text, part)
           : call.is_call(Function::STARTS_WITH) ? text.starts_with(part)
                                                 : text.ends_with(part);
}

bool Interpreter::contains_word(const Program &call, const Focus &focus) {
    const std::string *prepared = call.prepared_as<std::string>();
    Text phrase = prepared ? *prepared : word_form(text_argument(call, 1, focus), scratch);
    return !phrase.empty() && any_atom(call[0], focus, [&](const Value &value) {
        Temporary temporary(scratch);
        Text text = string_of(value, call.is.version, scratch);
        budget->spend(text.size() / 2);
        return contains(word_form(text, scratch), phrase);
    });
}

Text Interpreter::text_function(const Program &call, const Focus &focus) {
    using enum Function;
    Function function = call.is.function;
    if (function == STRING)
        return string_of(argument(call, 0, focus), call.is.version, scratch);
    if (function == CONCAT || function == STRING_JOIN)
        return join(call, focus);
    if (function == REPLACE)
        return replace(call, focus);
    Text text = text_argument(call, 0, focus);
    switch (function) {
    case SUBSTRING_BEFORE:
    case SUBSTRING_AFTER: {
        Text part = text_argument(call, 1, focus);
        size_t offset = find(text, part);
        return offset == text.npos            ? Text()
               : function == SUBSTRING_BEFORE ? text.substr(0, offset)
                                              : text.substr(offset + part.size());
    }
    case SUBSTRING: {
        double first = round_half_up(number_argument(call, 1, focus));
        return substring(text, first,
                         call.operand_count > 2 ? first + round_half_up(number_argument(call, 2, focus)) : INFINITY);
    }
    case NORMALIZE_SPACE:
        return normalize_space(text, scratch);
    case TRANSLATE: {
        if (const Translation *prepared = call.prepared_as<Translation>())
            return prepared->apply(text, scratch);
        Text from = text_argument(call, 1, focus, false), to = text_argument(call, 2, focus, false);
        return Translation(from, to).apply(text, scratch);
    }
    case LOWER_CASE:
        return lower_case(text, scratch);
    case UPPER_CASE:
        return upper_case(text, scratch);
    case FOLD_CASE:
        return fold_case(text, scratch);
    case WORD_FORM:
        return word_form(text, scratch);
    default:
        return normalize_unicode(text, call.operand_count > 1 ? text_argument(call, 1, focus, false) : "NFC", scratch);
    }
}

Text Interpreter::join(const Program &call, const Focus &focus) {
    bool is_concat = call.is_call(Function::CONCAT);
    Values items = is_concat ? Values() : atoms(call[0], focus);
    Text separator = is_concat ? Text() : text_argument(call, 1, focus, false);
    size_t count = is_concat ? call.operand_count : items.size(), size = 0;
    Text *parts = scratch.allocate<Text>(count);
    for (size_t index = 0; index < count; index++) {
        parts[index] = is_concat ? string_of(argument(call, index, focus), call.is.version, scratch)
                                 : as_text_argument(call, items[index]);
        size += parts[index].size() + (index ? separator.size() : 0);
    }
    TextBuilder result(scratch, size);
    budget->spend(count + size / 8);
    for (size_t index = 0; index < count; index++)
        result.append(index ? separator : Text()), result.append(parts[index]);
    return result.finish();
}

// A computed pattern lasts until the next is asked for.
const Pattern &Interpreter::pattern_of(const Program &call, size_t flags_index, const Focus &focus) {
    constexpr size_t STEPS_TO_COMPILE = 10'000;
    if (const Pattern *prepared = call.prepared_as<Pattern>())
        return *prepared;
    Text pattern = text_argument(call, 1, focus, false);
    Text flags = call.operand_count > flags_index ? text_argument(call, flags_index, focus, false) : Text();
    if (!computed_pattern || !computed_pattern->is(pattern, flags)) {
        budget->spend(STEPS_TO_COMPILE);
        try {
            computed_pattern = std::make_unique<Pattern>(pattern, flags);
        } catch (const xpath::Refusal &refusal) {
            fail({refusal.cause});
        }
    }
    return *computed_pattern;
}

// Visits the text before each match, then the match, and at last the rest.
void Interpreter::split(Text text, const Pattern &pattern, size_t last_group, Visitor<Text> between,
                        Visitor<Pattern::Groups> match) {
    const char *start = text.data();
    pattern.for_each_match(text, last_group, scratch, [&](Pattern::Groups groups) {
        make_items(pattern.is_plain_text() ? 1 : ITEMS_FOR_A_MATCH * groups.size());
        budget->spend(pattern.is_plain_text() ? 1 : text.size() / 64);
        between({start, groups[0].data()}), match(groups);
        start = groups[0].data() + groups[0].size();
    });
    between({start, text.data() + text.size()});
}

Text Interpreter::replace(const Program &call, const Focus &focus) {
    Text text = text_argument(call, 0, focus), replacement = text_argument(call, 2, focus, false);
    const Pattern &pattern = pattern_of(call, 3, focus);
    std::span<const Pattern::Piece> pieces = pattern.parse_replacement(replacement, scratch);
    size_t last_group = 0;
    for (const Pattern::Piece &piece : pieces)
        last_group = piece.group == piece.NO_GROUP ? last_group : std::max(last_group, piece.group);
    TextBuilder result(scratch, text.size());
    auto write_replacement = [&](Pattern::Groups groups) {
        make_items(pieces.size() - 1);
        for (const Pattern::Piece &piece : pieces)
            result.append(piece.text), result.append(piece.group == piece.NO_GROUP ? Text() : groups[piece.group]);
        return false;
    };
    split(text, pattern, last_group, [&](Text kept) { return result.append(kept), false; }, write_replacement);
    return result.finish();
}

void Interpreter::push_tokens(const Program &call, const Focus &focus) {
    Text text = text_argument(call, 0, focus);
    auto push_token = [&](Text token) { return !text.empty() && (push(Value::of_string(token)), false); };
    split(text, pattern_of(call, 2, focus), 0, push_token, [](Pattern::Groups) { return false; });
}

} // namespace xfilter::tree
