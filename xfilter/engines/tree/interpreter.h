// Evaluates programs on a tape.
//
// A program is asked for the least that its user needs: its truth, its one value, its nodes one by one until the user
// has seen enough, or all of them. So `a/b` in a predicate stops at the first `b`, and count(a) stores nothing. A short
// downward path is walked depth first. Any other is followed a step at a time, from all contexts at once, which is
// what keeps nested contexts linear (Gottlob, Koch and Pichler 2002).
//
// A result is remembered for as far as it holds: for the document if it does not depend on the context, for the parent
// if it is reached through `..`, and for the node if several programs share it.
//
// Sequences are built on two stacks, and then moved to the scratch space, which every test of truth gives back. The
// parts are interpreter.cpp (conversions and memory), paths.cpp, sequences.cpp, comparisons.cpp and calls.cpp.
#pragma once

#include "xfilter/engines/tree/axes.h"
#include "xfilter/engines/tree/results.h"
#include "xfilter/engines/tree/values/value_set.h"

namespace xfilter::tree {

struct Focus {
    Node node = 0;
    const Value *atom = nullptr; // The context item, if that is not a node.
    uint32_t position = 1, size = 1;
};

class Interpreter {
  public:
    void begin(const ProgramStore &, Tape &, double now_unix_seconds, Budget &);
    // Before each evaluation. It gives up what the last one computed, even if that was cut short.
    void start();
    // With no document, and little time. Nothing if it fails or gives several items. It lasts until the next call.
    std::optional<Value> constant_of(const Program &);

    // The effective boolean value.
    bool truth(const Program &, const Focus &);
    // The atomized value or none. Of several, 1.0 takes the first and 2.0 fails.
    Value atom(const Program &, const Focus &, Version);
    Values values(const Program &, const Focus &);
    // Distinct and in document order.
    Nodes nodes(const Program &, const Focus &);
    // All that a program that yields nodes selects from any of the contexts.
    Nodes nodes_from(const Program &, Nodes contexts);
    // The same of any other program. If the items are all nodes, they are distinct and in document order.
    Values values_from(const Program &, Nodes contexts);

    Text string_value(Node);
    Value atomized(const Value &item) { return item.is_node() ? atomized(item.node) : item; }
    Axes axes;
    Scratch scratch;

  private:
    enum Aspect : uint32_t { TRUTH, ATOM, NODES, VALUES, ATOMS, SET_OF_FIRST_TYPE };

    const ProgramStore *store = nullptr;
    Tape *tape = nullptr;
    Budget *budget = nullptr;
    Budget folding_budget;
    double now = 0;
    bool is_ready = false;

    std::vector<Node> node_stack;
    std::vector<Value> value_stack, variables;
    size_t longest_sequence = 0, most_items = 0, items_made = 0;
    std::unique_ptr<Pattern> computed_pattern;

    Results document_results, node_results;
    Scratch kept; // what they refer to
    size_t most_kept_bytes = 0;

    // interpreter.cpp
    void forget() noexcept;
    Row anchor_of(const Program &, const Focus &, Aspect) const;
    bool may_keep(const Program &) const;
    template <class Compute> auto reused(const Program &, const Focus &, Aspect, Compute);
    template <class T> T keep(T result) { return result; }
    Value keep(Value);
    Nodes keep(Nodes);
    Values keep(Values);
    bool decide(const Program &, const Focus &);
    Value compute(const Program &, const Focus &);
    Value atomized(Node);
    Values atoms(const Program &, const Focus &);
    const ValueSet *set_of(const Program &, const Focus &, Values atoms, Type family, Version);
    // Counts items that do not come from the document against a fixed limit.
    void make_items(size_t count);

    // paths.cpp
    Node context_node(const Focus &);
    Node only_node(const Program &, const Focus &);
    std::optional<Node> one_node(const Program &, const Focus &, Version);
    // In document order and once each only if the program is a walk.
    bool any_node(const Program &, const Focus &, NodeVisitor);
    bool search(const Program &, const Focus &, NodeVisitor);
    bool walk(Operands steps, Node from, NodeVisitor);
    bool passes(Operands plain_predicates, Node);
    bool accepts(const Program &predicate, const Focus &);
    void push_nodes(const Program &, const Focus &);
    void push_positional_step(const Program &, Node from);
    void push_step(const Program &, Nodes contexts);
    void push_set_operation(const Program &, const Focus &);
    void filter_nodes(size_t base, Operands predicates);
    Nodes follow(Operands steps, Nodes contexts);
    Nodes nodes_before_last_step(const Program &path, const Focus &);
    void sort_nodes(size_t base);
    void limit_repeats(size_t base, size_t &distinct);
    Nodes pop_nodes(size_t base);

    // sequences.cpp
    void push(const Value &);
    void push_values(const Program &, const Focus &);
    void push_sequence(const Program &, const Focus &);
    void push_range(const Program &, const Focus &);
    void push_filtered(const Program &, const Focus &);
    void push_mapped(const Program &path, const Focus &);
    bool any_binding(const Program &binder, const Focus &, Visitor<const Program &> body);
    // If the items are all nodes, it puts them in document order, once each.
    bool sort_if_nodes(size_t base);
    Values pop_values(size_t base);
    bool truth_of(Values);
    size_t count(const Program &, const Focus &);

    // comparisons.cpp
    bool any_atom(const Program &, const Focus &, Visitor<const Value &>);
    bool compare(const Program &, const Focus &);
    bool compare_with_many(const Program &, const Focus &);
    const ValueSet *make_set(Values atoms, Type family, Version, Scratch &);
    Value compare_one_pair(const Program &, const Focus &);

    // calls.cpp
    Value argument(const Program &call, size_t index, const Focus &focus) {
        return atom(call[index], focus, call.is.version);
    }
    Value typed_argument(const Program &call, size_t index, const Focus &, Type, bool optional = true);
    Text text_argument(const Program &call, size_t index, const Focus &, bool optional = true);
    Text as_text_argument(const Program &call, const Value &);
    double number_argument(const Program &call, size_t index, const Focus &);
    bool call_for_truth(const Program &, const Focus &);
    Value call_for_atom(const Program &, const Focus &);
    void call_for_values(const Program &, const Focus &);
    Text name_of_node(const Program &call, const Focus &);
    bool lang(const Program &call, const Focus &);
    void push_by_id(const Program &call, const Focus &);

    // time_functions.cpp
    Value time_function(const Program &call, const Focus &);
    Value time_difference(const Program &call, const Focus &);

    // text_functions.cpp
    bool text_test(const Program &call, const Focus &);
    Text text_function(const Program &call, const Focus &);
    bool contains_word(const Program &call, const Focus &);
    Text join(const Program &call, const Focus &);
    const Pattern &pattern_of(const Program &call, size_t flags_index, const Focus &);
    void split(Text, const Pattern &, size_t last_group, Visitor<Text> between, Visitor<Pattern::Groups> match);
    Text replace(const Program &call, const Focus &);
    void push_tokens(const Program &call, const Focus &);

    // number_functions.cpp
    Value arithmetic(const Program &, const Focus &);
    Value number_function(const Program &call, const Focus &);
    Value total(const Program &call, const Focus &);
    Value extreme(const Program &call, const Focus &);
    bool share_a_bit(const Program &call, const Focus &);
};

// 1.0 has only doubles.
inline Value whole_number(const Program &call, int64_t number) {
    return call.is_v1() ? Value::of_double(double(number)) : Value::of_integer(number);
}

[[noreturn]] void fail_in(const Program &call, Text wanted, const Value &given);
[[noreturn]] void fail_for_several(Values);

} // namespace xfilter::tree
