#include "xfilter/xpath/parsing/checks.h"

#include "xfilter/engines/tree/evaluator.h"
#include "xfilter/xpath/functions.h"
#include "xfilter/xpath/hints.h"
#include "xfilter/xpath/types.h"

namespace xfilter::xpath {
namespace {

Text described(Type type) {
    constexpr Text WORDS[] = {"a node", "a boolean",  "a string",   "a number", "a number", "a number",
                              "a date", "a dateTime", "a duration", "a string", "a number", "a value"};
    return WORDS[size_t(type)];
}

std::string conversion(Type one, Type other) {
    if (is_textual(one))
        std::swap(one, other);
    if (!is_textual(other))
        return one == Type::DATE || other == Type::DATE ? "Convert one side, as in xs:dateTime(date)." : "";
    if (is_numeric(one))
        return "Convert the text with number(), or write a number without quotes.";
    return one == Type::BOOLEAN ? "Write true() or false() without quotes."
                                : joined({"Convert the text with xs:", TYPE_NAMES[size_t(one)], "()."});
}

void check_comparison(const Expr &expr) {
    const Expr &left = *expr.operands[0], &right = *expr.operands[1];
    // A value comparison with an empty operand is no error.
    bool fails = expr.form == Form::COMPARISON
                     ? general_comparison_fit(left.type, right.type) == Fit::NEVER
                     : expr.single && value_comparison_fit(left.type, right.type) == Fit::NEVER;
    if (fails)
        refuse(expr.extent,
               joined({"XPath 2.0 cannot compare ", described(left.type), " with ", described(right.type)}),
               conversion(left.type, right.type));
}

void check_arithmetic(const Expr &expr) {
    constexpr Text SPELLINGS[] = {"+", "-", "*", "div", "idiv", "mod"};
    if (std::any_of(expr.operands.begin(), expr.operands.end(), [](auto *each) { return is_empty_sequence(*each); }))
        return;
    Type left = expr.operands[0]->type;
    for (size_t index = 0; index < expr.operators.size(); index++) {
        const Expr &right = *expr.operands[index + 1];
        std::optional<Type> result = arithmetic_type(left, expr.operators[index], right.type);
        if (!result) {
            auto is_time = [](Type type) { return type == Type::DATE || type == Type::DATE_TIME; };
            Text fix =
                is_time(left) || is_time(right.type)
                    ? "Times take times of the same type, or durations: xs:dateTime(a) - xs:dayTimeDuration('P1D')."
                    : "Convert text with number(). To join texts, write concat().";
            refuse({expr.extent.start, right.extent.stop},
                   joined({"XPath 2.0 cannot apply ", SPELLINGS[size_t(expr.operators[index])], " to ", described(left),
                           " and ", described(right.type)}),
                   fix);
        }
        left = *result;
    }
}

void check_argument(const Expr &argument, Parameter parameter, Text taker, Text ending = "") {
    if (argument_fit(argument.type, parameter.type) != Fit::NEVER)
        return;
    if (parameter.type == Type::NODE)
        return check_nodes(argument, joined({taker, ending, " takes a path."}));
    if (!argument.single && parameter.count != Parameter::ONE)
        return;
    Text name = TYPE_NAMES[size_t(parameter.type)];
    bool wants_number = parameter.type == Type::NUMERIC || parameter.type == Type::DOUBLE;
    refuse(argument.extent,
           joined({taker, ending, " takes ", parameter.type == Type::INTEGER ? "an integer" : described(parameter.type),
                   " in XPath 2.0, but this is ", described(argument.type)}),
           wants_number ? "Convert it with number()." : joined({"Convert it with xs:", name, "()."}));
}

void check_call(const Expr &call) {
    const Signature &signature = signature_of(call.function);
    Function function = call.function;
    if (call.version == Version::V2)
        for (size_t index = 0; index < call.operands.size(); index++)
            check_argument(*call.operands[index], signature.parameter(index), signature.name, "()");
    else if (signature.has(Signature::TAKES_NODES) && call.operands[0]->type != Type::NODE)
        check_nodes(*call.operands[0], joined({signature.name, "() takes a path."}));
    if ((function == Function::SUM || function == Function::AVG) && call.operands[0]->type != Type::DURATION)
        check_argument(*call.operands[0], {Type::NUMERIC, Parameter::MANY}, signature.name, "()");
    check_literal_pattern(call);
}

} // namespace

void check_nodes(const Expr &expr, Text fix) {
    if (!may_be_node(expr.type))
        refuse(expr.extent, joined({"expected nodes, but this is ", described(expr.type)}), fix);
}

void check_predicate(const Expr &predicate) {
    if (predicate.form != Form::RANGE && (predicate.form != Form::SEQUENCE || predicate.operands.empty()))
        return;
    const Expr &first = *predicate.operands[0], &second = *predicate.operands[1];
    bool are_numbers = first.form == Form::NUMBER && second.form == Form::NUMBER;
    if (predicate.form == Form::RANGE ? are_numbers && first.number < second.number
                                      : first.single && second.single && !may_be_node(first.type))
        refuse(predicate.extent, "a predicate cannot be several values",
               are_numbers ? "Write position() = (1, 2), or position() = (1 to 3)."
                           : "Join conditions with and or or.");
}

void check_literal_pattern(const Expr &call) {
    if (call.function != Function::MATCHES && call.function != Function::REPLACE && call.function != Function::TOKENIZE)
        return;
    const Expr &pattern = *call.operands[1], &last = *call.operands.back();
    bool has_flags = call.operands.size() == signature_of(call.function).most;
    if (pattern.form != Form::STRING || (has_flags && last.form != Form::STRING))
        return;
    try {
        tree::check_pattern(pattern.text, has_flags ? last.text : "");
    } catch (Refusal &refusal) {
        refusal.extent = {pattern.extent.start, (has_flags ? last : pattern).extent.stop};
        throw;
    }
}

void check_operands(const Expr &expr) {
    if (expr.form == Form::CALL)
        return check_call(expr);
    if (expr.version == Version::V1)
        return;
    switch (expr.form) {
    case Form::COMPARISON:
    case Form::VALUE_COMPARISON:
        return check_comparison(expr);
    case Form::NODE_COMPARISON:
        for (const Expr *operand : expr.operands)
            check_nodes(*operand, "is, << and >> compare nodes. Write =, < or > to compare values.");
        return;
    case Form::ARITHMETIC:
        return check_arithmetic(expr);
    case Form::NEGATIVE:
        return check_argument(*expr.operands[0], {Type::NUMERIC, Parameter::OPTIONAL}, "a sign");
    case Form::RANGE:
        for (const Expr *bound : expr.operands)
            check_argument(*bound, {Type::INTEGER, Parameter::OPTIONAL}, "to");
        return;
    case Form::CAST:
        if (const Expr &operand = *expr.operands[0];
            operand.single && cast_fit(operand.type, expr.target) == Fit::NEVER)
            refuse(expr.extent,
                   joined({described(operand.type), " cannot be cast to xs:", TYPE_NAMES[size_t(expr.target)]}));
        return;
    default:
        return;
    }
}

} // namespace xfilter::xpath
