// What is known of an expression before any document: its type, how many items it has, what it reads and whether it
// can fail. Each follows from the operands alone, so a tree is analysed as it is built.
#include "xfilter/xpath/syntax.h"

#include <tuple>

#include "xfilter/xpath/functions.h"
#include "xfilter/xpath/types.h"

namespace xfilter::xpath {
namespace {

template <class Test> bool all(Operands operands, Test test) {
    return std::all_of(operands.begin(), operands.end(), [&](const Expr *operand) { return test(*operand); });
}
bool is_single(const Expr &expr) { return expr.single; }
bool is_at_most_one(const Expr &expr) { return expr.at_most_one; }
bool is_nodes(const Expr &expr) { return expr.type == Type::NODE; }
bool is_literal(const Expr &expr) { return expr.form == Form::STRING; }
bool is_condition(const Expr &expr) { return !truth_may_fail(expr); }
bool picks_one(const Expr *predicate) { return predicate->form == Form::NUMBER || is_call(*predicate, Function::LAST); }

void give_one(Expr &expr, Type type) { expr.type = type, expr.single = expr.at_most_one = true; }

// One item, or in 2.0 none if an operand is empty.
void give_one_from_operands(Expr &expr, Type type) {
    give_one(expr, type);
    expr.single = expr.version == Version::V1 || all(expr.operands, is_single);
}

Type type_of_all(Operands operands) {
    std::optional<Type> type;
    for (const Expr *operand : operands)
        if (!is_empty_sequence(*operand))
            type = common_type(type.value_or(operand->type), operand->type);
    return type.value_or(Type::NODE);
}

void inherit(Expr &expr) {
    bool binds = expr.form == Form::FOR || expr.form == Form::SOME || expr.form == Form::EVERY;
    size_t in_own_context = expr.form == Form::STEP                                ? 0
                            : expr.form == Form::PATH || expr.form == Form::FILTER ? 1
                                                                                   : expr.operands.size();
    expr.single = expr.at_most_one = expr.uses_context = expr.uses_document = expr.uses_position = false;
    expr.may_fail = false;
    expr.outermost_variable = expr.form == Form::VARIABLE ? expr.variable : UINT16_MAX;
    for (size_t index = 0; index < expr.operands.size(); index++) {
        const Expr &operand = *expr.operands[index];
        expr.uses_document |= operand.uses_document;
        expr.may_fail |= operand.may_fail;
        if (index < in_own_context)
            expr.uses_context |= operand.uses_context, expr.uses_position |= operand.uses_position;
        if (!binds || operand.outermost_variable < expr.variable)
            expr.outermost_variable = std::min(expr.outermost_variable, operand.outermost_variable);
    }
    expr.uses_variable = expr.outermost_variable != UINT16_MAX;
}

void analyse_step(Expr &step) {
    bool one_attribute = step.axis == Axis::ATTRIBUTE && !step.test.any_uri && !step.test.any_local;
    step.type = Type::NODE;
    step.uses_context = step.uses_document = true;
    step.at_most_one = one_attribute || step.axis == Axis::SELF || step.axis == Axis::PARENT ||
                       std::any_of(step.operands.begin(), step.operands.end(), picks_one);
    step.single = step.axis == Axis::SELF && step.test.kinds == ANY_KIND && step.operands.empty();
    step.may_fail |= !all(step.operands, is_condition);
}

void analyse_path(Expr &path) {
    path.type = path.operands.back()->type;
    path.single = all(path.operands, is_single);
    path.at_most_one = all(path.operands, is_at_most_one);
    path.may_fail |= path.type == Type::ANY || !all(path.operands.first(path.operands.size() - 1), is_nodes);
}

void analyse_filter(Expr &filter) {
    Operands predicates = filter.operands.subspan(1);
    filter.type = filter.operands[0]->type;
    filter.at_most_one =
        filter.operands[0]->at_most_one || std::any_of(predicates.begin(), predicates.end(), picks_one);
    filter.may_fail |= !all(predicates, is_condition);
}

// Far from overflowing, however many are added.
bool is_small_integer(const Expr &expr) {
    if (expr.form == Form::NUMBER)
        return expr.type == Type::INTEGER && expr.text.size() < 12;
    return is_call(expr, Function::COUNT) || is_call(expr, Function::LAST) || is_call(expr, Function::POSITION) ||
           is_call(expr, Function::STRING_LENGTH);
}

void analyse_arithmetic(Expr &expr) {
    if (expr.version == Version::V1)
        return give_one(expr, Type::DOUBLE);
    Type type = expr.operands[0]->type;
    bool is_exact = all(expr.operands, is_small_integer), is_floating = is_numeric(type);
    for (size_t index = 0; index < expr.operators.size(); index++) {
        Operator operation = expr.operators[index];
        const Expr &right = *expr.operands[index + 1];
        type = arithmetic_type(type, operation, right.type).value_or(Type::ANY);
        is_floating &= type == Type::DOUBLE && is_numeric(right.type);
        is_exact &= operation == Operator::ADD || operation == Operator::SUBTRACT ||
                    (operation != Operator::MULTIPLY && right.form == Form::NUMBER && right.number != 0);
    }
    give_one_from_operands(expr, type);
    expr.may_fail |= !(is_exact || is_floating) || !all(expr.operands, is_at_most_one);
}

// A comment, an instruction and a namespace node have a string as their value; any other node an untyped one.
Type atomized(const Expr &expr) {
    if (expr.type != Type::NODE)
        return expr.type;
    const Expr &last = expr.form == Form::PATH ? *expr.operands.back() : expr;
    bool is_untyped =
        last.form == Form::STEP && last.axis != Axis::NAMESPACE && !(last.test.kinds & (COMMENT | INSTRUCTION));
    return is_untyped ? Type::UNTYPED : Type::ANY;
}

Type result_from_argument(const Expr &call) {
    const Expr &argument = *call.operands[0];
    Type type = as_operand(argument.type);
    switch (call.function) {
    case Function::REVERSE:
        return argument.type;
    case Function::DATA:
    case Function::DISTINCT_VALUES:
        return atomized(argument);
    case Function::SUM:
        return common_type(type, call.operands.size() > 1 ? atomized(*call.operands[1]) : Type::INTEGER);
    case Function::AVG:
        return type == Type::INTEGER ? Type::DECIMAL : type;
    case Function::MIN:
    case Function::MAX:
        return type;
    default:
        return is_numeric(type) ? type : Type::NUMERIC;
    }
}

bool may_be_refused(const Expr &argument, Parameter parameter) {
    if (parameter.count == Parameter::TRUTH)
        return truth_may_fail(argument);
    bool has_right_count = parameter.count == Parameter::MANY ||
                           (parameter.count == Parameter::ONE ? argument.single : argument.at_most_one);
    return !has_right_count || argument_fit(argument.type, parameter.type) != Fit::ALWAYS;
}

bool gives_one(const Expr &call, Parameter result) {
    if (call.function == Function::SUM)
        return call.operands.back()->single || call.operands.size() == 1;
    bool needs_zone =
        call.function == Function::TIMEZONE_FROM_DATE || call.function == Function::TIMEZONE_FROM_DATE_TIME;
    return result.count == Parameter::ONE ||
           (result.count == Parameter::OPTIONAL && !needs_zone && all(call.operands, is_single));
}

void analyse_call(Expr &call) {
    const Signature &signature = signature_of(call.function);
    Function function = call.function;
    Parameter result = signature.result;
    call.uses_position |= function == Function::LAST || function == Function::POSITION;
    call.uses_context |= call.uses_position || (function == Function::LANG && call.operands.size() == 1);
    call.uses_document |= function == Function::ID || function == Function::LANG || function == Function::TIMEDIFF ||
                          function == Function::CURRENT_DATE || function == Function::CURRENT_DATE_TIME;
    // The parser has checked a pattern and flags that are literals.
    call.may_fail |= function == Function::REPLACE ||
                     (function == Function::MATCHES && !all(call.operands.subspan(1), is_literal)) ||
                     (function == Function::NORMALIZE_UNICODE && call.operands.size() > 1);
    if (call.version == Version::V1) {
        call.type = result.type == Type::ANY || is_numeric(result.type) ? Type::DOUBLE : result.type;
        call.single = call.at_most_one = call.type != Type::NODE;
        return;
    }
    call.type = result.type == Type::ANY ? result_from_argument(call) : result.type;
    call.single = gives_one(call, result);
    call.at_most_one = result.count != Parameter::MANY || (function == Function::DATA && call.operands[0]->at_most_one);
    call.may_fail |= signature.has(Signature::PARTIAL);
    for (size_t index = 0; index < call.operands.size(); index++)
        call.may_fail |= may_be_refused(*call.operands[index], signature.parameter(index));
}

void analyse(Expr &expr) {
    Operands operands = expr.operands;
    bool is_v2 = expr.version == Version::V2;
    switch (expr.form) {
    case Form::ROOT:
        expr.uses_document = true;
        return give_one(expr, Type::NODE);
    case Form::CONTEXT:
    case Form::VARIABLE:
        expr.uses_context = expr.form == Form::CONTEXT;
        expr.uses_document = may_be_node(expr.type);
        return give_one(expr, is_v2 ? expr.type : Type::NODE);
    case Form::STEP:
        return analyse_step(expr);
    case Form::PATH:
        return analyse_path(expr);
    case Form::FILTER:
        return analyse_filter(expr);
    case Form::UNION:
    case Form::INTERSECT:
    case Form::EXCEPT:
        expr.type = Type::NODE;
        expr.may_fail |= !all(operands, is_nodes);
        return;
    case Form::OR:
    case Form::AND:
        expr.may_fail |= !all(operands, is_condition);
        return give_one(expr, Type::BOOLEAN);
    case Form::COMPARISON:
        expr.may_fail |= is_v2 && general_comparison_fit(operands[0]->type, operands[1]->type) != Fit::ALWAYS;
        return give_one(expr, Type::BOOLEAN);
    case Form::VALUE_COMPARISON:
        expr.may_fail |=
            value_comparison_fit(operands[0]->type, operands[1]->type) != Fit::ALWAYS || !all(operands, is_at_most_one);
        return give_one_from_operands(expr, Type::BOOLEAN);
    case Form::NODE_COMPARISON:
        expr.may_fail |= !all(operands, is_nodes) || !all(operands, is_at_most_one);
        return give_one_from_operands(expr, Type::BOOLEAN);
    case Form::ARITHMETIC:
        return analyse_arithmetic(expr);
    case Form::NEGATIVE: {
        Type type = is_v2 ? as_operand(operands[0]->type) : Type::DOUBLE;
        expr.may_fail |= is_v2 && may_be_refused(*operands[0], {Type::NUMERIC, Parameter::OPTIONAL});
        return give_one_from_operands(expr, is_numeric(type) ? type : Type::NUMERIC);
    }
    case Form::CALL:
        return analyse_call(expr);
    case Form::STRING:
        return give_one(expr, Type::STRING);
    case Form::NUMBER:
        return give_one(expr, !is_v2 || expr.text.empty() || expr.text.find_first_of("eE") != Text::npos ? Type::DOUBLE
                              : expr.text.find('.') != Text::npos ? Type::DECIMAL
                                                                  : Type::INTEGER);
    case Form::SEQUENCE:
        expr.type = type_of_all(operands);
        expr.at_most_one = operands.empty();
        return;
    case Form::RANGE:
        expr.type = Type::INTEGER;
        for (const Expr *bound : operands)
            expr.may_fail |= may_be_refused(*bound, {Type::INTEGER, Parameter::OPTIONAL});
        return;
    case Form::IF:
        expr.type = type_of_all(operands.subspan(1));
        expr.single = all(operands.subspan(1), is_single);
        expr.at_most_one = all(operands.subspan(1), is_at_most_one);
        expr.may_fail |= truth_may_fail(*operands[0]);
        return;
    case Form::FOR:
        expr.type = operands[1]->type;
        expr.single = all(operands, is_single);
        expr.at_most_one = all(operands, is_at_most_one);
        return;
    case Form::SOME:
    case Form::EVERY:
        expr.may_fail |= truth_may_fail(*operands[1]);
        return give_one(expr, Type::BOOLEAN);
    case Form::CAST:
        expr.may_fail |= cast_fit(operands[0]->type, expr.target) != Fit::ALWAYS ||
                         !(expr.allows_empty ? operands[0]->at_most_one : operands[0]->single);
        give_one(expr, expr.target);
        expr.single = operands[0]->single || !expr.allows_empty;
        return;
    case Form::CASTABLE:
        return give_one(expr, Type::BOOLEAN);
    }
}

} // namespace

const Expr *make(Arena &arena, Expr draft, Operands operands) {
    Expr *expr = arena.make(draft);
    expr->operands = arena.copy(operands);
    expr->operators = arena.copy(draft.operators);
    inherit(*expr);
    analyse(*expr);
    return expr;
}

bool is_positional(const Expr &predicate) {
    return predicate.uses_position || is_numeric(predicate.type) || predicate.type == Type::ANY;
}

bool are_alike(const Expr &one, const Expr &other) {
    auto own = [](const Expr &expr) {
        const NodeTest &test = expr.test;
        return std::tie(expr.form, expr.version, expr.type, expr.axis, expr.comparator, expr.function, expr.target,
                        expr.allows_empty, expr.variable, expr.text, test.kinds, test.any_uri, test.any_local, test.uri,
                        test.local);
    };
    auto alike = [](const Expr *left, const Expr *right) { return are_alike(*left, *right); };
    return own(one) == own(other) && one.number == other.number &&
           std::equal(one.operators.begin(), one.operators.end(), other.operators.begin(), other.operators.end()) &&
           std::equal(one.operands.begin(), one.operands.end(), other.operands.begin(), other.operands.end(), alike);
}

bool truth_may_fail(const Expr &expr) {
    bool has_truth = expr.type == Type::BOOLEAN || is_textual(expr.type) || is_numeric(expr.type);
    return expr.type != Type::NODE && !(has_truth && expr.at_most_one);
}

} // namespace xfilter::xpath
