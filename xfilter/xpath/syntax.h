// The syntax tree of a query, with abbreviations expanded and prefixes resolved. It lives in an Arena. Chains of one
// operator and the steps of a path are flat, so the tree is no deeper than the query's brackets.
#pragma once

#include <string>

#include "xfilter/native/arena.h"

namespace xfilter::xpath {

enum class Version : uint8_t { AUTO, V1, V2 };

// clang-format off
enum class Axis : uint8_t {
    CHILD, DESCENDANT, DESCENDANT_OR_SELF, SELF, ATTRIBUTE, PARENT, ANCESTOR, ANCESTOR_OR_SELF,
    FOLLOWING_SIBLING, PRECEDING_SIBLING, FOLLOWING, PRECEDING, NAMESPACE,
};

// The static type of an expression's items. XPath 1.0 has only NODE, BOOLEAN, STRING and DOUBLE.
enum class Type : uint8_t {
    NODE, BOOLEAN, STRING, DOUBLE, INTEGER, DECIMAL, DATE, DATE_TIME, DURATION, UNTYPED,
    NUMERIC, // one of the three, known only at run time
    ANY,
};

enum class Form : uint8_t {
    ROOT,    // the document node
    CONTEXT, // `.`, in both versions
    STEP,    // axis and test, from the context. Operands: predicates. `//` is a descendant-or-self::node() step
    PATH,    // two or more operands, each evaluated from what the one before selects
    FILTER,  // operands: a primary, then its predicates
    UNION, INTERSECT, EXCEPT,
    OR, AND,
    COMPARISON,       // general: = != < <= > >=
    VALUE_COMPARISON, // eq and its kin
    NODE_COMPARISON,  // is, << and >>, as EQUAL, LESS and GREATER
    ARITHMETIC,       // operators of one precedence, applied from the left
    NEGATIVE,
    CALL,     // an argument that defaults to `.` is filled in
    STRING,   // text
    NUMBER,   // number, and text as written. The type is DOUBLE in 1.0
    SEQUENCE, // (a, b), and () with no operands
    RANGE, IF,
    FOR, SOME, EVERY, // one variable each. Operands: its sequence, then the body
    VARIABLE,
    CAST, CASTABLE, // to `target`. A constructor is a CAST that allows the empty sequence
};

enum class Comparator : uint8_t { EQUAL, UNEQUAL, LESS, LESS_OR_EQUAL, GREATER, GREATER_OR_EQUAL };
enum class Operator : uint8_t { ADD, SUBTRACT, MULTIPLY, DIVIDE, INTEGER_DIVIDE, MODULO };

enum class Function : uint8_t {
    // XPath 1.0
    LAST, POSITION, COUNT, ID, LOCAL_NAME, NAMESPACE_URI, NAME, STRING, CONCAT, STARTS_WITH, CONTAINS, SUBSTRING_BEFORE,
    SUBSTRING_AFTER, SUBSTRING, STRING_LENGTH, NORMALIZE_SPACE, TRANSLATE, BOOLEAN, NOT, TRUE, FALSE, LANG, NUMBER, SUM,
    FLOOR, CEILING, ROUND,
    // XPath 2.0
    LOWER_CASE, UPPER_CASE, ENDS_WITH, MATCHES, REPLACE, TOKENIZE, STRING_JOIN, NORMALIZE_UNICODE, COMPARE, EXISTS,
    EMPTY, DISTINCT_VALUES, INDEX_OF, REVERSE, DATA, MIN, MAX, AVG, ABS, ROUND_HALF_TO_EVEN, CURRENT_DATE_TIME,
    CURRENT_DATE, YEAR_FROM_DATE_TIME, MONTH_FROM_DATE_TIME, DAY_FROM_DATE_TIME, HOURS_FROM_DATE_TIME,
    MINUTES_FROM_DATE_TIME, SECONDS_FROM_DATE_TIME, TIMEZONE_FROM_DATE_TIME, YEAR_FROM_DATE, MONTH_FROM_DATE,
    DAY_FROM_DATE, TIMEZONE_FROM_DATE, PARSE_IETF_DATE,
    // Extensions
    CONTAINS_WORD, TIMEDIFF, BAND,
    // Only the planner writes these. They take one argument, as lower-case does.
    FOLD_CASE, // what the `i` flag ignores is made equal, character for character
    WORD_FORM, // contains-word(a, b) is contains(WORD_FORM(a), WORD_FORM(b))
};
// clang-format on

struct NodeTest {
    uint8_t kinds = ANY_KIND; // a mask of Kind. A name test has ELEMENT, or ATTRIBUTE on that axis
    bool any_uri = true, any_local = true;
    Text uri, local; // `local` is also an instruction's target
    Text written;    // a name test as the user wrote it
};

// Byte offsets in the user's text.
struct Extent {
    uint32_t start = 0, stop = 0;
};

struct Expr;
using Operands = std::span<const Expr *const>;

struct Expr {
    Form form = Form::CONTEXT;
    Version version = Version::V1; // whose conversions apply to the operands. Never AUTO
    Type type = Type::ANY;
    bool single = false;        // exactly one item, whatever the document
    bool at_most_one = false;   // one item or none
    bool uses_context = false;  // reads the context item. ROOT does not
    bool uses_document = false; // reads the document in any way, or the current time
    bool uses_position = false; // calls position() or last() for its own context
    bool uses_variable = false; // has a free variable
    bool may_fail = false;      // some document could make it raise an error. Limits aside
    Axis axis = Axis::CHILD;
    Comparator comparator = Comparator::EQUAL;
    Function function = Function::TRUE;
    Type target = Type::ANY;
    bool allows_empty = false; // the `?` of a cast
    uint16_t variable = 0;     // of FOR, SOME, EVERY and VARIABLE: how many other variables are in scope at its binding
    uint16_t outermost_variable = UINT16_MAX; // the lowest of its free variables
    Extent extent;
    NodeTest test;
    Text text;
    double number = 0;
    std::span<const Operator> operators; // one between each pair of operands
    Operands operands;
};

// Copies the draft and the operands into the arena, and works out `type`, `single`, `may_fail` and the `uses_` flags
// from them. A VARIABLE's type, and a CONTEXT's, are taken from the draft.
const Expr *make(Arena &, Expr draft, Operands operands = {});

// Whether a predicate depends on its node's position: it calls position() or last(), or may give a number.
bool is_positional(const Expr &predicate);

// Whether they are the same expression, wherever each stands in the text.
bool are_alike(const Expr &, const Expr &);

// Whether taking its effective boolean value could raise an error, apart from its own.
bool truth_may_fail(const Expr &);

// Becomes Python's QueryError, or UnsupportedQuery.
struct Refusal {
    std::string cause, fix;
    Extent extent;
    bool unsupported = false;
    std::string query; // The text in which the extent is underlined. Without it the message has no excerpt.
};

} // namespace xfilter::xpath
