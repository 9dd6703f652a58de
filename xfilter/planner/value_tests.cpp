#include "xfilter/planner/value_tests.h"

#include <utility>

#include "xfilter/engines/tree/evaluator.h"
#include "xfilter/planner/reach.h"
#include "xfilter/xpath/functions.h"
#include "xfilter/xpath/types.h"

namespace xfilter::planner {
namespace {

using tree::Derived;
using xpath::Comparator;
using xpath::Function;
using xpath::Type;
using xpath::Version;
using Syntax = xpath::Form;
using MaybeTest = std::optional<ValueTest>;

bool is_text(Type type) { return type == Type::STRING || type == Type::UNTYPED; }
bool is_time(Type type) { return type == Type::DATE || type == Type::DATE_TIME || type == Type::DURATION; }

Derived value_of(Arena &arena, const Expr &expr) {
    if (expr.form == Syntax::STRING)
        return {Derived::TEXT, expr.text, 0};
    if (expr.form == Syntax::NUMBER && expr.type == Type::DOUBLE)
        return {Derived::NUMBER, {}, expr.number};
    return is_constant(expr) ? tree::constant_value(expr, arena) : Derived{Derived::UNKNOWN, {}, 0};
}

bool has_predicates(const Expr &expr) {
    return (expr.form == Syntax::STEP && !expr.operands.empty()) || expr.form == Syntax::FILTER ||
           std::ranges::any_of(expr.operands, [](const Expr *operand) { return has_predicates(*operand); });
}

// A derivation runs on every node of its name, so it pays only if many queries are likely to have the same one.
// Those with a query's own constants inside, as in `qty * 17` or `count(a[@k = 'x'])`, are not.
bool is_common(const Expr &expr) {
    auto all = [&](auto &&wanted) { return std::ranges::all_of(expr.operands, wanted); };
    if (expr.type == Type::NODE)
        return true;
    if (is_call(expr, Function::COUNT) || is_call(expr, Function::SUM))
        return !has_predicates(expr);
    if (expr.form == Syntax::ARITHMETIC || expr.form == Syntax::NEGATIVE)
        return all([](const Expr *operand) { return !is_constant(*operand) && is_common(*operand); });
    return (expr.form == Syntax::CALL || expr.form == Syntax::CAST || expr.form == Syntax::FILTER) &&
           expr.type != Type::BOOLEAN &&
           all([](const Expr *operand) { return is_constant(*operand) || is_common(*operand); });
}

class Recogniser {
  public:
    Recogniser(Arena &arena, const Expr &condition, bool from_document)
        : arena(arena), condition(condition), version(condition.version), from_document(from_document) {}

    MaybeTest comparison() {
        const Expr *subject = condition.operands[0], *other = condition.operands[1];
        Comparator comparator = condition.comparator;
        if (is_constant(*subject))
            std::swap(subject, other), comparator = mirrored(comparator);
        bool is_general = condition.form == Syntax::COMPARISON;
        auto constants = is_general && other->form == Syntax::SEQUENCE ? other->operands : xpath::Operands(&other, 1);
        if (constants.empty() || (constants.size() > 1 && comparator != Comparator::EQUAL))
            return {};
        test.negated = comparator == Comparator::UNEQUAL;
        test.relation = comparator == Comparator::EQUAL || test.negated ? 0 : relation_of(comparator);
        Type type = constants[0]->type;
        bool as_number = !is_text(type) || (version == Version::V1 && (test.relation || is_numeric(subject->type)));
        if ((test.relation && !as_number) || !are_comparable(subject->type, type, is_general))
            return {};
        test.look = as_number ? Look::NUMBER : Look::STRING;
        for (const Expr *constant : constants)
            if (!(constant->type == type || (is_numeric(type) && is_numeric(constant->type))) || !add(*constant))
                return {};
        if (subject->type == Type::NODE && is_general) {
            test.nodes = subject;
            if (as_number && version == Version::V2)
                test.derivation = cast_of_context(is_numeric(type) ? Type::DOUBLE : type, subject->extent);
        } else if (!derive(*subject) || (from_document && !is_text(subject->type))) {
            return {};
        }
        // Dates and decimals that differ can have the same double. Computed numbers are left to the tree engine too.
        test.exact &= !as_number || (version == Version::V1 && !is_numeric(subject->type));
        test.exact &= !condition.may_fail && (!test.negated || test.nodes || subject->single);
        if (!test.exact && test.relation)
            test.relation |= EQUAL;
        return test.exact || !test.negated ? MaybeTest(std::move(test)) : MaybeTest();
    }

    MaybeTest search(Look look) {
        const Expr *subject = condition.operands[0];
        test.look = look;
        if (!add_text(*condition.operands[1]))
            return look == Look::SUBSTRING ? code_list() : MaybeTest();
        if (is_call(*subject, Function::STRING) && subject->operands[0]->type == Type::NODE && !subject->may_fail)
            subject = subject->operands[0];
        if (subject->type == Type::NODE && !condition.may_fail)
            test.nodes = subject, test.first = true;
        else if (!derive_text(*subject))
            return {};
        test.exact &= !condition.may_fail;
        return std::move(test);
    }

    MaybeTest word() {
        const Expr &subject = *condition.operands[0], &word = *condition.operands[1];
        test.look = Look::SUBSTRING;
        if (!is_text(word.type) || !add_text(*call(Function::WORD_FORM, {&word})) || test.constants[0].text.size() < 3)
            return {};
        test.constants[0].extent = word.extent;
        if (subject.type == Type::NODE)
            test.nodes = &subject, test.derivation = call(Function::WORD_FORM, {context(subject.extent)});
        else if (!is_text(subject.type) || !derive(*call(Function::WORD_FORM, {&subject})))
            return {};
        test.exact &= !condition.may_fail;
        return std::move(test);
    }

    MaybeTest pattern() {
        const Expr &subject = *condition.operands[0];
        Derived pattern = value_of(arena, *condition.operands[1]);
        Derived flags =
            condition.operands.size() > 2 ? value_of(arena, *condition.operands[2]) : Derived{Derived::TEXT};
        if (pattern.sort != Derived::TEXT || flags.sort != Derived::TEXT)
            return {};
        tree::RequiredLiterals required = tree::required_literals(pattern.text, flags.text);
        if (required.any_of.empty() || std::ranges::any_of(required.any_of, &std::string::empty))
            return {};
        test.look = required.at_start ? (required.at_end ? Look::STRING : Look::PREFIX)
                                      : (required.at_end ? Look::SUFFIX : Look::SUBSTRING);
        for (const std::string &literal : required.any_of)
            test.constants.push_back({arena.copy(Text(literal))});
        if (!derive_text(required.folded ? *call(Function::FOLD_CASE, {&subject}) : subject))
            return {};
        test.exact &= required.exact && !condition.may_fail;
        return std::move(test);
    }

  private:
    Arena &arena;
    const Expr &condition;
    Version version;
    bool from_document;
    ValueTest test;

    // contains(' A B ', concat(' ', x, ' ')) also holds for 'A B', so all that is sure is that x starts with a code.
    MaybeTest code_list() {
        const Expr &codes = *condition.operands[0], &padded = *condition.operands[1];
        if (codes.form != Syntax::STRING || !is_call(padded, Function::CONCAT) || padded.operands.size() != 3)
            return {};
        const Expr *before = padded.operands[0], *after = padded.operands[2];
        if (before->form != Syntax::STRING || before->text.size() != 1 || !same_expr(before, after))
            return {};
        Text rest = codes.text.substr(std::min(codes.text.find(after->text), codes.text.size()));
        for (size_t stop; !rest.empty() && (stop = rest.find(after->text, 1)) != Text::npos; rest.remove_prefix(stop))
            test.constants.push_back({rest.substr(1, stop - 1)});
        const Expr *code =
            call(Function::SUBSTRING_BEFORE, {call(Function::CONCAT, {padded.operands[1], after}), after});
        test.look = Look::STRING, test.exact = false;
        return !test.constants.empty() && derive(*code) ? MaybeTest(std::move(test)) : MaybeTest();
    }

    bool are_comparable(Type subject, Type constant, bool is_general) const {
        if (version == Version::V1)
            return subject != Type::BOOLEAN && constant != Type::BOOLEAN;
        if (constant == Type::STRING)
            return subject == Type::NODE || is_text(subject);
        if (subject == Type::NODE)
            return is_general && (is_numeric(constant) || is_time(constant));
        return is_numeric(constant) ? is_numeric(subject) : is_time(constant) && subject == constant;
    }

    bool add(const Expr &constant) {
        Derived value = value_of(arena, constant);
        if (value.sort == Derived::TEXT && test.look == Look::NUMBER)
            value.number = tree::to_number(value.text);
        test.constants.push_back({value.text, value.number, constant.extent});
        return value.sort == Derived::TEXT || value.sort == Derived::NUMBER;
    }

    bool add_text(const Expr &constant) {
        if (is_text(constant.type) && add(constant) && !test.constants.back().text.empty())
            return true;
        test.constants.clear();
        return false;
    }

    // In XPath 1.0 a function takes the first of several nodes. In 2.0 it fails, as a derivation of the nodes does.
    bool derive_text(const Expr &subject) {
        if (subject.form == Syntax::CONTEXT)
            return true;
        if (subject.type == Type::NODE)
            return derive(version == Version::V1 ? *call(Function::STRING, {&subject}) : subject);
        return is_text(subject.type) && derive(subject);
    }

    bool derive(const Expr &subject) {
        if (is_constant(subject) || subject.uses_position || subject.uses_variable || !is_common(subject))
            return false;
        Reach reach = reach_of(subject);
        test.derivation = &subject;
        test.exact &= !subject.may_fail && subject.at_most_one;
        return from_document || !(reach.ancestors || reach.elsewhere);
    }

    const Expr *context(Extent extent) {
        return xpath::make(arena, {.form = Syntax::CONTEXT, .version = version, .type = Type::NODE, .extent = extent});
    }

    const Expr *cast_of_context(Type target, Extent extent) {
        const Expr *operand = context(extent);
        Expr cast{.form = Syntax::CAST, .version = version, .target = target, .allows_empty = true, .extent = extent};
        return make(arena, cast, {&operand, 1});
    }

    const Expr *call(Function function, std::initializer_list<const Expr *> arguments) {
        Expr draft{.form = Syntax::CALL, .version = version, .function = function};
        draft.extent = (*arguments.begin())->extent;
        return make(arena, draft, {arguments.begin(), arguments.size()});
    }
};

} // namespace

bool ValueTest::merges_with(const ValueTest &other) const {
    return !relation && !other.relation && !negated && !other.negated && look == other.look && first == other.first &&
           exact == other.exact && same_expr(nodes, other.nodes) && same_expr(derivation, other.derivation);
}

namespace {

MaybeTest recognised(Arena &arena, const Expr &condition, bool from_document) {
    Recogniser recogniser(arena, condition, from_document);
    if (condition.form == Syntax::COMPARISON || condition.form == Syntax::VALUE_COMPARISON)
        return recogniser.comparison();
    if (condition.form != Syntax::CALL)
        return {};
    bool has_collation = condition.operands.size() > 2;
    switch (condition.function) {
    case Function::CONTAINS:
        return has_collation ? MaybeTest() : recogniser.search(Look::SUBSTRING);
    case Function::STARTS_WITH:
        return has_collation ? MaybeTest() : recogniser.search(Look::PREFIX);
    case Function::ENDS_WITH:
        return has_collation ? MaybeTest() : recogniser.search(Look::SUFFIX);
    case Function::CONTAINS_WORD:
        return recogniser.word();
    case Function::MATCHES:
        return recogniser.pattern();
    default:
        return {};
    }
}

// The chain of functions with `.` in place of the path inside it, or null. Each gives the empty text for the empty
// text.
const Expr *from_its_node(Arena &arena, const Expr &expr, const Expr *&path) {
    using enum Function;
    auto is_child = [](const Expr *step) {
        return step->form == Syntax::STEP &&
               (step->axis == xpath::Axis::CHILD || step->axis == xpath::Axis::ATTRIBUTE) && step->operands.empty();
    };
    if (is_child(&expr) || (expr.form == Syntax::PATH && std::ranges::all_of(expr.operands, is_child)))
        return path = &expr, xpath::make(arena, {.form = Syntax::CONTEXT, .type = Type::NODE, .extent = expr.extent});
    constexpr Function CHAINED[] = {STRING,    NORMALIZE_SPACE,  TRANSLATE,       LOWER_CASE, UPPER_CASE,
                                    SUBSTRING, SUBSTRING_BEFORE, SUBSTRING_AFTER, FOLD_CASE,  WORD_FORM};
    if (expr.form != Syntax::CALL || !std::ranges::count(CHAINED, expr.function) ||
        !std::ranges::all_of(expr.operands.subspan(1), [](const Expr *operand) { return is_constant(*operand); }))
        return nullptr;
    std::vector<const Expr *> operands(expr.operands.begin(), expr.operands.end());
    operands[0] = from_its_node(arena, *operands[0], path);
    return !operands[0] || expr.function == STRING ? operands[0] : make(arena, expr, operands);
}

// In XPath 1.0, lower-case(title) = 'x' says that the first title has lower-case(.) = 'x', as long as the test fails
// for a missing title. That spares the search for the child, and a stream need not keep the parent.
void move_to_node(Arena &arena, ValueTest &test) {
    auto admits_nothing = [&](const Constant &constant) { return test.look == Look::STRING && constant.text.empty(); };
    if (test.nodes || !test.derivation || test.derivation->version != Version::V1 || test.derivation->may_fail ||
        test.negated || std::ranges::any_of(test.constants, admits_nothing))
        return;
    const Expr *path = nullptr;
    if (const Expr *derivation = from_its_node(arena, *test.derivation, path))
        test.nodes = path, test.first = true,
        test.derivation = derivation->form == Syntax::CONTEXT ? nullptr : derivation;
}

} // namespace

std::optional<ValueTest> value_test(Arena &arena, const Expr &condition, bool from_document) {
    MaybeTest test = recognised(arena, condition, from_document);
    if (test)
        move_to_node(arena, *test);
    return test;
}

std::string spelled(const Expr &derivation, Text query) {
    auto [start, stop] = derivation.extent;
    if (derivation.form == Syntax::CONTEXT)
        return ".";
    if ((derivation.form != Syntax::CALL && derivation.form != Syntax::CAST) || derivation.operands.empty())
        return std::string(query.substr(start, stop - start));
    std::string text = derivation.form == Syntax::CAST
                           ? "xs:" + std::string(xpath::TYPE_NAMES[size_t(derivation.target)])
                           : std::string(xpath::signature_of(derivation.function).name);
    for (const char *separator = "("; const Expr *operand : derivation.operands)
        text += std::exchange(separator, ", ") + spelled(*operand, query);
    return text + ")";
}

bool is_constant(const Expr &expr) {
    return !expr.uses_document && !expr.uses_context && !expr.uses_position && !expr.uses_variable;
}

std::optional<double> constant_number(Arena &arena, const Expr &expr) {
    Derived value = value_of(arena, expr);
    if (value.sort == Derived::TEXT && expr.version == Version::V1)
        return tree::to_number(value.text);
    return value.sort == Derived::NUMBER && is_numeric(expr.type) ? std::optional(value.number) : std::nullopt;
}

Comparator mirrored(Comparator comparator) {
    using enum Comparator;
    constexpr Comparator MIRRORED[] = {EQUAL, UNEQUAL, GREATER, GREATER_OR_EQUAL, LESS, LESS_OR_EQUAL};
    return MIRRORED[size_t(comparator)];
}

uint8_t relation_of(Comparator comparator) {
    constexpr uint8_t RELATIONS[] = {EQUAL, EQUAL, LESS, LESS | EQUAL, GREATER, GREATER | EQUAL};
    return RELATIONS[size_t(comparator)];
}

} // namespace xfilter::planner
