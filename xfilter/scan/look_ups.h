// Which of a subject's terms each of its values has.
//
// The filters are mostly out of the cache, so values go through them in batches, stage by stage, in loops that count
// instead of branching. The misses then overlap.
#pragma once

#include "xfilter/index/terms.h"
#include "xfilter/native/arena.h"
#include "xfilter/native/budget.h"
#include "xfilter/native/rows.h"
#include "xfilter/scan/filling.h"

namespace xfilter::scan {

class LookUps {
  public:
    explicit LookUps(Budget &budget) : budget(budget) {}

    void begin(const index::Terms &, Id subject);
    // The text must last until `finish`, and 16 bytes past its end must be readable. Rows ascend. `nests` says that
    // later values may be slices of this one.
    void add(Text, Row, bool nests);
    void add_copy(Text, Row);
    void add_number(const double &, Row);
    // Terms packed with rows, sorted.
    std::span<const uint64_t> finish();

  private:
    struct Value {
        Text text;
        Row row;
        uint64_t state = 0; // the hash of the strides passed so far
    };
    // A hash that passed a Bloom filter.
    struct Probe {
        Text text;
        Row row;
        uint32_t hash;
    };
    struct Occurrence {
        Id term;
        const char *next;
    };

    Budget &budget;
    const index::Terms *terms = nullptr;
    const index::Subject *tested = nullptr;
    Id subject = 0;
    Filling<Value> texts, numbers, searched, short_candidates, long_candidates, active;
    Filling<Probe> probes;
    std::vector<uint64_t> found;
    size_t found_limit = 0, copied_bytes = 0;
    Arena copies;
    // The last long value that was searched, and the terms in it.
    Text enclosing;
    std::vector<Occurrence> occurrences;

    void flush();
    void find_equal(index::Look, std::span<const Value>);
    template <bool BACKWARDS> void find_prefixes(index::Look, std::span<const Value>, unsigned first_lengths);
    void find_substrings();
    void try_candidates();
    void search_enclosing(Text, Row);
    void search_inside(Text, Row);
    void confirm(index::Look);
};

} // namespace xfilter::scan
