// Calls: how arguments are converted, where each function is, and the functions on nodes and sequences.
#include "xfilter/engines/tree/interpreter.h"
#include "xfilter/engines/tree/text/utf8.h"
#include "xfilter/xpath/functions.h"

namespace xfilter::tree {
namespace {

constexpr Text XML_URI = "http://www.w3.org/XML/1998/namespace";

} // namespace

void fail_in(const Program &call, Text wanted, const Value &given) {
    std::string who = call.form() == Form::CALL    ? std::string(xpath::signature_of(call.is.function).name) + "()"
                      : call.form() == Form::RANGE ? "`to`"
                                                   : "a sign";
    fail({who, " needs ", wanted, ", but got ", described(given)});
}

// 2.0's function conversion rules: text from the document is cast, and a number is promoted.
Value Interpreter::typed_argument(const Program &call, size_t index, const Focus &focus, Type type, bool optional) {
    Value value = argument(call, index, focus);
    if (value.type == type || (value.empty() && optional))
        return value;
    if (value.type != Type::UNTYPED && !(type == Type::DOUBLE && value.is_numeric()))
        fail_in(call, "an " + std::string(name_of(type)), value);
    return cast(value, type, scratch);
}

Text Interpreter::as_text_argument(const Program &call, const Value &value) {
    if (!value.is_text() && !value.empty() && !call.is_v1())
        fail_in(call, "text", value);
    return value.is_text() ? value.text : string_of(value, call.is.version, scratch);
}

Text Interpreter::text_argument(const Program &call, size_t index, const Focus &focus, bool optional) {
    Value value = argument(call, index, focus);
    if (value.empty() && !optional && !call.is_v1())
        fail_in(call, "text", value);
    Text text = as_text_argument(call, value);
    budget->spend(text.size() / 4);
    return text;
}

double Interpreter::number_argument(const Program &call, size_t index, const Focus &focus) {
    if (call.is_v1())
        return number_of(argument(call, index, focus), Version::V1);
    return typed_argument(call, index, focus, Type::DOUBLE, false).number;
}

bool Interpreter::call_for_truth(const Program &call, const Focus &focus) {
    using enum Function;
    switch (call.is.function) {
    case NOT:
        return !truth(call[0], focus);
    case BOOLEAN:
        return truth(call[0], focus);
    case TRUE:
    case FALSE:
        return call.is.function == TRUE;
    case EXISTS:
    case EMPTY:
        return (call[0].yields == Yield::NODES ? truth(call[0], focus) : count(call[0], focus) > 0) ==
               (call.is.function == EXISTS);
    case LANG:
        return lang(call, focus);
    case CONTAINS_WORD:
        return contains_word(call, focus);
    case BAND:
        return share_a_bit(call, focus);
    default:
        return text_test(call, focus);
    }
}

Value Interpreter::call_for_atom(const Program &call, const Focus &focus) {
    using enum Function;
    switch (call.is.function) {
    case LAST:
        return whole_number(call, focus.size);
    case POSITION:
        return whole_number(call, focus.position);
    case COUNT:
        return whole_number(call, count(call[0], focus));
    case STRING_LENGTH:
        return whole_number(call, count_characters(text_argument(call, 0, focus)));
    case COMPARE: {
        Value a = argument(call, 0, focus), b = argument(call, 1, focus);
        int order = as_text_argument(call, a).compare(as_text_argument(call, b));
        return (a.empty() || b.empty()) && !call.is_v1() ? Value() : whole_number(call, (order > 0) - (order < 0));
    }
    case LOCAL_NAME:
    case NAMESPACE_URI:
    case NAME:
        return Value::of_string(name_of_node(call, focus));
    case NUMBER:
        return Value::of_double(number_of(argument(call, 0, focus), call.is.version));
    case SUM:
    case AVG:
        return total(call, focus);
    case MIN:
    case MAX:
        return extreme(call, focus);
    case FLOOR:
    case CEILING:
    case ROUND:
    case ROUND_HALF_TO_EVEN:
    case ABS:
        return number_function(call, focus);
    case TIMEDIFF:
        return time_difference(call, focus);
    default:
        return call.is.type == Type::STRING ? Value::of_string(text_function(call, focus)) : time_function(call, focus);
    }
}

void Interpreter::call_for_values(const Program &call, const Focus &focus) {
    if (call.is_call(Function::TOKENIZE))
        return push_tokens(call, focus);
    Values items = call.is_call(Function::REVERSE) ? values(call[0], focus) : atoms(call[0], focus);
    if (call.is_call(Function::REVERSE)) {
        std::for_each(items.rbegin(), items.rend(), [&](const Value &item) { push(item); });
    } else if (call.is_call(Function::INDEX_OF)) {
        Value wanted = argument(call, 1, focus);
        if (wanted.empty())
            fail_in(call, "a value to look for", wanted);
        budget->spend(items.size());
        for (size_t index = 0; index < items.size(); index++)
            if (family_of(items[index]) == family_of(wanted) && compare_values(items[index], Comparator::EQUAL, wanted))
                push(Value::of_integer(index + 1));
    } else {
        bool keeps_all = call.is_call(Function::DATA);
        ValueSet seen(keeps_all ? 0 : items.size(), scratch);
        for (const Value &item : items)
            if (budget->spend(4); keeps_all || seen.insert(item))
                push(item);
    }
}

Text Interpreter::name_of_node(const Program &call, const Focus &focus) {
    std::optional<Node> node = one_node(call[0], focus, call.is.version);
    bool wants_uri = call.is_call(Function::NAMESPACE_URI);
    if (!node || namespace_number(*node))
        return node && !wants_uri ? axes.binding(*node).prefix : Text();
    const Name &name = tape->names()[tape->name(row_of(*node))];
    return wants_uri ? name.uri : call.is_call(Function::NAME) ? name.qualified : name.local;
}

bool Interpreter::lang(const Program &call, const Focus &focus) {
    Text wanted = text_argument(call, 0, focus);
    std::optional<Node> node = call.operand_count > 1 ? one_node(call[1], focus, Version::V2) : context_node(focus);
    if (!node)
        fail_in(call, "a node", {});
    // libxml2 finds no language for a namespace node.
    for (Row row = namespace_number(*node) && call.is_v1() ? NO_ROW : row_of(*node); row != NO_ROW;
         row = tape->parent(row)) {
        budget->spend(1);
        for (Row attribute = row + 1; attribute < tape->size() && attribute <= tape->end(row); attribute++) {
            const Name &name = tape->names()[tape->name(attribute)];
            if (budget->spend(1); name.kind != ATTRIBUTE)
                break;
            if (name.local == "lang" && name.uri == XML_URI) {
                Text language = tape->value(attribute);
                return equal_ignoring_ascii_case(language.substr(0, wanted.size()), wanted) &&
                       (language.size() == wanted.size() || language[wanted.size()] == '-');
            }
        }
    }
    return false;
}

void Interpreter::push_by_id(const Program &call, const Focus &focus) {
    if (call.operand_count > 1 && !one_node(call[1], focus, Version::V2))
        fail_in(call, "a node", {});
    for (const Value &value : atoms(call[0], focus))
        for (Text rest = trimmed(as_text_argument(call, value)); !rest.empty();) {
            Text id = rest.substr(0, rest.find_first_of(" \t\r\n"));
            budget->spend(16);
            if (Row row = tape->element_with_id(id); row != NO_ROW)
                node_stack.push_back(node_at(row));
            rest = trimmed(rest.substr(id.size()));
        }
}

} // namespace xfilter::tree
