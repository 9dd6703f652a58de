// Programs that yield nodes: steps, paths, filters and the operations on sets.
#include "xfilter/engines/tree/interpreter.h"

namespace xfilter::tree {
namespace {

Node as_node(const Value &item) {
    if (!item.is_node())
        fail({"a path or a set operation needs nodes, but got ", described(item)});
    return item.node;
}

// All of a STEP, or of a PATH that begins with one. The reference must outlive the result.
Operands steps_of(const Program *const &program) {
    return program->form() == Form::STEP ? Operands(&program, 1) : program->operands();
}

bool starts_with_step(const Program &program) {
    return program.form() == Form::STEP || (program.form() == Form::PATH && program[0].form() == Form::STEP);
}

} // namespace

Node Interpreter::context_node(const Focus &focus) { return focus.atom ? as_node(*focus.atom) : focus.node; }

Node Interpreter::only_node(const Program &program, const Focus &focus) {
    if (program.form() == Form::VARIABLE)
        return as_node(variables[program.is.variable]);
    return program.form() == Form::ROOT ? node_at(0) : context_node(focus);
}

std::optional<Node> Interpreter::one_node(const Program &program, const Focus &focus, Version version) {
    bool first_is_enough = version == Version::V1 || program.at_most_one;
    if (program.is_walk) {
        std::optional<Node> first;
        bool stopped =
            any_node(program, focus, [&](Node node) { return first.has_value() || (first = node, first_is_enough); });
        if (first_is_enough || !stopped)
            return first;
    } else if (program.yields == Yield::NODES) {
        if (Nodes all = nodes(program, focus); first_is_enough || all.size() <= 1)
            return all.empty() ? std::nullopt : std::optional(all[0]);
    }
    Values items = values(program, focus);
    if (items.size() > 1)
        fail_for_several(items);
    return items.empty() ? std::nullopt : std::optional(as_node(items[0]));
}

bool Interpreter::search(const Program &program, const Focus &focus, NodeVisitor visit) {
    Operands operands = program.operands();
    switch (program.form()) {
    case Form::STEP: {
        const Program *step = &program;
        return walk({&step, 1}, context_node(focus), visit);
    }
    case Form::ROOT:
    case Form::CONTEXT:
    case Form::VARIABLE:
        return visit(only_node(program, focus));
    case Form::PATH:
        if (program.is_walk && starts_with_step(program))
            return walk(operands, context_node(focus), visit);
        if (program.is_walk)
            return walk(operands.subspan(1), only_node(program[0], focus), visit);
        if (const Program &last = *operands.back(); last.is_plain_step())
            return axes.from_all(nodes_before_last_step(program, focus), last,
                                 [&](Node node) { return passes(last.operands(), node) && visit(node); });
        break;
    case Form::UNION:
        if (std::ranges::all_of(operands, [](const Program *operand) { return operand->yields == Yield::NODES; }))
            return std::ranges::any_of(operands,
                                       [&](const Program *operand) { return any_node(*operand, focus, visit); });
        break;
    case Form::FILTER:
        if (!program.is.is_positional)
            return any_node(program[0], focus,
                            [&](Node node) { return passes(operands.subspan(1), node) && visit(node); });
        break;
    default:
        break;
    }
    size_t base = node_stack.size();
    push_nodes(program, focus);
    return std::ranges::any_of(pop_nodes(base), visit);
}

bool Interpreter::walk(Operands steps, Node from, NodeVisitor visit) {
    const Program &step = *steps[0];
    if (steps.size() == 1 && !step.operand_count)
        return axes.from(from, step, visit);
    auto go_on = [&](Node node) { return steps.size() == 1 ? visit(node) : walk(steps.subspan(1), node, visit); };
    if (step.is_plain_step())
        return axes.from(from, step, [&](Node node) { return passes(step.operands(), node) && go_on(node); });
    size_t base = node_stack.size();
    push_positional_step(step, from);
    return std::ranges::any_of(pop_nodes(base), go_on);
}

bool Interpreter::passes(Operands plain_predicates, Node node) {
    for (const Program *predicate : plain_predicates)
        if (!truth(*predicate, {node}))
            return false;
    return true;
}

bool Interpreter::accepts(const Program &predicate, const Focus &focus) {
    if (predicate.yields == Yield::NODES || predicate.yields == Yield::TRUTH)
        return truth(predicate, focus);
    Temporary temporary(scratch);
    Value value;
    Values items = predicate.yields == Yield::ATOM ? Values(&(value = atom(predicate, focus, Version::V2)), 1)
                                                   : values(predicate, focus);
    if (items.size() == 1 && items[0].is_numeric())
        return items[0].is_exact() ? !items[0].scale && items[0].units == focus.position
                                   : items[0].number == focus.position;
    return truth_of(items);
}

void Interpreter::filter_nodes(size_t base, Operands predicates) {
    for (const Program *predicate : predicates) {
        size_t size = node_stack.size() - base, accepted = base;
        budget->spend(size + 1);
        for (size_t index = predicate->is_call(Function::LAST) && size ? size - 1 : 0; index < size; index++)
            if (Node node = node_stack[base + index];
                accepts(*predicate, {node, nullptr, uint32_t(index + 1), uint32_t(size)}))
                node_stack[accepted++] = node;
        node_stack.resize(accepted);
    }
}

// In the axis' own order.
void Interpreter::push_positional_step(const Program &step, Node from) {
    size_t base = node_stack.size();
    Operands plain = step.operands().first(step.step.plain_predicates);
    axes.from(from, step, [&](Node node) {
        return passes(plain, node) && (node_stack.push_back(node), node_stack.size() - base >= step.step.last_position);
    });
    filter_nodes(base, step.operands().subspan(plain.size()));
}

void Interpreter::push_step(const Program &step, Nodes contexts) {
    size_t base = node_stack.size(), distinct = 0;
    if (step.is_plain_step()) {
        axes.from_all(contexts, step, [&](Node node) { return node_stack.push_back(node), false; });
        sort_nodes(base);
        return filter_nodes(base, step.operands());
    }
    if (step.scope == Scope::DOCUMENT && !contexts.empty())
        contexts = contexts.first(1);
    for (size_t index = 0; index < contexts.size(); index++) {
        Temporary temporary(scratch);
        if (step.form() == Form::STEP)
            push_positional_step(step, contexts[index]);
        else
            push_nodes(step, {contexts[index], nullptr, uint32_t(index + 1), uint32_t(contexts.size())});
        limit_repeats(base, distinct);
    }
    sort_nodes(base);
}

Nodes Interpreter::follow(Operands steps, Nodes contexts) {
    Arena::Mark mark = scratch.mark();
    for (size_t index = 0; index < steps.size() && !contexts.empty(); index++) {
        size_t base = node_stack.size();
        push_step(*steps[index], contexts);
        scratch.rewind(mark);
        contexts = pop_nodes(base);
    }
    return contexts;
}

Nodes Interpreter::nodes_before_last_step(const Program &path, const Focus &focus) {
    return follow(path.operands().subspan(1, path.operand_count - 2), nodes(path[0], focus));
}

Nodes Interpreter::nodes_from(const Program &program, Nodes contexts) {
    if (contexts.size() == 1 || (program.scope == Scope::DOCUMENT && !contexts.empty()))
        return nodes(program, {contexts[0]});
    if (starts_with_step(program))
        return follow(steps_of(&program), contexts);
    size_t base = node_stack.size(), distinct = 0;
    for (Node context : contexts) {
        Temporary temporary(scratch);
        push_nodes(program, {context});
        limit_repeats(base, distinct);
    }
    sort_nodes(base);
    return pop_nodes(base);
}

void Interpreter::push_nodes(const Program &program, const Focus &focus) {
    size_t base = node_stack.size();
    if (program.yields != Yield::NODES) {
        for (const Value &item : values(program, focus))
            node_stack.push_back(as_node(item));
        return sort_nodes(base);
    }
    if (program.is_walk) {
        search(program, focus, [&](Node node) { return node_stack.push_back(node), false; });
        return;
    }
    switch (program.form()) {
    case Form::STEP: {
        Node context = context_node(focus);
        return push_step(program, {&context, 1});
    }
    case Form::PATH:
        return push_step(*program.operands().back(), nodes_before_last_step(program, focus));
    case Form::FILTER: {
        Nodes all = nodes(program[0], focus);
        node_stack.insert(node_stack.end(), all.begin(), all.end());
        return filter_nodes(base, program.operands().subspan(1));
    }
    case Form::CALL:
        return push_by_id(program, focus), sort_nodes(base);
    default:
        return push_set_operation(program, focus);
    }
}

void Interpreter::push_set_operation(const Program &program, const Focus &focus) {
    size_t base = node_stack.size(), distinct = 0;
    for (size_t index = 0; index < program.operand_count; index++) {
        Temporary temporary(scratch);
        Nodes operand = nodes(program[index], focus);
        budget->spend(operand.size() + 1);
        if (program.form() == Form::UNION || !index) {
            node_stack.insert(node_stack.end(), operand.begin(), operand.end());
            limit_repeats(base, distinct);
            continue;
        }
        budget->spend(node_stack.size() - base);
        auto is_dropped = [&](Node node) {
            return std::binary_search(operand.begin(), operand.end(), node) == (program.form() == Form::EXCEPT);
        };
        node_stack.erase(std::remove_if(node_stack.begin() + base, node_stack.end(), is_dropped), node_stack.end());
    }
    sort_nodes(base);
}

void Interpreter::sort_nodes(size_t base) {
    auto first = node_stack.begin() + base, last = node_stack.end();
    budget->spend(last - first);
    if (std::adjacent_find(first, last, std::greater_equal()) == last)
        return;
    if (std::is_sorted(first, last, std::greater()))
        std::reverse(first, last);
    else
        std::sort(first, last);
    node_stack.erase(std::unique(first, last), last);
}

// Drops repeated nodes whenever the stack has doubled, so that it stays in proportion to the document.
void Interpreter::limit_repeats(size_t base, size_t &distinct) {
    constexpr size_t FEW_NODES = 4096;
    if (node_stack.size() - base > 2 * distinct + FEW_NODES)
        sort_nodes(base), distinct = node_stack.size() - base;
}

Nodes Interpreter::pop_nodes(size_t base) {
    Nodes nodes = scratch.copy(Nodes(node_stack).subspan(base));
    node_stack.resize(base);
    return nodes;
}

} // namespace xfilter::tree
