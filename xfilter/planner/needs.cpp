// The paths that a condition needs, where the index cannot test the condition itself.

#include "xfilter/planner/lowering.h"

namespace xfilter::planner {
namespace {

using xpath::Comparator;
using xpath::Function;
using xpath::Type;
using Syntax = xpath::Form;
using Paths = std::vector<const Expr *>;

bool is_call(const Expr &expr, std::initializer_list<Function> functions) {
    return expr.form == Syntax::CALL && std::ranges::count(functions, expr.function);
}

bool is_some_text(const Expr &expr) { return expr.form == Syntax::STRING && !expr.text.empty(); }

// Without these, the expression is the empty string or the empty sequence.
void for_text(Paths &paths, const Expr &expr) {
    using enum Function;
    if (is_call(expr,
                {STRING, NORMALIZE_SPACE, TRANSLATE, SUBSTRING, SUBSTRING_BEFORE, SUBSTRING_AFTER, NAME, LOCAL_NAME,
                 NAMESPACE_URI, LOWER_CASE, UPPER_CASE, REPLACE, TOKENIZE, STRING_JOIN, DATA, DISTINCT_VALUES}))
        for_text(paths, *expr.operands[0]);
    else if (expr.type == Type::NODE)
        paths.push_back(&expr);
}

// Without these, it is one of those two, or NaN.
void for_number(Paths &paths, const Expr &expr) {
    using enum Function;
    bool passes_on = expr.form == Syntax::ARITHMETIC || expr.form == Syntax::NEGATIVE || expr.form == Syntax::CAST ||
                     is_call(expr, {NUMBER, FLOOR, CEILING, ROUND, ABS, MIN, MAX, AVG, PARSE_IETF_DATE});
    if (!passes_on)
        return for_text(paths, expr);
    for (const Expr *operand : expr.operands)
        if (operand->type != Type::BOOLEAN)
            for_number(paths, *operand);
}

void against(Paths &paths, Arena &arena, const Expr &subject, Comparator comparator, const Expr &other) {
    if (other.type == Type::BOOLEAN || subject.type == Type::BOOLEAN)
        return;
    if (subject.type == Type::NODE)
        return paths.push_back(&subject);
    if (comparator == Comparator::UNEQUAL)
        return;
    std::optional<double> bound = constant_number(arena, other);
    if (is_call(subject, {Function::COUNT}) && subject.operands[0]->type == Type::NODE) {
        if (bound && !related(0, relation_of(comparator), *bound))
            paths.push_back(subject.operands[0]);
        return;
    }
    // A missing text is still equal to the empty one and, in XPath 2.0, less than any other.
    bool is_text = subject.type == Type::STRING || subject.type == Type::UNTYPED || subject.type == Type::ANY;
    if (!is_text || (comparator == Comparator::EQUAL && is_some_text(other)) ||
        (subject.version == xpath::Version::V1 && (comparator != Comparator::EQUAL || other.type == Type::DOUBLE)))
        for_number(paths, subject);
}

} // namespace

void append_needed(Paths &paths, Arena &arena, const Expr &condition) {
    using enum Function;
    xpath::Operands operands = condition.operands;
    switch (condition.form) {
    case Syntax::COMPARISON:
    case Syntax::VALUE_COMPARISON:
        against(paths, arena, *operands[0], condition.comparator, *operands[1]);
        return against(paths, arena, *operands[1], mirrored(condition.comparator), *operands[0]);
    case Syntax::SOME:
    case Syntax::FOR:
        if (operands[0]->type == Type::NODE)
            paths.push_back(operands[0]);
        return;
    case Syntax::PATH:
        operands = operands.first(operands.size() - 1);
        paths.push_back(operands.size() == 1 ? operands[0] : make(arena, condition, operands));
        return;
    default:
        if (is_call(condition, {CONTAINS, STARTS_WITH, ENDS_WITH}) && is_some_text(*operands[1]))
            for_text(paths, *operands[0]);
        else if (is_call(condition, {COUNT, EXISTS, BAND}) && operands[0]->type == Type::NODE)
            paths.push_back(operands[0]);
        else if (condition.type == Type::STRING)
            for_text(paths, condition);
    }
}

} // namespace xfilter::planner
