// Every place of the index that is present in a document, found from the top.
//
// The document's summary is the automaton, with sets of paths as its states, and the path tree is run through it. An
// edge then costs one load from a table. An edge leads to a set whose first path comes later, so if sets are left in
// that order, nothing arrives at one afterwards, and each is expanded once for all the places that reach it.
#pragma once

#include "xfilter/scan/filling.h"
#include "xfilter/scan/streams.h"

namespace xfilter::scan {

// A query or an edge, and the paths that it matches.
struct Reached {
    Id item, set;
};

class Walk {
  public:
    explicit Walk(Streams &streams) : streams(streams), summary(streams.summary) {}

    // `noted` gets the edges to the places that a trigger awaits, or with `everything` all of them.
    void run(const index::Paths &, bool everything);
    Filling<Reached> answered, noted;

  private:
    // Linked lists in one vector. Link 0 ends a list.
    struct Arrival {
        uint32_t first, size;
        Id edge, next;
    };
    struct Link {
        Id path, next;
    };
    // One way to reach a path.
    struct Way {
        index::EdgeKey key;
        Id path;
    };

    Streams &streams;
    Summary &summary;
    const index::Paths *index = nullptr;
    const index::Edge *edges = nullptr;
    bool everything = false;
    // The ways by a descendant edge in the order of their paths, and those by a child edge in that of their parents. So
    // all that lies below a path is one stretch of each.
    std::vector<Way> deep_ways, child_ways;
    std::vector<uint32_t> deep_starts, child_starts; // by path
    std::vector<Id> first_arrivals, next_sets;       // by set
    Filling<Arrival> arrivals;
    Filling<uint32_t> taken; // edges
    Filling<Way> ways;
    std::vector<Link> links;
    // By edge key, while a set is left: whether an edge has the key, and the list or the set of the paths that it
    // reaches.
    std::vector<uint8_t> wanted;
    std::vector<Id> targets;
    Filling<index::EdgeKey> keys;
    std::vector<Id> members;

    void list_ways();
    void leave(Id set);
    void gather_edges(Id set);
    void search_edges(Id place);
    void expand(Id set);
    Id set_of(Id link);
    void enlist(Id set);
    void follow_taken();
};

} // namespace xfilter::scan
