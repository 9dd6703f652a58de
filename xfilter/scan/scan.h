// One document as the index sees it, and the queries that it wakes. This is one thread's scratch space: the index is
// only read.
#pragma once

#include "xfilter/scan/values.h"
#include "xfilter/scan/walk.h"

namespace xfilter::scan {

// What the caller says about a document.
struct Circumstances {
    std::vector<std::string> scopes;
    double now = 0;
    double deadline = INFINITY; // seconds for one query
    double patience = INFINITY; // seconds for all of them
    size_t memory = 0;          // bytes for one query. 0 leaves the default
};

class Scan {
  public:
    Budget budget;
    tree::Evaluator evaluator;
    Streams streams;
    Walk walk{streams};
    Values values{streams, evaluator, budget};
    const index::Index *index = nullptr;
    Tape *tape = nullptr;

    void read(const index::Index &, Tape &, Window, const Circumstances &);
    // Fills `woken` and the walk's `answered`. A query is in one of them at most, and once. With `every_place`, the
    // walk notes all the places that are present.
    void wake(bool every_place = false);
    std::vector<Id> woken;
    // Those of the document that the index knows, and 0, the scope of every document.
    std::vector<Id> scopes;

  private:
    using Node = index::Triggers::Node;
    // The look-up of a term under a node, in its stages.
    struct Probe {
        Id parent, term;
        uint32_t hash;
    };
    std::vector<Id> roots, visits, next_visits;
    std::vector<Probe> probes, guessed;
    bool asks_places = false;

    void search();
    void schedule(Id node);
    void visit(Id node);
    void visit_terms(Id node);
    void visit_bands(Id node);
    void wake(const index::Waiting &);
    void wake_own(const Node &);
    void wake_all(Id node);
    void wake_awaited();
};

} // namespace xfilter::scan
