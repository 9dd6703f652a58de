// What the queries test, and the constants that they test it against.
//
// A subject is a value of the nodes with one name: their string-value, or something derived from it, such as
// lower-case(.). It is computed once for a node, however many queries test it. A term is a constant together with a
// subject and a way to look: equal as text or as a number, prefix, suffix or substring.
//
// All terms are in one hash table. A text is hashed eight bytes at a time, so that the hashes of all its prefixes come
// from one pass. Before that table, which may be far larger than any cache, each subject has a small Bloom filter.
#pragma once

#include <array>

#include "xfilter/index/sieve.h"
#include "xfilter/native/tables.h"
#include "xfilter/planner/plan.h"

namespace xfilter::index {

using planner::Look;

struct StrideHash {
    static uint64_t start(Id subject, Look look) { return hash_number(pack(subject, uint32_t(look))); }
    static uint64_t pass(uint64_t state, uint64_t word) { return mix(state, word); }
    // Of the word's first bytes, from none to eight.
    static uint64_t finish(uint64_t state, uint64_t word, size_t size) {
        return mix(state + (size + 1) * 0x11, word << (32 - 4 * size) << (32 - 4 * size));
    }
};

// Four bits of one word for each item.
class Bloom {
  public:
    struct View {
        const uint64_t *words;
        size_t size;
        bool may_have(uint64_t hash) const { return !(~words[(hash >> 32) * size >> 32] & PATTERNS[uint8_t(hash)]); }
    };

    explicit Bloom(size_t items = 0) : words(items / ITEMS_PER_WORD + 1) {}
    void add(uint64_t hash) { words[(hash >> 32) * words.size() >> 32] |= PATTERNS[uint8_t(hash)]; }
    void prefetch(size_t probes) const { prefetch_for(words, probes); }
    View view() const { return {words.data(), words.size()}; }

  private:
    static constexpr size_t ITEMS_PER_WORD = 5;
    static constexpr std::array<uint64_t, 256> PATTERNS = [] {
        std::array<uint64_t, 256> patterns{};
        for (size_t index = 0, bit = 0; index < patterns.size(); index++)
            for (size_t quarter = 0; quarter < 4; quarter++)
                patterns[index] |= uint64_t(1) << (quarter * 16 + ((bit = bit * 1103515245 + 12345) >> 16 & 15));
        return patterns;
    }();
    std::vector<uint64_t> words;
};

// The terms of one subject and one look. Its filters forget a removed term only when they are next rebuilt.
struct TermSet {
    Bloom bloom;
    // By stride: bit n if a term ends n + 1 bytes into it. The Bloom filter also has each stride that a term goes past.
    std::vector<uint8_t> lengths;
    Sieve sieve;
    std::vector<Id> members;
    size_t load = 0, capacity = 0; // of the filters, in strides of eight bytes
};

struct Subject {
    Id place = 0;   // //name, or //name/text() for nodes without a name of their own
    Id program = 0; // the derivation
    bool at_start_tag = false;
    std::unique_ptr<TermSet> sets[5]; // by look
    const TermSet *set(Look look) const { return sets[size_t(look)].get(); }
};

struct Term {
    ShortText text; // or a number's bytes
    Id subject = 0;
    uint32_t position : 29 = 0; // among the members of its set
    uint32_t look : 3 = 0;
};

class Terms {
  public:
    Interned<Subject> subjects;

    // One more use of the term. The caller keeps the subject alive for as long as the term.
    Id add(Id subject, Look, Text text, double number);
    void release(Id term) noexcept;
    size_t size() const { return terms.size(); }
    Text text(Id term) const { return terms[term].text.text(); }
    Id subject_of(Id term) const { return terms[term].subject; }

    void prefetch_slot(uint32_t hash) const { terms.prefetch(hash); }
    void prefetch_term(uint32_t hash) const { __builtin_prefetch(&terms[terms.guess(hash)]); }
    Id find(Id subject, Look look, Text text, uint32_t hash) const {
        return terms.find(hash, [&](const Term &term) {
            return term.subject == subject && Look(term.look) == look && term.text.text() == text;
        });
    }

  private:
    Interned<Term> terms;

    void make_room(TermSet &, Look, Text added);
    void enter(TermSet &, const Term &) noexcept;
};

} // namespace xfilter::index
