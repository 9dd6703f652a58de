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

    Streams &streams;
    Summary &summary;
    const index::Paths *index = nullptr;
    const index::Edge *edges = nullptr;
    bool everything = false;
    std::vector<Id> first_arrivals, next_sets; // by set
    Filling<Arrival> arrivals;
    Filling<Link> links;
    Filling<index::EdgeKey> keys;
    Filling<uint32_t> taken;
    // By edge key: twice a set's number, or an odd number for a list of paths that no edge has asked for yet.
    std::vector<Id> targets;
    std::vector<Id> members;

    void leave(Id set);
    void expand(Id set);
    void take_edges(const Arrival &);
    void resolve(index::EdgeKey);
    void enlist(Id set);
    void follow_taken();
    void forget_targets();
};

} // namespace xfilter::scan
