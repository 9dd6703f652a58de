// The index as streams need it: its queries at one moment, grouped into shapes.
//
// The queries of one shape differ only in their constants, and XSQ runs them together. A roster holds a use of each of
// its queries, so subscriptions can come and go during a stream: delivery leaves out those that have gone.
#pragma once

#include <atomic>

#include "xfilter/engines/stream/lanes.h"
#include "xfilter/index/index.h"

namespace xfilter::stream {

// One formula's constant in every lane.
struct Constants {
    // A MEMBER's: ascending terms, and the lanes that each passes.
    std::vector<Id> terms, starts, postings;
    // A RANGE's or a POSITION's.
    Column column;

    Rows lanes_of(size_t term) const { return slice(postings, starts[term], starts[term + 1]); }
    // The lanes whose constant has this number in this relation to it.
    LaneSet passing(double number, uint8_t relation) const;
};

struct Shape {
    const planner::Plan *plan = nullptr;
    const Id *words = nullptr; // of its first lane. Places and subjects are the same in all
    Id scope = 0;
    std::vector<Id> queries; // by lane
    // By formula. The first stream to need them makes them.
    mutable std::atomic<const std::vector<Constants> *> constants = nullptr;
    ~Shape() { delete constants.load(); }
};

class Roster {
  public:
    // Making and destroying one changes the index.
    Roster(index::Index &, std::span<const Id> queries);
    ~Roster();
    Roster(const Roster &) = delete;

    size_t size() const { return shapes.size(); }
    const Shape &operator[](Id shape) const { return *shapes[shape]; }
    const std::vector<Constants> &constants_of(Id shape) const;
    // NO_ROW for a query that is not here.
    Id shape_of(Id query) const { return query < shapes_by_query.size() ? shapes_by_query[query] : NO_ROW; }
    // The shapes that have a step at this place.
    Rows shapes_at(Id place) const {
        return place + 1 < starts.size() ? slice(shapes_by_place, starts[place], starts[place + 1]) : Rows();
    }
    // Those that count positions, and so must see every sibling.
    std::vector<Id> counting;

  private:
    index::Index &index;
    std::vector<std::unique_ptr<Shape>> shapes;
    std::vector<Id> shapes_by_query, shapes_by_place, starts;

    void group(std::span<const Id> queries);
    void index_places();
};

} // namespace xfilter::stream
