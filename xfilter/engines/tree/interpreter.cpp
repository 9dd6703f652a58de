#include "xfilter/engines/tree/interpreter.h"

namespace xfilter::tree {
namespace {

// The fixed limits on one evaluation. Each grows with the document, so that none refuses work in proportion to it.
constexpr size_t LONGEST_TEXT = 16 << 20, MOST_BYTES = 256 << 20, LONGEST_SEQUENCE = 1 << 21, MOST_ITEMS = 1 << 22;
// Folding a constant gets less.
constexpr size_t FOLDED_BYTES = 1 << 16, FOLDED_ITEMS = 1 << 12;

constexpr size_t MOST_NODE_RESULTS = 1 << 15, MOST_KEPT_BYTES = 16 << 20, KEPT_STACK = 1 << 16;
// Under a smaller parent, what is reached through `..` is quickly found again.
constexpr Row WIDE_PARENT = 64;

template <class T> void empty_stack(std::vector<T> &stack) noexcept {
    if (stack.capacity() > KEPT_STACK)
        std::vector<T>().swap(stack);
    stack.clear();
}

} // namespace

void Interpreter::begin(const ProgramStore &programs, Tape &current, double now_unix_seconds, Budget &steps) {
    store = &programs, tape = &current, now = now_unix_seconds, budget = &steps, is_ready = false;
}

void Interpreter::forget() noexcept { document_results.forget(), node_results.forget(), kept.clear(); }

void Interpreter::start() {
    if (!is_ready) {
        forget(), empty_stack(node_stack), empty_stack(value_stack);
        axes.reset(*store, *tape, *budget);
        size_t bytes = tape->held_bytes();
        scratch.longest_text = LONGEST_TEXT + 4 * bytes;
        scratch.most_bytes = kept.most_bytes = MOST_BYTES + 64 * bytes;
        scratch.budgeted_bytes = kept.budgeted_bytes = budget->memory;
        longest_sequence = LONGEST_SEQUENCE + bytes, most_items = MOST_ITEMS + 64 * bytes;
        most_kept_bytes = MOST_KEPT_BYTES + 8 * bytes;
        is_ready = true;
    }
    if (kept.reserved_bytes() > most_kept_bytes) [[unlikely]]
        forget();
    scratch.clear(), node_stack.clear(), value_stack.clear(), items_made = 0;
}

std::optional<Value> Interpreter::constant_of(const Program &program) {
    forget(), scratch.clear(), node_stack.clear(), value_stack.clear(), items_made = 0;
    budget = &folding_budget;
    scratch.longest_text = FOLDED_BYTES, scratch.most_bytes = kept.most_bytes = MOST_KEPT_BYTES;
    longest_sequence = most_items = FOLDED_ITEMS;
    try {
        Values result = values(program, {});
        return result.size() > 1 ? std::nullopt : std::optional(result.empty() ? Value() : result[0]);
    } catch (const std::runtime_error &) { // An error, or a limit.
        return {};
    }
}

void Interpreter::make_items(size_t count) {
    budget->spend(count);
    if ((items_made += count) > most_items)
        fail({"the query makes more items and matches than the limit of ", std::to_string(most_items)});
}

// The row for which the program's result is remembered, or NO_ROW if that would not pay.
inline Row Interpreter::anchor_of(const Program &program, const Focus &focus, Aspect aspect) const {
    if (program.scope == Scope::DOCUMENT)
        return 0;
    if (focus.atom || namespace_number(focus.node))
        return NO_ROW;
    Row row = row_of(focus.node);
    if (program.scope == Scope::NODE)
        return program.uses > 1 && aspect <= ATOM ? row : NO_ROW;
    Row parent = tape->parent(row);
    return parent != NO_ROW && tape->end(parent) - parent > WIDE_PARENT ? parent : NO_ROW;
}

// Results for nodes could be many more than the document's, and can be done without.
inline bool Interpreter::may_keep(const Program &program) const {
    return program.scope == Scope::DOCUMENT || kept.reserved_bytes() <= most_kept_bytes;
}

template <class Compute>
inline auto Interpreter::reused(const Program &program, const Focus &focus, Aspect aspect, Compute compute) {
    Row anchor = program.is_reusable ? anchor_of(program, focus, aspect) : NO_ROW;
    if (anchor == NO_ROW)
        return compute();
    bool for_document = program.scope == Scope::DOCUMENT;
    Results &results = for_document ? document_results : node_results;
    Results::Key key{program.id, anchor, aspect};
    decltype(compute()) result;
    if (results.find(key, result))
        return result;
    bool keeps = may_keep(program);
    result = compute();
    if (!keeps)
        return result;
    if (node_results.size() >= MOST_NODE_RESULTS)
        node_results.forget();
    results.put(key, result = keep(result));
    return result;
}

Value Interpreter::keep(Value value) {
    if (value.is_text())
        value.text = kept.copy(value.text);
    return value;
}

Nodes Interpreter::keep(Nodes nodes) { return kept.copy(nodes); }

Values Interpreter::keep(Values values) {
    Value *copies = kept.allocate<Value>(values.size());
    std::transform(values.begin(), values.end(), copies, [&](const Value &value) { return keep(value); });
    return {copies, values.size()};
}

bool Interpreter::truth(const Program &program, const Focus &focus) {
    if (program.yields == Yield::TRUTH)
        return reused(program, focus, TRUTH, [&] { return decide(program, focus); });
    Temporary temporary(scratch);
    if (program.yields == Yield::NODES)
        return reused(program, focus, TRUTH, [&] { return search(program, focus, [](Node) { return true; }); });
    if (program.yields == Yield::ATOM)
        return boolean_of(atom(program, focus, Version::V2));
    return truth_of(values(program, focus));
}

bool Interpreter::decide(const Program &program, const Focus &focus) {
    Temporary temporary(scratch);
    budget->spend(2);
    switch (program.form()) {
    case Form::OR:
    case Form::AND: {
        bool decisive = program.form() == Form::OR;
        for (const Program *operand : program.operands())
            if (truth(*operand, focus) == decisive)
                return decisive;
        return !decisive;
    }
    case Form::COMPARISON:
        return compare(program, focus);
    case Form::SOME:
        return any_binding(program, focus, [&](const Program &body) { return truth(body, focus); });
    case Form::EVERY:
        return !any_binding(program, focus, [&](const Program &body) { return !truth(body, focus); });
    case Form::CASTABLE: {
        Values items = values(program[0], focus);
        if (items.size() != 1)
            return items.empty() && program.is.allows_empty;
        try {
            return !try_cast(atomized(items[0]), program.is.target, scratch).empty();
        } catch (const EvaluationError &) { // It has too many digits.
            return false;
        }
    }
    default:
        return call_for_truth(program, focus);
    }
}

Value Interpreter::atom(const Program &program, const Focus &focus, Version version) {
    switch (program.yields) {
    case Yield::ATOM:
        if (program.form() == CONSTANT)
            return program.constant;
        return reused(program, focus, ATOM, [&] {
            Arena::Mark mark = scratch.mark();
            Value value = compute(program, focus);
            if (!value.is_text()) // Nothing else refers to the scratch space.
                scratch.rewind(mark);
            return value;
        });
    case Yield::TRUTH:
        return Value::of_boolean(truth(program, focus));
    case Yield::NODES: {
        if (program.form() == Form::CONTEXT && focus.atom) // A field of a selected value.
            return *focus.atom;
        std::optional<Node> node = one_node(program, focus, version);
        return node ? atomized(*node) : Value();
    }
    default:
        Values items = values(program, focus);
        if (items.size() > 1 && version != Version::V1)
            fail_for_several(items);
        return items.empty() ? Value() : atomized(items[0]);
    }
}

Value Interpreter::compute(const Program &program, const Focus &focus) {
    budget->spend(2);
    switch (program.form()) {
    case Form::CONTEXT:
        return focus.atom ? *focus.atom : atomized(focus.node);
    case Form::VARIABLE:
        return variables[program.is.variable];
    case Form::VALUE_COMPARISON:
    case Form::NODE_COMPARISON:
        return compare_one_pair(program, focus);
    case Form::ARITHMETIC:
    case Form::NEGATIVE:
        return arithmetic(program, focus);
    case Form::CAST: {
        Value value = atom(program[0], focus, Version::V2);
        return value.empty() && program.is.allows_empty ? value : cast(value, program.is.target, scratch);
    }
    default:
        return call_for_atom(program, focus);
    }
}

Nodes Interpreter::nodes(const Program &program, const Focus &focus) {
    return reused(program, focus, NODES, [&] {
        size_t base = node_stack.size();
        push_nodes(program, focus);
        return pop_nodes(base);
    });
}

Values Interpreter::values(const Program &program, const Focus &focus) {
    size_t base = value_stack.size();
    if (program.yields != Yield::VALUES)
        return push_values(program, focus), pop_values(base);
    return reused(program, focus, VALUES, [&] { return push_sequence(program, focus), pop_values(base); });
}

Values Interpreter::atoms(const Program &program, const Focus &focus) {
    return reused(program, focus, ATOMS, [&] {
        size_t base = value_stack.size();
        push_values(program, focus);
        for (Value &item : std::span(value_stack).subspan(base))
            item = atomized(item);
        return pop_values(base);
    });
}

// Its members refer to the texts of the atoms, which are kept if it is.
const ValueSet *Interpreter::set_of(const Program &program, const Focus &focus, Values atoms, Type family,
                                    Version version) {
    Aspect aspect = Aspect(SET_OF_FIRST_TYPE + 2 * uint32_t(family) + (version == Version::V1));
    bool is_kept = program.is_reusable && anchor_of(program, focus, aspect) != NO_ROW && may_keep(program);
    return reused(program, focus, aspect, [&] { return make_set(atoms, family, version, is_kept ? kept : scratch); });
}

bool Interpreter::any_node(const Program &program, const Focus &focus, NodeVisitor visit) {
    if (!program.is_reusable || anchor_of(program, focus, NODES) == NO_ROW)
        return search(program, focus, visit);
    return std::ranges::any_of(nodes(program, focus), [&](Node node) { return budget->spend(1), visit(node); });
}

Text Interpreter::string_value(Node node) {
    Text text = namespace_number(node) ? axes.binding(node).uri : tape->value(row_of(node));
    budget->spend(1 + text.size() / 8);
    return text;
}

Value Interpreter::atomized(Node node) {
    bool is_string = namespace_number(node) || tape->kind(row_of(node)) & (COMMENT | INSTRUCTION);
    return {is_string ? Type::STRING : Type::UNTYPED, string_value(node)};
}

} // namespace xfilter::tree
