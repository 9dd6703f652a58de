#include "xfilter/engines/tree/evaluator.h"
#include "xfilter/xpath/advice/adviser.h"
#include "xfilter/xpath/functions.h"
#include "xfilter/xpath/lexer.h"

namespace xfilter::xpath {
namespace {

using enum Comparator;

bool is_literal(const Expr *expr) { return expr->form == Form::STRING || expr->form == Form::NUMBER; }
bool is_ordering(const Expr &expr) { return expr.form == Form::COMPARISON && expr.comparator > UNEQUAL; }

// A test of something against a literal.
bool is_test(const Expr &expr, Comparator comparator) {
    return expr.form == Form::COMPARISON && expr.comparator == comparator && !is_literal(expr.operands[0]) &&
           is_literal(expr.operands[1]);
}

// Whether the text has something that the call never gives.
bool is_impossible_result(const Expr &call, Text text, bool is_whole) {
    auto has = [&](auto test) { return std::any_of(text.begin(), text.end(), test); };
    switch (call.function) {
    case Function::LOWER_CASE:
        return has([](char byte) { return uint8_t(byte) > 0x7F || ('A' <= byte && byte <= 'Z'); });
    case Function::UPPER_CASE:
        return has([](char byte) { return uint8_t(byte) > 0x7F || ('a' <= byte && byte <= 'z'); });
    case Function::NORMALIZE_SPACE:
        return is_whole && (text.starts_with(' ') || text.ends_with(' ') || text.find("  ") != Text::npos);
    case Function::TRANSLATE: {
        const Expr &from = *call.operands[1], &to = *call.operands[2];
        auto is_gone = [&](char byte) {
            return uint8_t(byte) < 0x80 && from.text.find(byte) != Text::npos && to.text.find(byte) == Text::npos;
        };
        return from.form == Form::STRING && to.form == Form::STRING && has(is_gone);
    }
    default:
        return false;
    }
}

} // namespace

void Adviser::check_comparison(const Expr &test) {
    const Expr *subject = test.operands[0], *other = test.operands[1];
    Comparator comparator = test.comparator;
    if (is_ordering(test) && is_ordering(*subject) && test.version == Version::V1)
        return advise("Comparisons do not chain: the second is given the first one's true or false.", test.extent,
                      joined({text_of(*subject), " and ", operand_text(*subject->operands[1]), spelling(comparator),
                              operand_text(*other)}));
    if (!subject->uses_document) {
        constexpr Comparator MIRRORED[] = {EQUAL, UNEQUAL, GREATER, GREATER_OR_EQUAL, LESS, LESS_OR_EQUAL};
        std::swap(subject, other), comparator = MIRRORED[size_t(comparator)];
    }
    if (!subject->uses_document || check_ordering(test, *subject, comparator, *other) || is_ordering(test))
        return;
    if (check_alternatives(test, *other) || check_truth_value(test, *subject, *other))
        return;
    for (const Expr *each : other->form == Form::SEQUENCE ? other->operands : Operands(&other, 1))
        if (each->form == Form::STRING)
            check_literal(*subject, *each, true);
    if (is_call(*subject, Function::SUBSTRING) && other->form == Form::STRING)
        check_substring(*subject, *other);
}

bool Adviser::check_truth_value(const Expr &test, const Expr &subject, const Expr &other) {
    bool is_call_in_v1 =
        test.version == Version::V1 && (is_call(other, Function::TRUE) || is_call(other, Function::FALSE));
    bool is_name = other.form == Form::STEP && (text_of(other) == "true" || text_of(other) == "false");
    if (is_call_in_v1 && subject.type == Type::NODE) {
        Text value = signature_of(other.function).name;
        advise(joined({"In XPath 1.0, ", shown(test), " tests only whether ", shown(subject),
                       " is there, whatever its text."}),
               other.extent, literal(value));
    } else if (is_name) {
        advise(joined({text_of(other), " without quotes is a child element of that name."}), other.extent,
               subject.type == Type::BOOLEAN ? joined({text_of(other), "()"}) : literal(text_of(other)));
    }
    return is_call_in_v1 || is_name;
}

// lower-case(title) = 'Storm', and its kin.
void Adviser::check_literal(const Expr &subject, const Expr &wanted, bool is_whole) {
    if (subject.form != Form::CALL || !is_impossible_result(subject, wanted.text, is_whole))
        return;
    Arena arena;
    std::span<const Expr *> arguments = arena.copy(subject.operands);
    arguments[0] = &wanted;
    tree::Derived result = tree::constant_value(*make(arena, subject, arguments), arena);
    if (result.sort == tree::Derived::TEXT && result.text != wanted.text && !result.text.empty())
        advise(joined({"What ", signature_of(subject.function).name, "() gives here never has the text ", shown(wanted),
                       "."}),
               wanted.extent, literal(result.text));
}

void Adviser::check_substring(const Expr &substring, const Expr &wanted) {
    const Expr &start = *substring.operands[1], &length = *substring.operands.back();
    size_t size = count_characters(wanted.text);
    if (substring.operands.size() < 3 || start.form != Form::NUMBER || length.form != Form::NUMBER ||
        length.number - (start.number == 0) + 0.5 >= size)
        return;
    advise(joined({shown(substring), " is always shorter than ", shown(wanted), ". Characters count from 1."}),
           substring.extent,
           joined({"substring(", text_of(*substring.operands[0]), ", ", start.number == 0 ? "1" : text_of(start), ", ",
                   std::to_string(size), ")"}));
}

// a = ('x' or 'y'), and contains(a, 'x' or 'y').
bool Adviser::check_alternatives(const Expr &test, const Expr &choices) {
    if ((choices.form != Form::OR && choices.form != Form::AND) ||
        !std::all_of(choices.operands.begin(), choices.operands.end(), is_literal))
        return false;
    Text before = xpath.substr(test.extent.start, choices.extent.start - test.extent.start);
    Text after = xpath.substr(choices.extent.stop, test.extent.stop - choices.extent.stop);
    if (choices.operands.size() * (before.size() + after.size()) > 1 << 16)
        return false;
    if (test.form == Form::COMPARISON && before.ends_with('(') && after == ")")
        before.remove_suffix(1), after = "";
    Text word =
        choices.form == Form::AND || (test.form == Form::COMPARISON && test.comparator == UNEQUAL) ? " and " : " or ";
    std::string tests;
    for (const Expr *choice : choices.operands)
        tests += joined({tests.empty() ? "(" : word, before, text_of(*choice), after});
    advise(joined({shown(choices), " is the one value true, and not a list."}), test.extent, tests + ")");
    return true;
}

// a = 'x' or 'y'
void Adviser::check_bare_alternatives(const Expr &either) {
    const Expr *subject = nullptr;
    for (const Expr *operand : either.operands)
        if (!is_literal(operand))
            subject = is_test(*operand, EQUAL) && text_of(*operand->operands[0]).size() < 200 ? operand->operands[0]
                                                                                              : nullptr;
        else if (subject)
            advise("A value alone after or is not compared with anything.", operand->extent,
                   joined({operand_text(*subject), " = ", text_of(*operand)}));
}

// @k != 'x' or @k != 'y', and @k = 'x' and @k = 'y'. Several nodes could meet the second.
void Adviser::check_repeated_subject(const Expr &tests) {
    bool is_or = tests.form == Form::OR;
    const Expr &first = *tests.operands[0];
    for (const Expr *test : tests.operands)
        if (!is_test(*test, is_or ? UNEQUAL : EQUAL) || !are_alike(*test->operands[0], *first.operands[0]))
            return;
    const Expr &subject = *first.operands[0], &one = *first.operands[1], &other = *tests.operands[1]->operands[1];
    bool differ =
        one.form == other.form && (one.form == Form::STRING ? one.text != other.text : one.number != other.number);
    if (!differ || !(is_or || subject.at_most_one))
        return;
    std::string corrected;
    for (const Expr *test : tests.operands)
        corrected += joined({corrected.empty() ? "" : is_or ? " and " : " or ", text_of(*test)});
    advise(is_or ? joined({"Any value of ", shown(subject),
                           " differs from one of these, so the test is true of them all."})
                 : joined({shown(subject), " cannot have two values at once."}),
           tests.extent, corrected);
}

void Adviser::check_value_comparison(const Expr &test) {
    const Expr &left = *test.operands[0], &right = *test.operands[1];
    if (value_comparison_fit(left.type, right.type) != Fit::NEVER) {
        if (test.comparator <= UNEQUAL && right.form == Form::STRING)
            check_literal(left, right, true);
        return;
    }
    const Expr &text = is_textual(left.type) ? left : right, &typed = is_textual(left.type) ? right : left;
    if (!is_textual(text.type))
        return;
    Text type = is_numeric(typed.type) ? "double" : TYPE_NAMES[size_t(typed.type)];
    if (text.type == Type::STRING)
        advise(joined({shown(test), " is an error: ", shown(text), " is a string, and the other side is not."}),
               text.extent, joined({"xs:", type, "(", text_of(text), ")"}));
    else
        advise(joined({shown(test), " is an error: eq and its kin take a node's text as a string."}), test.extent,
               joined({operand_text(left), spelling(test.comparator), operand_text(right)}));
}

} // namespace xfilter::xpath
