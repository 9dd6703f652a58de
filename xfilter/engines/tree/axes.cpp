#include "xfilter/engines/tree/axes.h"

namespace xfilter::tree {
namespace {

// Up to here, going through the rows that have a name is quicker than going through an element's children.
constexpr size_t FEW_ROWS = 12;
// Beyond here, an element may have so many children that the rows with the name are worth a binary search.
constexpr size_t MANY_ROWS = 512;

} // namespace

void Axes::reset(const ProgramStore &store, Tape &current, Budget &steps) {
    index.reset(store, current);
    tape = &current, budget = &steps, keys = index.keys(), bindings_row = NO_ROW;
    names = tape->name_column(), ends = tape->end_column(), parents = tape->parent_column(),
    last_row = tape->size() - 1;
}

bool Axes::from(Node node, const Program &step, NodeVisitor visit) {
    NameTest test = step.step.test;
    Row row = row_of(node);
    bool on_tape = !namespace_number(node);
    switch (step.is.axis) {
    case Axis::CHILD:
        return on_tape && children(row, row + 1, end_of(row), test, visit);
    case Axis::ATTRIBUTE:
        return on_tape && attributes(row, test, visit);
    case Axis::SELF:
        return self(node, test, visit);
    case Axis::PARENT:
        return parent_of(node) != NO_ROW && self(node_at(parent_of(node)), test, visit);
    case Axis::DESCENDANT: // The compiler also writes //@name so.
        return on_tape && between(row + 1, end_of(row), test, visit);
    case Axis::DESCENDANT_OR_SELF:
        return self(node, test, visit) || (on_tape && between(row + 1, end_of(row), test.only(CONTENT), visit));
    case Axis::ANCESTOR:
        return ancestors(node, 0, test, visit);
    case Axis::ANCESTOR_OR_SELF:
        return self(node, test, visit) || ancestors(node, 0, test, visit);
    case Axis::FOLLOWING_SIBLING:
        return has_siblings(node) && children(parents[row], end_of(row) + 1, end_of(parents[row]), test, visit);
    case Axis::PRECEDING_SIBLING:
        return has_siblings(node) && preceding_siblings(row, test, visit);
    case Axis::FOLLOWING:
        return between(first_following(node, step.is.version), last_row, test, visit);
    case Axis::PRECEDING:
        return preceding(node, step, visit);
    default:
        return on_tape && key_of(row) & ELEMENT && namespaces(row, step, visit);
    }
}

bool Axes::from_all(Nodes contexts, const Program &step, NodeVisitor visit) {
    if (contexts.size() <= 1)
        return !contexts.empty() && from(contexts[0], step, visit);
    budget->spend(contexts.size());
    NameTest test = step.step.test;
    Axis axis = step.is.axis;
    Row first = 0; // What comes before it has been searched.
    switch (axis) {
    case Axis::DESCENDANT:
    case Axis::DESCENDANT_OR_SELF:
        return std::ranges::any_of(contexts, [&](Node node) {
            if (row_of(node) < first || namespace_number(node))
                return axis == Axis::DESCENDANT_OR_SELF && !has_siblings(node) && self(node, test, visit);
            return first = end_of(row_of(node)) + 1, from(node, step, visit);
        });
    case Axis::ANCESTOR:
    case Axis::ANCESTOR_OR_SELF:
        // An ancestor that begins before the previous context is its ancestor too.
        return std::ranges::any_of(contexts, [&](Node node) {
            return (axis == Axis::ANCESTOR_OR_SELF && self(node, test, visit)) ||
                   ancestors(node, std::exchange(first, row_of(node)), test, visit);
        });
    case Axis::FOLLOWING:
        first = NO_ROW;
        for (Node node : contexts)
            first = std::min(first, first_following(node, step.is.version));
        return between(first, last_row, test, visit);
    case Axis::PRECEDING:
        return preceding(contexts.back(), step, visit);
    case Axis::FOLLOWING_SIBLING:
    case Axis::PRECEDING_SIBLING:
        return siblings_of_all(contexts, step, visit);
    default:
        return std::ranges::any_of(contexts, [&](Node node) { return from(node, step, visit); });
    }
}

// Each context's search ends at the nearest sibling that is a context too, which takes over from there.
bool Axes::siblings_of_all(Nodes contexts, const Program &step, NodeVisitor visit) {
    NameTest any_sibling = NameTest{}.only(CONTENT);
    bool stopped = false;
    auto until_next_context = [&](Node sibling) {
        stopped = self(sibling, step.step.test, visit);
        return stopped || std::binary_search(contexts.begin(), contexts.end(), sibling);
    };
    return std::ranges::any_of(contexts, [&](Node node) {
        if (Row row = row_of(node); has_siblings(node) && step.is.axis == Axis::FOLLOWING_SIBLING)
            children(parents[row], end_of(row) + 1, end_of(parents[row]), any_sibling, until_next_context);
        else if (has_siblings(node))
            preceding_siblings(row, any_sibling, until_next_context);
        return stopped;
    });
}

bool Axes::self(Node node, NameTest test, NodeVisitor visit) {
    return (namespace_number(node) ? !test.mask : test.accepts(key_of(row_of(node)))) && visit(node);
}

// The attributes are passed over like childless children, since the test does not accept them.
bool Axes::children(Row parent, Row first, Row last, NameTest test, NodeVisitor visit) {
    Id local = local_symbol(test.wanted);
    if (local && index.has_lists() && first <= last) {
        Rows named = index.rows_named(local);
        if (named.size() <= FEW_ROWS || last - first > MANY_ROWS) {
            for (Row row : named.size() <= FEW_ROWS ? named : index.children_named(local, parent, first, last))
                if (budget->spend(1);
                    parents[row] == parent && row >= first && test.accepts(key_of(row)) && visit(node_at(row)))
                    return true;
            return false;
        }
    }
    size_t steps = 1;
    bool stopped = false;
    for (Row row = first; row <= last && !stopped; row = ends[row] + 1, steps++)
        stopped = test.accepts(key_of(row)) && visit(node_at(row));
    budget->spend(steps);
    if (local)
        index.walked(steps);
    return stopped;
}

bool Axes::attributes(Row element, NameTest test, NodeVisitor visit) {
    Row row = element + 1, last = end_of(element);
    bool stopped = false;
    for (; row <= last && key_of(row) & ATTRIBUTE && !stopped; row++)
        stopped = test.accepts(key_of(row)) && visit(node_at(row));
    budget->spend(row - element);
    return stopped;
}

bool Axes::between(Row first, Row last, NameTest test, NodeVisitor visit) {
    Id local = local_symbol(test.wanted);
    bool stopped = false;
    if (local && index.has_lists()) {
        Rows named = index.rows_named(local);
        auto start = std::lower_bound(named.begin(), named.end(), first), row = start;
        for (; row != named.end() && *row <= last && !stopped; ++row)
            stopped = test.accepts(key_of(*row)) && visit(node_at(*row));
        budget->spend(row - start + 1);
        return stopped;
    }
    Row row = first;
    for (; row <= last && !stopped; row++)
        stopped = test.accepts(key_of(row)) && visit(node_at(row));
    budget->spend(row - first + 1);
    if (local)
        index.walked(row - first);
    return stopped;
}

bool Axes::ancestors(Node node, Row first, NameTest test, NodeVisitor visit) {
    for (Row row = parent_of(node); row != NO_ROW && row >= first; row = parents[row])
        if (budget->spend(1); test.accepts(key_of(row)) && visit(node_at(row)))
            return true;
    return false;
}

// The row before a node is the last one inside its previous sibling.
bool Axes::preceding_siblings(Row row, NameTest test, NodeVisitor visit) {
    Id local = local_symbol(test.wanted);
    Row parent = parents[row];
    auto offer = [&](Row sibling) {
        return budget->spend(1), test.accepts(key_of(sibling)) && visit(node_at(sibling));
    };
    if (local && index.has_lists() && row - parent > MANY_ROWS) {
        Rows named = index.children_named(local, parent, parent + 1, row - 1);
        return std::any_of(named.rbegin(), named.rend(), offer);
    }
    size_t steps = 0;
    bool stopped = false;
    for (; row > parent + 1 && !stopped; stopped = offer(row))
        for (row--, steps++; parents[row] != parent; steps++)
            row = parents[row];
    budget->spend(steps);
    if (local)
        index.walked(steps);
    return stopped;
}

// In libxml2, what follows an attribute or a namespace node begins after the end of its element.
Row Axes::first_following(Node node, Version version) const {
    if (!node || has_siblings(node))
        return end_of(row_of(node)) + 1;
    return (version == Version::V1 ? end_of(parent_of(node)) : row_of(node)) + 1;
}

bool Axes::preceding(Node node, const Program &step, NodeVisitor visit) {
    Row start = row_of(node), first = 1;
    // libxml2 stops when it climbs to the document's first child.
    auto has_content = [&](Row row) {
        return end_of(row) > row && (parents[end_of(row)] != row || key_of(end_of(row)) & CONTENT);
    };
    if (step.is_v1() && start > 1 && !tape->has_doctype() && has_content(1))
        first = 2;
    NameTest test = step.step.test;
    auto offer = [&](Row row) {
        budget->spend(1);
        return row >= first && ends[row] < start && test.accepts(key_of(row)) && visit(node_at(row));
    };
    Id local = local_symbol(test.wanted);
    if (local && index.has_lists()) {
        Rows named = index.rows_named(local);
        return std::any_of(std::reverse_iterator(std::ranges::lower_bound(named, start)), named.rend(), offer);
    }
    Row row = start;
    bool stopped = false;
    while (row && !stopped)
        stopped = offer(--row);
    if (local)
        index.walked(start - row);
    return stopped;
}

const std::vector<Binding> &Axes::bindings_of(Row element) {
    if (bindings_row != element) {
        bindings_row = NO_ROW, bindings.clear();
        tape->in_scope(element, bindings);
        bindings_row = element;
        budget->spend(16 * bindings.size());
    }
    return bindings;
}

Binding Axes::binding(Node node) { return bindings_of(row_of(node))[namespace_number(node) - 1]; }

Node Axes::namespace_node(Row element, Text prefix) {
    const std::vector<Binding> &all = bindings_of(element);
    auto found = std::ranges::find(all, prefix, &Binding::prefix);
    return pack(element, found == all.end() ? 0 : uint32_t(found - all.begin() + 1));
}

bool Axes::namespaces(Row element, const Program &step, NodeVisitor visit) {
    if (!step.step.test.accepts_kind(ELEMENT))
        return false;
    for (uint32_t number = 1, count = bindings_of(element).size(); number <= count; number++)
        if (Node node = pack(element, number);
            (step.text().empty() || binding(node).prefix == step.text()) && visit(node))
            return true;
    return false;
}

} // namespace xfilter::tree
