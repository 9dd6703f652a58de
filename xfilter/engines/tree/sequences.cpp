// Programs that yield any sequence: the comma, ranges, `if`, `for`, and filters and paths on values.
#include "xfilter/engines/tree/interpreter.h"

namespace xfilter::tree {
namespace {

Focus focus_on(Values items, size_t index) {
    const Value &item = items[index];
    return {item.is_node() ? item.node : 0, item.is_node() ? nullptr : &item, uint32_t(index + 1),
            uint32_t(items.size())};
}

[[noreturn]] void fail_as_too_long(size_t limit) {
    fail({"a sequence is longer than the limit of ", std::to_string(limit), " items"});
}

} // namespace

void fail_for_several(Values items) {
    fail({"one item was expected, but there are ", std::to_string(items.size()),
          ": take the first with [1], or test each in a predicate"});
}

void Interpreter::push(const Value &item) {
    if (value_stack.size() >= longest_sequence) [[unlikely]]
        fail_as_too_long(longest_sequence);
    budget->spend(1);
    value_stack.push_back(item);
}

Values Interpreter::pop_values(size_t base) {
    Values items = scratch.copy(Values(value_stack).subspan(base));
    value_stack.resize(base);
    return items;
}

bool Interpreter::truth_of(Values items) {
    if (items.size() > 1 && !items[0].is_node())
        fail({"a sequence of ", std::to_string(items.size()),
              " values is neither true nor false: use exists(), `some` or `every`"});
    return !items.empty() && boolean_of(items[0]);
}

size_t Interpreter::count(const Program &program, const Focus &focus) {
    Temporary temporary(scratch);
    if (program.yields != Yield::NODES)
        return values(program, focus).size();
    if (!program.is_walk || program.scope == Scope::DOCUMENT)
        return nodes(program, focus).size();
    size_t count = 0;
    search(program, focus, [&](Node) { return count++, false; });
    return count;
}

void Interpreter::push_values(const Program &program, const Focus &focus) {
    if (program.yields == Yield::NODES && !(program.form() == Form::CONTEXT && focus.atom)) {
        for (Node node : nodes(program, focus))
            push(Value::of_node(node));
    } else if (program.yields != Yield::VALUES) {
        if (Value value = atom(program, focus, Version::V2); !value.empty())
            push(value);
    } else if (program.is_reusable && program.scope > Scope::NODE) {
        for (const Value &item : values(program, focus))
            push(item);
    } else {
        push_sequence(program, focus);
    }
}

void Interpreter::push_sequence(const Program &program, const Focus &focus) {
    switch (program.form()) {
    case Form::CONTEXT:
        return push(focus.atom ? *focus.atom : Value::of_node(focus.node));
    case Form::VARIABLE:
        return push(variables[program.is.variable]);
    case Form::SEQUENCE:
        for (const Program *operand : program.operands())
            push_values(*operand, focus);
        return;
    case Form::RANGE:
        return push_range(program, focus);
    case Form::IF:
        return push_values(program[truth(program[0], focus) ? 1 : 2], focus);
    case Form::FOR:
        any_binding(program, focus, [&](const Program &body) { return push_values(body, focus), false; });
        return;
    case Form::FILTER:
        return push_filtered(program, focus);
    case Form::PATH:
        return push_mapped(program, focus);
    default:
        return call_for_values(program, focus);
    }
}

void Interpreter::push_range(const Program &range, const Focus &focus) {
    Value first = typed_argument(range, 0, focus, Type::INTEGER), last = typed_argument(range, 1, focus, Type::INTEGER);
    if (first.empty() || last.empty() || first.units > last.units)
        return;
    if (last.units - Int128(longest_sequence) >= first.units)
        fail_as_too_long(longest_sequence);
    make_items(size_t(last.units - first.units) + 1);
    for (; first.units <= last.units; first.units++)
        push(first);
}

bool Interpreter::any_binding(const Program &binder, const Focus &focus, Visitor<const Program &> visit_body) {
    Values items = values(binder[0], focus);
    if (binder[0].is_written_out())
        make_items(items.size());
    size_t variable = binder.is.variable;
    variables.resize(std::max(variables.size(), variable + 1));
    return std::ranges::any_of(items, [&](const Value &item) {
        budget->spend(1);
        variables[variable] = item;
        return visit_body(binder[1]);
    });
}

void Interpreter::push_filtered(const Program &filter, const Focus &focus) {
    Values items = values(filter[0], focus);
    if (filter[0].is_written_out())
        make_items(items.size());
    size_t base = value_stack.size();
    for (size_t number = 1; number < filter.operand_count; number++) {
        if (number > 1)
            items = pop_values(base);
        budget->spend(items.size());
        for (size_t index = 0; index < items.size(); index++)
            if (accepts(filter[number], focus_on(items, index)))
                push(items[index]);
    }
}

// A path whose last step may give values. They stay in the order of their contexts.
void Interpreter::push_mapped(const Program &path, const Focus &focus) {
    size_t base = value_stack.size();
    if (path.operand_count == 2)
        push_values(path[0], focus);
    else
        for (Node node : nodes_before_last_step(path, focus))
            push(Value::of_node(node));
    Values contexts = pop_values(base);
    for (size_t index = 0; index < contexts.size(); index++) {
        Focus inner = focus_on(contexts, index);
        context_node(inner);
        push_values(*path.operands().back(), inner);
    }
    if (!sort_if_nodes(base) && std::ranges::any_of(std::span(value_stack).subspan(base), &Value::is_node))
        fail({"the last step of a path gives both nodes and values"});
}

bool Interpreter::sort_if_nodes(size_t base) {
    std::span<Value> items = std::span(value_stack).subspan(base);
    if (!std::ranges::all_of(items, &Value::is_node))
        return false;
    std::ranges::sort(items, {}, &Value::node);
    value_stack.resize(value_stack.size() - std::ranges::unique(items, {}, &Value::node).size());
    return true;
}

Values Interpreter::values_from(const Program &program, Nodes contexts) {
    size_t base = value_stack.size();
    for (Node context : contexts)
        push_values(program, {context});
    sort_if_nodes(base);
    return pop_values(base);
}

} // namespace xfilter::tree
