// A document's distinct paths, and which rows lie on each: what the scan learns in its one pass over the tape.
//
//     <r><a><b/></a><a><b/><c/></a></r>       0 /   1 /r   2 /r/a   3 /r/a/b   4 /r/a/c
//
// Paths are numbered in preorder, so they have regions as rows do. A place of the index matches a set of them, and
// that set's rows are the place's stream (Batal and Labrinidis, section 6). Equal sets have one number.
#pragma once

#include "xfilter/document/tape.h"
#include "xfilter/native/rows.h"
#include "xfilter/native/tables.h"

namespace xfilter::scan {

// The rows to scan: a whole tape, or on a stream what is new, after the rows that were open and their attributes.
struct Window {
    Rows spine;
    Row first_new = 0;
};

struct Path {
    Id parent, end;
    NameId name;
    uint32_t depth, count;
};

class Summary {
  public:
    // Text and comment rows are left out unless `kinds` has them.
    void read(const Tape &, Window, uint8_t kinds);

    std::vector<Path> paths;
    std::vector<NameId> names; // each once

    // Sets of paths. 0 is the empty one, and path + 1 is that path alone.
    Id set_of(Rows ascending_paths);
    Rows paths_of(Id set) const { return sets[set].paths; }
    uint32_t count(Id set) const { return sets[set].count; }
    Id sets_end() const { return sets.size(); }
    Rows rows(Id set) { return sets[set].rows || !set ? Rows(sets[set].rows, sets[set].count) : gather(set); }
    Id path_of(Row row) const { return numbers[drafted[row]]; }

  private:
    struct Set {
        Rows paths;
        const Row *rows = nullptr;
        uint32_t count = 0;
    };
    struct Slot {
        uint64_t key = 0;
        Id path = 0;
    };
    // Rows sorted by something, and where each group ends.
    struct Grouped {
        Row *rows = nullptr;
        uint32_t *ends = nullptr;
        Rows operator[](size_t group) const { return {rows + (group ? ends[group - 1] : 0), rows + ends[group]}; }
    };

    const Tape *tape = nullptr;
    Arena arena;
    Rows window;
    std::vector<Path> drafts; // in order of appearance
    std::vector<Slot> slots = std::vector<Slot>(256);
    Id *drafted = nullptr; // by row
    Id *numbers = nullptr; // by draft
    Memo<Id> name_numbers;
    std::vector<Set> sets;
    IdTable set_table;
    Grouped by_name, by_path;
    size_t filtered = 0;
    std::vector<uint8_t> chosen;

    void select_rows(Window, uint8_t kinds);
    void draft_paths();
    Id add_draft(Id parent, NameId);
    Slot &slot_of(uint64_t key);
    void number_paths();
    template <class GroupOf> Grouped group_rows(size_t groups, GroupOf);
    Rows gather(Id set);
    void keep_chosen(Rows, Rows paths, Row *kept);
};

} // namespace xfilter::scan
