#include "xfilter/xpath/functions.h"

namespace xfilter::xpath {
namespace {

using enum Signature::Trait;
using enum Parameter::Count;
using F = Function;

constexpr Parameter ITEMS{Type::ANY, MANY}, ITEM{Type::ANY, ONE}, MAYBE_ITEM{Type::ANY, OPTIONAL};
constexpr Parameter CONDITION{Type::ANY, TRUTH}, BOOLEAN{Type::BOOLEAN, ONE};
constexpr Parameter NODES{Type::NODE, MANY}, NODE{Type::NODE, ONE}, MAYBE_NODE{Type::NODE, OPTIONAL};
constexpr Parameter STRINGS{Type::STRING, MANY}, STRING{Type::STRING, ONE}, MAYBE_STRING{Type::STRING, OPTIONAL};
constexpr Parameter INTEGERS{Type::INTEGER, MANY}, INTEGER{Type::INTEGER, ONE}, MAYBE_INTEGER{Type::INTEGER, OPTIONAL};
constexpr Parameter DOUBLE{Type::DOUBLE, ONE}, MAYBE_DOUBLE{Type::DOUBLE, OPTIONAL};
constexpr Parameter MAYBE_NUMBER{Type::NUMERIC, OPTIONAL}, MAYBE_DECIMAL{Type::DECIMAL, OPTIONAL};
constexpr Parameter MAYBE_DATE{Type::DATE, OPTIONAL}, MAYBE_TIME{Type::DATE_TIME, OPTIONAL};
constexpr Parameter MAYBE_DURATION{Type::DURATION, OPTIONAL};

// In the order of Function.
constexpr Signature SIGNATURES[] = {
    {"last", F::LAST, 0, 0, INTEGER, IN_V1},
    {"position", F::POSITION, 0, 0, INTEGER, IN_V1},
    {"count", F::COUNT, 1, 1, INTEGER, IN_V1 | TAKES_NODES, {ITEMS}},
    {"id", F::ID, 1, 2, NODES, IN_V1 | EXTRA_IN_V2, {STRINGS, NODE}},
    {"local-name", F::LOCAL_NAME, 0, 1, STRING, IN_V1 | TAKES_NODES | DEFAULTS, {MAYBE_NODE}},
    {"namespace-uri", F::NAMESPACE_URI, 0, 1, STRING, IN_V1 | TAKES_NODES | DEFAULTS, {MAYBE_NODE}},
    {"name", F::NAME, 0, 1, STRING, IN_V1 | TAKES_NODES | DEFAULTS, {MAYBE_NODE}},
    {"string", F::STRING, 0, 1, STRING, IN_V1 | DEFAULTS, {MAYBE_ITEM}},
    {"concat", F::CONCAT, 2, Signature::UNLIMITED, STRING, IN_V1, {MAYBE_ITEM}},
    {"starts-with", F::STARTS_WITH, 2, 2, BOOLEAN, IN_V1 | COLLATES, {MAYBE_STRING, MAYBE_STRING}},
    {"contains", F::CONTAINS, 2, 2, BOOLEAN, IN_V1 | COLLATES, {MAYBE_STRING, MAYBE_STRING}},
    {"substring-before", F::SUBSTRING_BEFORE, 2, 2, STRING, IN_V1 | COLLATES, {MAYBE_STRING, MAYBE_STRING}},
    {"substring-after", F::SUBSTRING_AFTER, 2, 2, STRING, IN_V1 | COLLATES, {MAYBE_STRING, MAYBE_STRING}},
    {"substring", F::SUBSTRING, 2, 3, STRING, IN_V1, {MAYBE_STRING, DOUBLE, DOUBLE}},
    {"string-length", F::STRING_LENGTH, 0, 1, INTEGER, IN_V1 | DEFAULTS, {MAYBE_STRING}},
    {"normalize-space", F::NORMALIZE_SPACE, 0, 1, STRING, IN_V1 | DEFAULTS, {MAYBE_STRING}},
    {"translate", F::TRANSLATE, 3, 3, STRING, IN_V1, {MAYBE_STRING, STRING, STRING}},
    {"boolean", F::BOOLEAN, 1, 1, BOOLEAN, IN_V1, {CONDITION}},
    {"not", F::NOT, 1, 1, BOOLEAN, IN_V1, {CONDITION}},
    {"true", F::TRUE, 0, 0, BOOLEAN, IN_V1},
    {"false", F::FALSE, 0, 0, BOOLEAN, IN_V1},
    {"lang", F::LANG, 1, 2, BOOLEAN, IN_V1 | EXTRA_IN_V2, {MAYBE_STRING, NODE}},
    {"number", F::NUMBER, 0, 1, DOUBLE, IN_V1 | DEFAULTS, {MAYBE_ITEM}},
    {"sum", F::SUM, 1, 2, MAYBE_ITEM, IN_V1 | TAKES_NODES | EXTRA_IN_V2 | PARTIAL, {ITEMS, MAYBE_ITEM}},
    {"floor", F::FLOOR, 1, 1, MAYBE_ITEM, IN_V1, {MAYBE_NUMBER}},
    {"ceiling", F::CEILING, 1, 1, MAYBE_ITEM, IN_V1, {MAYBE_NUMBER}},
    {"round", F::ROUND, 1, 1, MAYBE_ITEM, IN_V1, {MAYBE_NUMBER}},
    {"lower-case", F::LOWER_CASE, 1, 1, STRING, IN_V1, {MAYBE_STRING}},
    {"upper-case", F::UPPER_CASE, 1, 1, STRING, IN_V1, {MAYBE_STRING}},
    {"ends-with", F::ENDS_WITH, 2, 2, BOOLEAN, IN_V1 | COLLATES, {MAYBE_STRING, MAYBE_STRING}},
    {"matches", F::MATCHES, 2, 3, BOOLEAN, IN_V1, {MAYBE_STRING, STRING, STRING}},
    {"replace", F::REPLACE, 3, 4, STRING, IN_V1, {MAYBE_STRING, STRING, STRING, STRING}},
    {"tokenize", F::TOKENIZE, 2, 3, STRINGS, PARTIAL, {MAYBE_STRING, STRING, STRING}},
    {"string-join", F::STRING_JOIN, 2, 2, STRING, IN_V1 | TAKES_NODES, {STRINGS, STRING}},
    {"normalize-unicode", F::NORMALIZE_UNICODE, 1, 2, STRING, IN_V1, {MAYBE_STRING, STRING}},
    {"compare", F::COMPARE, 2, 2, MAYBE_INTEGER, IN_V1 | COLLATES, {MAYBE_STRING, MAYBE_STRING}},
    {"exists", F::EXISTS, 1, 1, BOOLEAN, IN_V1 | TAKES_NODES, {ITEMS}},
    {"empty", F::EMPTY, 1, 1, BOOLEAN, IN_V1 | TAKES_NODES, {ITEMS}},
    {"distinct-values", F::DISTINCT_VALUES, 1, 1, ITEMS, COLLATES, {ITEMS}},
    {"index-of", F::INDEX_OF, 2, 2, INTEGERS, COLLATES, {ITEMS, ITEM}},
    {"reverse", F::REVERSE, 1, 1, ITEMS, 0, {ITEMS}},
    {"data", F::DATA, 1, 1, ITEMS, 0, {ITEMS}},
    {"min", F::MIN, 1, 1, MAYBE_ITEM, IN_V1 | TAKES_NODES | COLLATES | PARTIAL, {ITEMS}},
    {"max", F::MAX, 1, 1, MAYBE_ITEM, IN_V1 | TAKES_NODES | COLLATES | PARTIAL, {ITEMS}},
    {"avg", F::AVG, 1, 1, MAYBE_ITEM, IN_V1 | TAKES_NODES | PARTIAL, {ITEMS}},
    {"abs", F::ABS, 1, 1, MAYBE_ITEM, IN_V1, {MAYBE_NUMBER}},
    {"round-half-to-even", F::ROUND_HALF_TO_EVEN, 1, 2, MAYBE_ITEM, IN_V1 | PARTIAL, {MAYBE_NUMBER, INTEGER}},
    {"current-dateTime", F::CURRENT_DATE_TIME, 0, 0, {Type::DATE_TIME, ONE}, 0},
    {"current-date", F::CURRENT_DATE, 0, 0, {Type::DATE, ONE}, 0},
    {"year-from-dateTime", F::YEAR_FROM_DATE_TIME, 1, 1, MAYBE_INTEGER, 0, {MAYBE_TIME}},
    {"month-from-dateTime", F::MONTH_FROM_DATE_TIME, 1, 1, MAYBE_INTEGER, 0, {MAYBE_TIME}},
    {"day-from-dateTime", F::DAY_FROM_DATE_TIME, 1, 1, MAYBE_INTEGER, 0, {MAYBE_TIME}},
    {"hours-from-dateTime", F::HOURS_FROM_DATE_TIME, 1, 1, MAYBE_INTEGER, 0, {MAYBE_TIME}},
    {"minutes-from-dateTime", F::MINUTES_FROM_DATE_TIME, 1, 1, MAYBE_INTEGER, 0, {MAYBE_TIME}},
    {"seconds-from-dateTime", F::SECONDS_FROM_DATE_TIME, 1, 1, MAYBE_DECIMAL, 0, {MAYBE_TIME}},
    {"timezone-from-dateTime", F::TIMEZONE_FROM_DATE_TIME, 1, 1, MAYBE_DURATION, 0, {MAYBE_TIME}},
    {"year-from-date", F::YEAR_FROM_DATE, 1, 1, MAYBE_INTEGER, 0, {MAYBE_DATE}},
    {"month-from-date", F::MONTH_FROM_DATE, 1, 1, MAYBE_INTEGER, 0, {MAYBE_DATE}},
    {"day-from-date", F::DAY_FROM_DATE, 1, 1, MAYBE_INTEGER, 0, {MAYBE_DATE}},
    {"timezone-from-date", F::TIMEZONE_FROM_DATE, 1, 1, MAYBE_DURATION, 0, {MAYBE_DATE}},
    {"parse-ietf-date", F::PARSE_IETF_DATE, 1, 1, MAYBE_TIME, PARTIAL, {MAYBE_STRING}},
    {"contains-word", F::CONTAINS_WORD, 2, 2, BOOLEAN, IN_V1, {ITEMS, MAYBE_STRING}},
    {"timediff", F::TIMEDIFF, 1, 1, MAYBE_DOUBLE, IN_V1 | PARTIAL, {MAYBE_ITEM}},
    {"band", F::BAND, 2, 2, BOOLEAN, IN_V1 | PARTIAL, {MAYBE_ITEM, MAYBE_ITEM}},
    {"fold-case", F::FOLD_CASE, 1, 1, STRING, IN_V1, {MAYBE_STRING}},
    {"word-form", F::WORD_FORM, 1, 1, STRING, IN_V1, {MAYBE_STRING}},
};

constexpr bool is_in_order() {
    for (size_t index = 0; index < std::size(SIGNATURES); index++)
        if (size_t(SIGNATURES[index].function) != index)
            return false;
    return true;
}
static_assert(is_in_order());

} // namespace

const Signature &signature_of(Function function) { return SIGNATURES[size_t(function)]; }

std::span<const Signature> signatures() { return {SIGNATURES, size_t(F::FOLD_CASE)}; }

const Signature *find_function(Text name) {
    for (const Signature &signature : signatures())
        if (signature.name.size() == name.size() && signature.name[0] == name[0] && signature.name == name)
            return &signature;
    return nullptr;
}

Type find_type(Text name) {
    for (size_t type = size_t(Type::BOOLEAN); type <= size_t(Type::DURATION); type++)
        if (TYPE_NAMES[type] == name)
            return Type(type);
    return Type::ANY;
}

uint8_t find_node_kinds(Text name) {
    if (name == "node")
        return ANY_KIND;
    return name == "text" ? TEXT : name == "comment" ? COMMENT : name == "processing-instruction" ? INSTRUCTION : 0;
}

} // namespace xfilter::xpath
