// A tape's names as the programs see them: a key for each name, and the rows that have each local name.
//
// The lists of rows cost a few walks over the tape. So they are made only once steps have walked that far, which is
// never more than twice the cost of the better choice.
#pragma once

#include "xfilter/document/tape.h"
#include "xfilter/engines/tree/program_store.h"

namespace xfilter::tree {

class NameIndex {
  public:
    // For a tape that may have changed. Keys are worked out only for names that are new.
    void reset(const ProgramStore &, const Tape &);

    const NameKey *keys() const { return name_keys.data(); }
    bool has_lists() const { return listed; }
    Rows rows_named(Id local) const { return {rows.data() + lists[local].start, lists[local].size}; }
    // Those of them that are the parent's children, and are not before `first` or after `last`.
    Rows children_named(Id local, Row parent, Row first, Row last);
    // Says that a step walked so far for want of the lists.
    void walked(size_t steps) {
        if (!listed && (walked_rows += steps) > COST_OF_LISTS * tape->size())
            make_lists();
    }

  private:
    static constexpr size_t COST_OF_LISTS = 3; // in walks over the whole tape
    struct List {
        uint32_t start = 0, size = 0;
        bool is_in_by_parent = false;
    };
    const Tape *tape = nullptr;
    uint64_t generation = 0, revision = 0;
    std::vector<NameKey> name_keys; // by NameId
    Id symbol_end = 0;

    bool listed = false;
    size_t walked_rows = 0;
    std::vector<List> lists; // by symbol
    std::vector<Id> filled;  // the symbols whose lists are not empty
    std::vector<Row> rows;
    std::vector<Row> by_parent; // the lists that were asked for so, in the same places, with siblings together

    void make_lists();
};

} // namespace xfilter::tree
