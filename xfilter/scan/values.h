// The values of a subject's nodes in one document: which terms they have, and what they are as numbers.
//
// Each is worked out once, when a trigger or a query first asks. That costs one derivation and one look-up for a node,
// however many queries test it.
#pragma once

#include "xfilter/index/index.h"
#include "xfilter/scan/look_ups.h"
#include "xfilter/scan/streams.h"

namespace xfilter::scan {

struct Hits {
    Rows terms;
    const uint32_t *starts = nullptr;
    const Row *all_rows = nullptr;
    Rows unknown; // those whose derivation failed
    Rows rows(size_t index) const { return {all_rows + starts[index], all_rows + starts[index + 1]}; }
};

struct Numbers {
    Rows rows;
    const double *values = nullptr; // beside them. NaN where there is none
    Rows unknown;
};

// The lowest and highest number of each group of nodes, for bands whose bounds may be passed by two different nodes.
struct Extremes {
    std::span<const double> lows; // ascending
    const double *highs_so_far = nullptr;

    bool meet(double low, double high) const {
        const double *first = lows.data();
        if (lows.empty() || *first > high)
            return false;
        for (size_t size = lows.size(); size > 1; size -= size / 2)
            first += first[size / 2] <= high ? size / 2 : 0;
        return highs_so_far[first - lows.data()] >= low;
    }
};

class Values {
  public:
    Values(Streams &streams, tree::Evaluator &evaluator, Budget &budget)
        : streams(streams), evaluator(evaluator), budget(budget) {}
    void read(const index::Index &, Tape &);

    const Hits &hits(Id id) {
        const Known *entry = known.get(id);
        return entry && entry->hits ? *entry->hits : find_hits(id);
    }
    const Numbers &numbers(Id subject);
    // Nodes are one group if they have the same ancestor so many levels up.
    const Extremes &extremes(Id subject, Id levels);

  private:
    struct Known {
        const Hits *hits = nullptr;
        const Numbers *numbers = nullptr;
        const Extremes *extremes[planner::WHOLE_DOCUMENT + 1] = {};
    };

    Streams &streams;
    tree::Evaluator &evaluator;
    Budget &budget;
    const index::Index *index = nullptr;
    Tape *tape = nullptr;
    Memo<Known *> known;

    LookUps look_ups{budget};
    std::vector<uint64_t> grouped; // a group's row, and an index among the numbers
    std::vector<Row> unknown;
    std::vector<std::pair<double, double>> groups;

    Known &known_of(Id subject);
    template <class Visit, class Finish> void for_each_value(Id subject, Visit, Finish);
    const Hits &find_hits(Id subject);
    const Hits *hits_of(std::span<const uint64_t> found);
};

} // namespace xfilter::scan
