// Match a document that is held whole: scan it, wake queries, and run each on the joins, then on the tree engine.
#pragma once

#include "xfilter/engines/answers.h"
#include "xfilter/engines/joins/joins.h"

namespace xfilter {

// One query's answer. Its nodes are rows or else items, and are there only if they are wanted.
struct Found {
    Id query = 0;
    uint32_t count = 0;
    const Row *rows = nullptr;
    const tree::Item *items = nullptr;
};

// One thread's scratch space, and its answers until the next document.
class WholeDocuments {
  public:
    // With `after_stream`, only the queries that a stream leaves out are run.
    void match(const index::Index &, Tape &, const scan::Circumstances &, Wanted, bool after_stream);

    scan::Scan scan;
    std::vector<Found> found;
    std::vector<std::optional<Text>> fields; // query by query, and node by node
    std::vector<Failure> failures, field_errors;
    std::vector<std::pair<Id, double>> costs; // seconds, of the queries that took long enough to measure
    Work work;

  private:
    joins::Joins joins{scan};
    Wanted wanted = Wanted::IDS;
    Arena arena;
    std::vector<Row> records, rows;
    std::vector<tree::Item> items;

    void answer_plain(std::span<const scan::Reached>, bool after_stream);
    void answer_plain(Id query, Id set);
    void run(Id query);
    Found evaluate(const index::Query &);
    Rows evaluate(const planner::Head &, const Id *words);
    void add_fields(const Found &);
};

} // namespace xfilter
