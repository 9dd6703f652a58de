// The stream of each place of the index, in one document.
//
// The usual way is to run the index as an automaton over the document. With many paths that have `*` and `//`, each of
// its states holds thousands of places, and new documents keep reaching new states. So the roles are swapped. A place
// is matched against the document's summary only when it is asked for, and when very many would be, the index is run
// through the summary (walk.h). Nothing needs warming up.
#pragma once

#include "xfilter/index/paths.h"
#include "xfilter/scan/summary.h"

namespace xfilter::scan {

class Streams {
  public:
    Summary summary;
    Arena arena; // for whatever lasts as long as the document

    void read(const index::Paths &, const Tape &, Window);

    // The paths that the place matches.
    Id set_of(Id place) {
        Id *known = sets.find(place);
        return known ? *known : match(place);
    }
    // Spares the matching of a place that the walk has found.
    void note(Id place, Id set) { sets.put(place, set); }
    Rows rows(Id place) { return summary.rows(set_of(place)); }
    Rows labels_of(Id path) const { return path_labels[path]; }
    // The index's symbols for the document's local names, each once.
    std::span<const Id> symbols() const { return present_symbols; }

  private:
    // What the index says of one of the tape's names.
    struct Labelling {
        Id symbol = 0, first = 0, size = 0;
    };
    // Linked lists in one vector. Link 0 ends a list.
    struct Link {
        Id item, next;
    };

    const index::Paths *index = nullptr;
    const Names *names = nullptr;
    uint64_t index_version = 0, names_generation = 0;
    Memo<Labelling> labellings;
    std::vector<Id> labels;
    std::vector<Rows> path_labels;

    Memo<Id> sets;        // by place
    Memo<Id> first_links; // by label, to the paths that it admits
    std::vector<Link> links;
    Memo<bool> seen_symbols, is_inside;
    std::vector<Id> present_symbols, pending, members;

    // The names and then the parents of the last tape's rows, if it was a small one.
    std::vector<uint32_t> outline;

    bool has_outline(const Tape &) const;
    const Labelling &labelling(NameId);
    Id match(Id place);
    Id follow(Id from, const index::Place &);
    bool lies_inside(Id path, Rows anchors);
};

} // namespace xfilter::scan
