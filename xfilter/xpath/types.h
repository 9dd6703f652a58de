// The rules of XPath 2.0 on static types: which operands fit an operator, a parameter or a cast.
#pragma once

#include <optional>

#include "xfilter/xpath/syntax.h"

namespace xfilter::xpath {

// Whether values of some types are accepted.
enum class Fit : uint8_t { ALWAYS, SOMETIMES, NEVER };

inline bool is_numeric(Type type) {
    return type == Type::DOUBLE || type == Type::INTEGER || type == Type::DECIMAL || type == Type::NUMERIC;
}
inline bool is_textual(Type type) { return type == Type::STRING || type == Type::UNTYPED || type == Type::NODE; }
inline bool may_be_node(Type type) { return type == Type::NODE || type == Type::ANY; }
inline bool is_empty_sequence(const Expr &expr) { return expr.form == Form::SEQUENCE && expr.operands.empty(); }
inline bool is_call(const Expr &expr, Function function) {
    return expr.form == Form::CALL && expr.function == function;
}

// The narrowest type that covers both.
Type common_type(Type, Type);
// The type that a value has in arithmetic.
Type as_operand(Type);
// Nothing if the operator is not defined on these types.
std::optional<Type> arithmetic_type(Type left, Operator, Type right);

Fit general_comparison_fit(Type, Type);
Fit value_comparison_fit(Type, Type);
Fit argument_fit(Type given, Type wanted);
Fit cast_fit(Type from, Type to);

} // namespace xfilter::xpath
