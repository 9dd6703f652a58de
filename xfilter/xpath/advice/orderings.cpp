#include <cmath>

#include "xfilter/engines/tree/evaluator.h"
#include "xfilter/xpath/advice/adviser.h"

namespace xfilter::xpath {
namespace {

constexpr size_t DATE_SIZE = 10;

// In the shape, 9 stands for any digit.
bool starts_with_shape(Text text, Text shape) {
    auto fits = [](char wanted, char found) { return wanted == '9' ? '0' <= found && found <= '9' : found == wanted; };
    return text.size() >= shape.size() && std::equal(shape.begin(), shape.end(), text.begin(), fits);
}
bool starts_with_date(Text text) { return starts_with_shape(text, "9999-99-99"); }

// As xs:dateTime wants it: with a T, and with seconds. The text starts with a date.
std::string as_date_time(Text text) {
    Text date = text.substr(0, DATE_SIZE), time = text.substr(std::min(text.size(), DATE_SIZE + 1));
    if (!text.substr(DATE_SIZE).starts_with('T') && !text.substr(DATE_SIZE).starts_with(' '))
        return joined({date, "T00:00:00", text.size() > DATE_SIZE ? text.substr(DATE_SIZE) : "Z"});
    if (starts_with_shape(time, "99:99") && !starts_with_shape(time, "99:99:"))
        return joined({date, "T", time.substr(0, 5), ":00", time.substr(5)});
    return joined({date, "T", time});
}

bool is_castable(Text text, Type target) {
    Arena arena;
    const Expr *value = make(arena, {.form = Form::STRING, .version = Version::V2, .text = text});
    const Expr *cast = make(arena, {.form = Form::CAST, .version = Version::V2, .target = target}, {&value, 1});
    return tree::constant_value(*cast, arena).sort == tree::Derived::NUMBER;
}

bool is_ietf_date(Text text) { return text.size() > 20 && text.substr(3, 2) == ", " && text.find(':') != Text::npos; }

// The elements that RSS writes as in mail headers.
bool has_ietf_dates(const Expr &nodes) {
    const Expr &last = nodes.form == Form::PATH ? *nodes.operands.back() : nodes;
    return last.form == Form::STEP && (last.test.local == "pubDate" || last.test.local == "lastBuildDate");
}

// '1,000' and '$5' without their ornaments, or the empty string.
std::string as_number(Text text) {
    std::string digits;
    for (size_t index = 0; index < text.size(); index++) {
        bool is_separator = text[index] == ',' && starts_with_shape(text.substr(index), ",999");
        bool is_unit = (index == 0 && (text[0] == '$' || text[0] == '+')) || text.substr(index) == "%";
        if (!is_separator && !is_unit)
            digits += text[index];
    }
    return digits.find_first_not_of("-.0123456789") == digits.npos &&
                   digits.find_first_of("0123456789") != digits.npos && !std::isnan(tree::to_number(digits))
               ? digits
               : "";
}

} // namespace

bool Adviser::check_ordering(const Expr &test, const Expr &subject, Comparator comparator, const Expr &bound) {
    bool is_ordering = comparator > Comparator::UNEQUAL;
    bool is_unquoted_date =
        bound.form == Form::ARITHMETIC && text_of(bound).size() == DATE_SIZE && starts_with_date(text_of(bound));
    if (!is_unquoted_date && !(is_ordering && bound.form == Form::STRING))
        return false;
    Text text = is_unquoted_date ? text_of(bound) : bound.text;
    std::string sentence = is_unquoted_date ? joined({text, " without quotes is a subtraction."}) : "";
    if (test.version == Version::V2 || !is_ordering) {
        // Years, dates and padded codes are in order as texts too.
        bool is_amount =
            as_number(text) == text && !text.empty() && text[0] != '0' && text.size() < 4 && subject.type == Type::NODE;
        if (is_unquoted_date)
            advise(sentence, bound.extent, literal(text));
        else if (is_amount)
            advise(joined({"XPath 2.0 orders ", shown(bound), " as a text, in which '10' comes before '9'."}),
                   bound.extent, std::string(text));
        return true;
    }
    if (!std::isnan(tree::to_number(text)))
        return true;
    if (sentence.empty())
        sentence = joined({"XPath 1.0 orders only numbers, so ", shown(test), " is never true."});
    if (std::string number = as_number(text); !number.empty()) {
        advise(sentence, bound.extent, number);
        return true;
    }
    std::string corrected =
        may_use_v2 && is_textual(subject.type) ? time_test(subject, spelling(comparator), text) : "";
    used_v2 |= !corrected.empty();
    if (corrected.empty()) {
        bool has_many = subject.type == Type::NODE && !subject.single;
        corrected = joined(
            {"compare(", has_many ? "." : text_of(subject), ", ", literal(text), ")", spelling(comparator), "0"});
        if (has_many)
            corrected = joined({operand_text(subject), "[", corrected, "]"});
    }
    advise(sentence, test.extent, corrected);
    return true;
}

// The comparison of instants, or the empty string if the bound is none. An absent node must not be an error, so a
// conversion that makes '' of it goes in a predicate.
std::string Adviser::time_test(const Expr &subject, Text comparator, Text bound) {
    if (subject.type != Type::NODE)
        return "";
    auto on_each = [&](Text value, const std::string &constant) {
        std::string test = joined({value, comparator, constant});
        return subject.form == Form::CONTEXT ? test : joined({operand_text(subject), "[", test, "]"});
    };
    if (is_ietf_date(bound))
        return on_each("parse-ietf-date(.)", joined({"parse-ietf-date(", literal(bound), ")"}));
    if (!starts_with_date(bound) || !is_castable(as_date_time(bound), Type::DATE_TIME))
        return "";
    bool is_day = bound.size() == DATE_SIZE, is_ietf = has_ietf_dates(subject);
    if (is_day)
        return on_each(is_ietf ? "xs:date(parse-ietf-date(.))" : "xs:date(substring(normalize-space(), 1, 10))",
                       joined({"xs:date(", literal(bound), ")"}));
    std::string instant = joined({"xs:dateTime(", literal(as_date_time(bound)), ")"});
    return is_ietf ? on_each("parse-ietf-date(.)", instant) : joined({operand_text(subject), comparator, instant});
}

void Adviser::check_cast(const Expr &cast) {
    const Expr &value = *cast.operands[0];
    bool is_day = cast.target == Type::DATE;
    if (value.form != Form::STRING || !(is_day || cast.target == Type::DATE_TIME) || !starts_with_date(value.text))
        return;
    std::string corrected = is_day ? std::string(value.text.substr(0, DATE_SIZE)) : as_date_time(value.text);
    if (corrected != value.text && !is_castable(value.text, cast.target) && is_castable(corrected, cast.target))
        advise(joined({shown(value), " is not an xs:", is_day ? "date" : "dateTime", ", so the query always fails."}),
               value.extent, literal(corrected));
}

} // namespace xfilter::xpath
