// Conditions that the index can look up: a value of a node, or a value derived from it, against constants.
//
//     price < 30                                 nodes price, RANGE
//     contains(lower-case(title), 'storm')       the first title, derivation lower-case(.), SUBSTRING
//     contains-word(title, 'Storm')              nodes title, derivation WORD_FORM(.), SUBSTRING ' storm '
//     matches(title, 'storm|gale.*force', 'i')   the same with FOLD_CASE(.), 'storm' or 'force', not exact
//     qty * price > 1000                         derivation qty * price, RANGE, not exact
#pragma once

#include "xfilter/planner/draft.h"

namespace xfilter::planner {

struct Constant {
    Text text;
    double number = 0;
    Extent extent;
};

struct ValueTest {
    const Expr *nodes = nullptr;      // any of these passes. Null for the context node
    bool first = false;               // only the first of them counts
    const Expr *derivation = nullptr; // evaluated from such a node. Null for its string-value
    Look look = Look::STRING;
    uint8_t relation = 0; // if set, this is a range and not a look-up
    bool negated = false; // != holds for a node that fails the test
    // Otherwise the condition only implies the test, or fails with an error where the derivation does.
    bool exact = true;
    std::vector<Constant> constants; // any of them

    // Whether the two can be one test, with the constants of both.
    bool merges_with(const ValueTest &) const;
};

std::optional<ValueTest> value_test(Arena &, const Expr &condition, bool from_document);

// A derivation for a reader: the user's words, inside the functions that the planner has put around them.
std::string spelled(const Expr &derivation, Text query);

bool is_constant(const Expr &);
// As in XPath 1.0. Nothing for a boolean, or if it is not constant.
std::optional<double> constant_number(Arena &, const Expr &);

xpath::Comparator mirrored(xpath::Comparator);
// != gives EQUAL, to be negated.
uint8_t relation_of(xpath::Comparator);

} // namespace xfilter::planner
