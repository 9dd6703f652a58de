#include "xfilter/xpath/advice/adviser.h"

#include "xfilter/xpath/functions.h"
#include "xfilter/xpath/lexer.h"

namespace xfilter::xpath {
namespace {

constexpr size_t MOST_SENTENCES = 5;

bool is_valid(Text xpath, const Options &options) {
    Arena arena;
    try {
        parse(arena, xpath, options);
        return true;
    } catch (const Refusal &) {
        return false;
    }
}

bool looks_like_path(const Expr &expr) {
    return expr.form == Form::STRING && is_local_name(expr.text.substr(expr.text.starts_with('@')));
}

} // namespace

std::vector<std::string> warnings(Text xpath, const Expr &query, const Options &options) {
    Adviser adviser(xpath, options.version != Version::V1);
    adviser.visit(query);
    if (adviser.sentences.empty())
        return {};
    // The rest of a query may be valid only in 1.0.
    if (adviser.used_v2 && !is_valid(adviser.corrected(), options))
        (adviser = Adviser(xpath, false)).visit(query);
    if (!is_valid(adviser.corrected(), options))
        return {};
    for (std::string &sentence : adviser.sentences)
        sentence += " Write: " + adviser.corrected();
    return std::move(adviser.sentences);
}

void Adviser::visit(const Expr &expr) {
    switch (expr.form) {
    case Form::STEP:
    case Form::FILTER:
        for (const Expr *predicate : expr.operands.subspan(expr.form == Form::FILTER))
            check_predicate(*predicate);
        break;
    case Form::PATH:
        check_path(expr);
        break;
    case Form::CALL:
        check_call(expr);
        break;
    case Form::COMPARISON:
        check_comparison(expr);
        break;
    case Form::VALUE_COMPARISON:
        check_value_comparison(expr);
        break;
    case Form::OR:
        check_bare_alternatives(expr);
        [[fallthrough]];
    case Form::AND:
        check_repeated_subject(expr);
        break;
    case Form::CAST:
        check_cast(expr);
        break;
    default:
        break;
    }
    for (const Expr *operand : expr.operands)
        visit(*operand);
}

void Adviser::advise(std::string sentence, Extent extent, std::string replacement) {
    auto place = std::partition_point(edits.begin(), edits.end(),
                                      [&](const Edit &edit) { return edit.extent.stop <= extent.start; });
    if (place != edits.end() && place->extent.start < extent.stop)
        return;
    edits.insert(place, {extent, std::move(replacement)});
    if (sentences.size() < MOST_SENTENCES && std::find(sentences.begin(), sentences.end(), sentence) == sentences.end())
        sentences.push_back(std::move(sentence));
}

std::string Adviser::corrected() const {
    std::string text;
    size_t copied = 0;
    for (const auto &[extent, replacement] : edits) {
        text.append(xpath.substr(copied, extent.start - copied)).append(replacement);
        copied = extent.stop;
    }
    return text.append(xpath.substr(copied));
}

std::string Adviser::operand_text(const Expr &expr) const {
    bool is_tight = expr.form <= Form::FILTER || expr.form == Form::CALL || expr.form == Form::STRING ||
                    expr.form == Form::NUMBER || expr.form == Form::VARIABLE;
    // In XPath 1.0, `..` takes no predicate.
    return is_tight && !text_of(expr).ends_with("..") ? std::string(text_of(expr)) : joined({"(", text_of(expr), ")"});
}

// Of a text that was in a literal, and so lacks one kind of quote unless the query is 2.0.
std::string Adviser::literal(Text text) {
    char quote = text.find('\'') == Text::npos ? '\'' : '"';
    std::string written(1, quote);
    for (char byte : text)
        written.append(byte == quote ? 2 : 1, byte);
    return written + quote;
}

Text Adviser::spelling(Comparator comparator) {
    constexpr Text SPELLINGS[] = {" = ", " != ", " < ", " <= ", " > ", " >= "};
    return SPELLINGS[size_t(comparator)];
}

void Adviser::check_predicate(const Expr &predicate) {
    if (predicate.form == Form::NUMBER && predicate.number == 0)
        advise("Positions count from 1, so [0] selects nothing.", predicate.extent, "1");
    if (predicate.form == Form::STRING && !predicate.text.empty())
        advise(joined({"[", shown(predicate), "] is always true: a text alone tests nothing."}), predicate.extent,
               joined({". = ", text_of(predicate)}));
}

void Adviser::check_path(const Expr &path) {
    const Expr &last = *path.operands.back(), &before = *path.operands[path.operands.size() - 2];
    Text between =
        xpath.substr(before.extent.stop, last.extent.start - std::min(before.extent.stop, last.extent.start));
    size_t slash = between.find('/');
    if (slash == Text::npos || between.find('(') != Text::npos)
        return;
    uint32_t start = before.extent.stop + slash;
    if (last.form == Form::NUMBER)
        advise("A slash does not divide.", {start, last.extent.start}, slash ? "div " : " div ");
    if (before.form == Form::STEP && before.axis == Axis::ATTRIBUTE && last.form == Form::STEP &&
        last.axis == Axis::CHILD && last.test.kinds == TEXT && last.operands.empty())
        advise("An attribute has no text() inside it; it is its own value.", {start, last.extent.stop}, "");
}

void Adviser::check_call(const Expr &call) {
    Function function = call.function;
    Text name = signature_of(function).name;
    if (function == Function::CONTAINS || function == Function::STARTS_WITH || function == Function::ENDS_WITH ||
        function == Function::CONTAINS_WORD) {
        const Expr &subject = *call.operands[0], &part = *call.operands[1];
        if (check_alternatives(call, part) || part.form != Form::STRING)
            return;
        if (looks_like_path(subject))
            advise(joined({shown(subject), " in quotes is that text, and not the node of that name."}), subject.extent,
                   std::string(subject.text));
        if (function != Function::CONTAINS_WORD)
            check_literal(subject, part, false);
    }
    if (function != Function::COUNT && function != Function::EXISTS && function != Function::EMPTY)
        return;
    const Expr &items = *call.operands[0];
    if (looks_like_path(items))
        advise(joined({shown(items), " in quotes is that text, and not the node of that name."}), items.extent,
               std::string(items.text));
    if (items.form == Form::COMPARISON && items.operands[0]->type == Type::NODE && !items.operands[1]->uses_context)
        advise(joined({name, "() of a comparison finds one value, whether it is true or false."}), items.extent,
               joined({operand_text(*items.operands[0]), "[.", spelling(items.comparator),
                       operand_text(*items.operands[1]), "]"}));
}

} // namespace xfilter::xpath
