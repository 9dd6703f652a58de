// XPath 2.0's operators on atomic values: Functions and Operators, sections 6, 10 and 17. None takes the empty
// sequence.
#pragma once

#include "xfilter/engines/tree/values/casts.h"

namespace xfilter::tree {

template <class T> bool satisfies(const T &a, Comparator comparator, const T &b) {
    switch (comparator) {
    case Comparator::EQUAL:
        return a == b;
    case Comparator::UNEQUAL:
        return a != b;
    case Comparator::LESS:
        return a < b;
    case Comparator::LESS_OR_EQUAL:
        return a <= b;
    case Comparator::GREATER:
        return a > b;
    default:
        return a >= b;
    }
}

constexpr bool is_equality(Comparator comparator) { return comparator <= Comparator::UNEQUAL; }
// The one that says the same with its operands exchanged.
Comparator mirrored(Comparator);

// Values can be compared if they are of one family: STRING for texts, DOUBLE for numbers, and otherwise the type.
inline Type family_of(const Value &value) {
    return value.is_text() ? Type::STRING : value.is_numeric() ? Type::DOUBLE : value.type;
}

// `eq` and its kin.
bool compare_values(const Value &, Comparator, const Value &);
// One pair of a general comparison, which first converts its operands as that version says.
bool compare_general(const Value &, Comparator, const Value &, Version, Scratch &);
// Values that are `eq` have the same hash.
uint64_t hash_of(const Value &);

double operate(double, Operator, double);
Value operate(Value, Operator, Value, Scratch &);

// An operand of arithmetic: text from the document becomes a double.
inline Value as_operand(const Value &value, Scratch &scratch) {
    return value.type == Type::UNTYPED ? cast(value, Type::DOUBLE, scratch) : value;
}

// These take a number.
Value negated(const Value &);
Value absolute(const Value &);
Value rounded(const Value &, Rounding, int places = 0);

} // namespace xfilter::tree
