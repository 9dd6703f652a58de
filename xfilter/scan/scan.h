// One document as the index sees it, and the queries that it wakes. This is one thread's scratch space: the index is
// only read.
#pragma once

#include "xfilter/scan/values.h"

namespace xfilter::scan {

// What the caller says about a document.
struct Circumstances {
    std::vector<std::string> scopes;
    double now = 0;
    double deadline = INFINITY; // seconds for one query
    double patience = INFINITY; // seconds for all of them
    size_t memory = 0;          // bytes for one query. 0 leaves the default
};

// A path without predicates that the walk of the index has answered.
struct Answered {
    Id query, set;
};

class Scan {
  public:
    Budget budget;
    tree::Evaluator evaluator;
    Streams streams;
    Values values{streams, evaluator, budget};
    const index::Index *index = nullptr;
    Tape *tape = nullptr;

    void read(const index::Index &, Tape &, Window, const Circumstances &);
    // Fills these two. A query is in one of them at most, and once.
    void wake();
    std::vector<Id> woken;
    std::vector<Answered> answered;
    // Those of the document that the index knows, and 0, the scope of every document.
    std::vector<Id> scopes;

  private:
    using Node = index::Triggers::Node;
    std::vector<Id> roots, name_nodes;

    void wake(const index::Waiting &);
    void visit(Id node);
    void visit_children(Id node, bool with_places);
    void visit_terms(Id node);
    void visit_bands(Id node);
    void wake_all(Id node);
    void walk_places();
};

} // namespace xfilter::scan
