// Finds the nodes that pass a step's node test. Predicates are the interpreter's.
#pragma once

#include "xfilter/engines/tree/name_index.h"

namespace xfilter::tree {

// A reference to a function that is given each item, and stops the search by returning true.
template <class Item> class Visitor {
  public:
    template <class Visit>
    Visitor(const Visit &visit)
        : target(&visit),
          call([](const void *target, Item item) -> bool { return (*static_cast<const Visit *>(target))(item); }) {}
    bool operator()(Item item) const { return call(target, item); }

  private:
    const void *target;
    bool (*call)(const void *, Item);
};
using NodeVisitor = Visitor<Node>;

// Each search returns whether the visitor stopped it. A visitor may search too.
class Axes {
  public:
    void reset(const ProgramStore &, Tape &, Budget &);

    // In the axis' own order, so backwards on a reverse axis.
    bool from(Node, const Program &step, NodeVisitor);
    // From contexts in document order, without going over any part of the tape twice. The nodes are in no particular
    // order, and a few may be repeated.
    bool from_all(Nodes, const Program &step, NodeVisitor);

    Binding binding(Node namespace_node);
    Node namespace_node(Row element, Text prefix);

  private:
    Tape *tape = nullptr;
    Budget *budget = nullptr;
    NameIndex index;
    const NameKey *keys = nullptr;
    const NameId *names = nullptr;
    const Row *ends = nullptr, *parents = nullptr;
    Row last_row = 0;
    std::vector<Binding> bindings;
    Row bindings_row = NO_ROW;

    NameKey key_of(Row row) const { return keys[names[row]]; }
    // An open element of a stream ends where the tape does.
    Row end_of(Row row) const { return std::min(ends[row], last_row); }
    bool has_siblings(Node node) const { return !namespace_number(node) && key_of(row_of(node)) & CONTENT; }
    Row parent_of(Node node) const { return namespace_number(node) ? row_of(node) : parents[row_of(node)]; }
    Row first_following(Node, Version) const;
    const std::vector<Binding> &bindings_of(Row);

    bool self(Node, NameTest, NodeVisitor);
    bool children(Row parent, Row first, Row last, NameTest, NodeVisitor);
    bool attributes(Row, NameTest, NodeVisitor);
    bool between(Row first, Row last, NameTest, NodeVisitor);
    bool ancestors(Node, Row first, NameTest, NodeVisitor);
    bool preceding_siblings(Row, NameTest, NodeVisitor);
    bool preceding(Node, const Program &step, NodeVisitor);
    bool namespaces(Row, const Program &step, NodeVisitor);
    bool siblings_of_all(Nodes, const Program &step, NodeVisitor);
};

} // namespace xfilter::tree
