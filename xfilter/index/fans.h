// The edges of the path tree, laid out for a walk from the top. A place's fan, the edges that leave it, is contiguous,
// and an edge says all that the walk needs of the place that it leads to.
//
// Thousands of fans are read for one document, so the walk's time is cache misses. As the tree grows, the fans are put
// in depth-first order again, in which those that one document reaches share cache lines.
#pragma once

#include "xfilter/native/tables.h"

namespace xfilter::index {

// A label, and in the lowest bit whether the edge is a descendant one.
using EdgeKey = uint32_t;
constexpr EdgeKey edge_key(Id label, bool deep) { return label << 1 | deep; }

struct Edge {
    EdgeKey key = 0;
    uint32_t first = 0, size : 31 = 0; // the place's own fan
    uint32_t awaited : 1 = 0;          // by some trigger, besides `plain`
    Id plain = 0;                      // the query that is just this path, in every scope
};

class Fans {
  public:
    // The root has edge 0.
    explicit Fans(Id root) : edges(1), places(1, root), positions(root + 1) {}

    // After this, one `add` under the anchor cannot fail.
    void make_room(Id anchor, Id places_end);
    void add(Id anchor, EdgeKey, Id place) noexcept;
    void remove(Id anchor, Id place) noexcept;

    const Edge *data() const { return edges.data(); }
    uint32_t edge_to(Id place) const { return positions[place].edge; }
    Edge &operator[](Id place) { return edges[edge_to(place)]; }
    Id place_of(uint32_t edge) const { return places[edge]; }

  private:
    struct Position {
        uint32_t edge = 0, capacity = 0; // of its own fan
    };
    Large<Edge> edges;
    Large<Id> places; // by edge
    Large<Position> positions;
    size_t additions_until_packing = 500;

    void move(uint32_t from, uint32_t to) noexcept;
    void pack();
};

} // namespace xfilter::index
