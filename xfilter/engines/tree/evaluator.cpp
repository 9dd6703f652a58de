#include "xfilter/engines/tree/evaluator.h"

#include "xfilter/engines/tree/compiler.h"
#include "xfilter/engines/tree/interpreter.h"
#include "xfilter/engines/tree/text/strings.h"
#include "xfilter/engines/tree/text/unicode.h"

namespace xfilter::tree {

struct Programs::Parts {
    ProgramStore store;
    Compiler compiler{store};
};

namespace {

constexpr Derived UNKNOWN{Derived::UNKNOWN};

Derived derived(const Value &atom) {
    if (atom.is_text())
        return {Derived::TEXT, atom.text};
    if (atom.empty() || atom.type == Type::BOOLEAN)
        return atom.empty() ? Derived{Derived::EMPTY} : UNKNOWN;
    return {Derived::NUMBER, {}, atom.to_double()};
}

// Text that is no date is common in feeds, and an exception takes microseconds.
Derived derived_without_throwing(const Program &conversion, const Value &operand, Scratch &scratch) {
    bool is_cast = conversion.form() == Form::CAST;
    if (operand.empty())
        return is_cast && !conversion.is.allows_empty ? UNKNOWN : derived(operand);
    Value result = is_cast ? try_cast(operand, conversion.is.target, scratch) : Value();
    if (std::optional<Instant> instant; !is_cast && operand.is_text() && (instant = parse_ietf_date(operand.text)))
        result = {Type::DATE_TIME, *instant};
    return result.empty() ? UNKNOWN : derived(result);
}

Nodes as_nodes(Rows rows, Scratch &scratch) {
    Node *nodes = scratch.allocate<Node>(rows.size());
    std::transform(rows.begin(), rows.end(), nodes, node_at);
    return {nodes, rows.size()};
}

// A date or a duration has no truth, but it is something.
bool is_lone_falsehood(Values items) {
    return items.size() == 1 && !items[0].is_instant() && items[0].type != Type::DURATION && !boolean_of(items[0]);
}

// Whether it only changes the case or the spaces of its node's text, as most of the index's derivations do.
bool is_plain_chain(const Program &call) {
    using enum Function;
    if (call.form() != Form::CALL)
        return call.form() == Form::CONTEXT;
    Function function = call.is.function;
    bool is_plain = function == NORMALIZE_SPACE || function == LOWER_CASE || function == FOLD_CASE ||
                    function == WORD_FORM || (function == TRANSLATE && call.prepared_as<Translation>());
    return is_plain && is_plain_chain(call[0]);
}

// This spares the interpreter's dispatch, which costs more than a short text does.
Text through_chain(const Program &call, Text text, Scratch &scratch) {
    text = call[0].form() == Form::CONTEXT ? text : through_chain(call[0], text, scratch);
    switch (call.is.function) {
    case Function::NORMALIZE_SPACE:
        return normalize_space(text, scratch);
    case Function::LOWER_CASE:
        return lower_case(text, scratch);
    case Function::FOLD_CASE:
        return fold_case(text, scratch);
    case Function::WORD_FORM:
        return word_form(text, scratch);
    default:
        return call.prepared_as<Translation>()->apply(text, scratch);
    }
}

} // namespace

Programs::Programs() : parts(std::make_unique<Parts>()) {}
Programs::~Programs() = default;
Id Programs::add(const xpath::Expr &expr) { return parts->compiler.add(expr).id; }
size_t Programs::size() const { return parts->store.size(); }

void Programs::release(Id id) noexcept {
    if (id)
        parts->store.release(parts->store[id]);
}

Evaluator::Evaluator() : interpreter(std::make_unique<Interpreter>()) {}
Evaluator::~Evaluator() = default;

void Evaluator::begin(const Programs &programs, Tape &tape, double now_unix_seconds, Budget &budget) {
    store = &programs.parts->store;
    selected_texts.clear();
    interpreter->begin(*store, tape, now_unix_seconds, budget);
}

void Evaluator::select(Id id, Rows contexts, std::vector<Item> &items) {
    const Program &program = (*store)[id];
    interpreter->start();
    auto append_node = [&](Node node) {
        if (!namespace_number(node))
            return items.push_back({Item::ROW, row_of(node)});
        Binding binding = interpreter->axes.binding(node);
        items.push_back(
            {Item::NAMESPACE, row_of(node), selected_texts.copy(binding.prefix), selected_texts.copy(binding.uri)});
    };
    Nodes context_nodes = as_nodes(contexts, interpreter->scratch);
    if (program.yields == Yield::NODES) {
        std::ranges::for_each(interpreter->nodes_from(program, context_nodes), append_node);
        return;
    }
    Values values = interpreter->values_from(program, context_nodes);
    for (const Value &item : is_lone_falsehood(values) ? Values() : values)
        if (item.is_node())
            append_node(item.node);
        else
            items.push_back({Item::VALUE,
                             NO_ROW,
                             {},
                             selected_texts.copy(string_of(item, program.is.version, interpreter->scratch))});
}

bool Evaluator::holds(Id id, Row context) {
    interpreter->start();
    return interpreter->truth((*store)[id], {node_at(context)});
}

Derived Evaluator::derive(Id id, Row context) {
    const Program &program = (*store)[id];
    Focus focus{node_at(context)};
    try {
        interpreter->start();
        if (program.form() == Form::CALL && is_plain_chain(program))
            return {Derived::TEXT, through_chain(program, interpreter->string_value(focus.node), interpreter->scratch),
                    0};
        if (program.form() == Form::CAST || program.is_call(Function::PARSE_IETF_DATE))
            return derived_without_throwing(program, interpreter->atom(program[0], focus, Version::V2),
                                            interpreter->scratch);
        if (program.at_most_one)
            return derived(interpreter->atom(program, focus, Version::V2));
        Values items = interpreter->values(program, focus);
        return items.size() > 1 ? UNKNOWN : derived(items.empty() ? Value() : interpreter->atomized(items[0]));
    } catch (const std::runtime_error &) {
        return UNKNOWN;
    }
}

std::optional<Text> Evaluator::text(Id id, const Item &context) {
    const Program &program = (*store)[id];
    interpreter->start();
    Value selected_value(Type::UNTYPED, context.text), first;
    if (context.sort != Item::VALUE) {
        Node node = context.sort == Item::ROW ? node_at(context.row)
                                              : interpreter->axes.namespace_node(context.row, context.name);
        first = interpreter->atom(program, {node}, Version::V1);
    } else if (program.yields != Yield::NODES || program.form() == Form::CONTEXT || program.scope == Scope::DOCUMENT) {
        first = interpreter->atom(program, {0, &selected_value}, Version::V1); // No step leads anywhere from a value.
    }
    return first.empty() ? std::nullopt : std::optional(string_of(first, program.is.version, interpreter->scratch));
}

Derived constant_value(const xpath::Expr &expr, Arena &arena) {
    auto is_literal = [](const xpath::Expr &part) { return part.form == Form::STRING || part.form == Form::NUMBER; };
    auto in_arena = [&](Derived value) { return value.text = arena.copy(value.text), value; };
    try {
        if (is_literal(expr))
            return in_arena(derived(literal_value(expr)));
        if (Scratch scratch; expr.form == Form::CAST && is_literal(*expr.operands[0]))
            return in_arena(derived(cast(literal_value(*expr.operands[0]), expr.target, scratch)));
        thread_local ProgramStore store;
        thread_local Compiler compiler(store);
        const Program &program = compiler.add(expr);
        Finally cleanup{[&] { store.release(program); }};
        return program.form() == CONSTANT ? in_arena(derived(program.constant)) : UNKNOWN;
    } catch (const EvaluationError &) {
    } catch (const xpath::Refusal &) {
    }
    return UNKNOWN;
}

} // namespace xfilter::tree
