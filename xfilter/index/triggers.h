// A trie of the facts that sleeping queries wait for. A document walks only the branches whose facts it has.
//
//     SCOPE ─ NAME ─┬─ PLACE                                    //a/b
//                   ├─ BAND                                     //a[b > 5]
//                   └─ SUBJECT ─ TERM ─┬─ BAND                  //a[c = 'x' and b > 5]
//                                      └─ SUBJECT ─ TERM ...    //a[c = 'x' and d = 'y']
//
// The NAME level lets a document pass over all that concerns names which it does not have.
#pragma once

#include "xfilter/index/waitlist.h"

namespace xfilter::index {

struct Fact {
    // A band whose two bounds may be passed by different nodes is BAND plus its levels.
    enum Kind : uint8_t { SCOPE, NAME, PLACE, SUBJECT, TERM, ONE_SIDED, BAND };
    uint8_t kind = SCOPE;
    Id id = 0;
};

class Triggers {
  public:
    struct Node {
        Id parent = 0, id = 0;
        uint32_t kind : 4 = 0;
        uint32_t places : 28 = 0;                   // among its children
        Id first_child = 0, next = 0, previous = 0; // Siblings are a ring, in which places come last.
        // Most nodes have one query, which then costs no list.
        Waiting only;
        std::unique_ptr<Waitlist> more;
    };

    void attach(std::span<const Fact> path, const Waiting &);
    void detach(std::span<const Fact> path, const Waiting &) noexcept;

    static uint32_t hash_of(Id parent, Fact fact) {
        return mix(HASH_SEED + fact.kind * 0x2545F4914F6CDD1D, pack(parent, fact.id));
    }
    void prefetch(uint32_t hash) const { nodes.prefetch(hash); }
    Id guess(uint32_t hash) const { return nodes.guess(hash); }
    Id find(Id parent, Fact fact) const {
        return nodes.find(hash_of(parent, fact), [&](const Node &node) {
            return node.parent == parent && node.id == fact.id && node.kind == fact.kind;
        });
    }
    const Node &operator[](Id id) const { return nodes[id]; }
    Id first_child(Id id) const { return nodes[id].first_child; }
    Id next_sibling(Id id) const { return nodes[id].next == first_child(nodes[id].parent) ? 0 : nodes[id].next; }
    size_t size() const { return nodes.size(); }

  private:
    Interned<Node> nodes;

    Id add(Id parent, Fact);
    void release(Id) noexcept;
};

} // namespace xfilter::index
