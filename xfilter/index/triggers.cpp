#include "xfilter/index/triggers.h"

namespace xfilter::index {

Id Triggers::add(Id parent, Fact fact) {
    if (Id known = find(parent, fact))
        return nodes.share(known);
    Id id = nodes.insert(hash_of(parent, fact), {.parent = parent, .id = fact.id, .kind = fact.kind});
    // Node 0 is the parent of the scopes.
    Node &above = nodes[nodes.share(parent)], &node = nodes[id];
    node.next = above.first_child ? above.first_child : id;
    node.previous = above.first_child ? nodes[node.next].previous : id;
    nodes[node.previous].next = nodes[node.next].previous = id;
    if (!above.first_child || fact.kind != Fact::PLACE)
        above.first_child = id;
    above.places += fact.kind == Fact::PLACE;
    return id;
}

void Triggers::release(Id id) noexcept {
    while (Id released = std::exchange(id, 0))
        nodes.release(released, [&](Node &node) {
            Node &above = nodes[id = node.parent];
            nodes[node.previous].next = node.next, nodes[node.next].previous = node.previous;
            if (above.first_child == released)
                above.first_child = node.next == released ? 0 : node.next;
            above.places -= node.kind == Fact::PLACE;
        });
}

void Triggers::attach(std::span<const Fact> path, const Waiting &waiting) {
    Id id = 0;
    Finally cleanup{[&] { release(id); }};
    for (Fact fact : path)
        release(std::exchange(id, add(id, fact)));
    Node &node = nodes[id];
    if (node.only.query && !node.more)
        node.more = std::make_unique<Waitlist>();
    node.only.query ? node.more->insert(waiting) : void(node.only = waiting);
    id = 0;
}

void Triggers::detach(std::span<const Fact> path, const Waiting &waiting) noexcept {
    Id id = 0;
    for (Fact fact : path)
        id = find(id, fact);
    Node &node = nodes[id];
    node.only == waiting ? void(node.only = {}) : node.more->erase(waiting);
    release(id);
}

} // namespace xfilter::index
