// The generalized index of Batal and Labrinidis, section 5: one tree of all the queries' downward paths.
//
//     /a/b   /a//c   //c          ROOT ─ a ─ b
//                                   ║    ╚═ c          ─ child   ═ descendant
//                                   ╚═ c
//
// Its nodes are places. Each has a label, which is a node test, and exists for as long as something uses it.
#pragma once

#include <array>

#include "xfilter/document/names.h"
#include "xfilter/index/fans.h"
#include "xfilter/xpath/syntax.h"

namespace xfilter::index {

// A name's parts are symbols, and 0 admits any.
struct Label {
    Id uri = 0, local = 0;
    uint8_t kinds = 0;
};

struct Place {
    Id anchor = 0;
    EdgeKey key = 0;
    Id label() const { return key >> 1; }
    bool deep() const { return key & 1; }
};

class Paths {
  public:
    static constexpr Id ROOT = 1;
    Paths() { places.insert(0, {}); }

    Fans fans{ROOT};

    // One more use of the place.
    Id add(Id anchor, bool deep, const xpath::NodeTest &);
    Id add(Id anchor, EdgeKey);
    void release(Id place) noexcept;
    Id share(Id place) noexcept { return places.share(place); }

    Id find(Id anchor, EdgeKey) const;
    const Place &operator[](Id place) const { return places[place]; }
    const Label &label(Id id) const { return labels[id]; }
    // The symbol of its local name or else of its anchor's, without which it is absent. 0 if neither has one.
    Id name_of(Id place) const;

    // Appends the labels that admit the name, and gives the symbol of its local part.
    Id labels_of(const Name &, std::vector<Id> &found) const;
    // Changes whenever a place or a label comes or goes.
    uint64_t version() const { return changes; }
    // The kinds of node that some label admits.
    uint8_t kinds() const { return kinds_in_use; }

    size_t size() const { return places.size() - 1; }
    Id places_end() const { return places.end(); }
    Id labels_end() const { return labels.end(); }
    Id symbols_end() const { return symbols.end(); }
    size_t name_count() const { return symbols.size() + labels.size(); }

  private:
    Interned<ShortText> symbols;
    Interned<Label> labels;
    Interned<Place> places;
    std::array<uint32_t, 64> labels_by_kinds{};
    uint8_t kinds_in_use = 0;
    uint64_t changes = 1;

    Id find_symbol(Text) const;
    Id add_symbol(Text);
    Id find_label(Label) const;
    Id add_label(const xpath::NodeTest &);
    void release_label(Id) noexcept;
    void count_label(uint8_t kinds, int change) noexcept;
};

} // namespace xfilter::index
