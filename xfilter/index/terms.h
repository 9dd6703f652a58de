// What the queries test, and the constants that they test it against.
//
// A subject is a value of the nodes with one name: their string-value, or something derived from it, such as
// lower-case(.). It is computed once for a node, however many queries test it. A term is a constant together with a
// subject and a way to look: equal as text or as a number, prefix, suffix or substring.
//
// All terms are in one hash table. A text is hashed eight bytes at a time, so that the hashes of all its prefixes come
// from one pass. Before that table, which may be far larger than any cache, each subject has a small Bloom filter.
#pragma once

#include "xfilter/index/sieve.h"
#include "xfilter/native/tables.h"
#include "xfilter/planner/plan.h"

namespace xfilter::index {

using planner::Look;

class Bloom {
  public:
    explicit Bloom(size_t items = 0) : words(std::bit_ceil(items / ITEMS_PER_WORD + 1)), mask(words.size() - 1) {}
    void add(uint64_t hash) { words[hash >> 32 & mask] |= bits_of(hash); }
    bool may_have(uint64_t hash) const { return !(~words[hash >> 32 & mask] & bits_of(hash)); }

  private:
    static constexpr size_t ITEMS_PER_WORD = 5;
    std::vector<uint64_t> words;
    size_t mask;
    static uint64_t bits_of(uint64_t hash) { return 1ull << (hash & 63) | 1ull << (hash >> 6 & 63) | 1ull << (hash >> 12 & 63); }
};

// The terms of one subject and one look. Its filters forget a removed term only when they are next rebuilt.
struct TermSet {
    std::vector<Id> members;
    size_t load = 0, capacity = 0; // of the filters, in strides of eight bytes
    Bloom bloom;
    // By stride: bit n if a term ends n + 1 bytes into it. The Bloom filter also has each stride that a term goes past.
    std::vector<uint8_t> lengths;
    Sieve sieve;
};

struct Subject {
    Id place = 0;   // //name, or //name/text() for nodes without a name of their own
    Id program = 0; // the derivation
    bool at_start_tag = false;
    std::unique_ptr<TermSet> sets[5]; // by look
    const TermSet *set(Look look) const { return sets[size_t(look)].get(); }
};

struct Term {
    ShortText text; // a number's bytes, and a suffix backwards
    Id subject = 0;
    uint32_t position = 0; // among the members of its set
    Look look = Look::STRING;
};

// A hash that passed a Bloom filter, and the text to confirm it by.
struct Probe {
    Text text;
    uint32_t hash;
    Look look;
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

    // These call found(Probe) for each term that the value may have. They read up to 16 bytes past it.
    template <class Found> void probe_equal(Id subject, Look look, Text value, Found found) const {
        const TermSet &set = *subjects[subject].set(look);
        size_t last = value.size() - !value.empty();
        if (last / 8 < set.lengths.size() && set.lengths[last / 8] >> last % 8 & 1)
            if (uint64_t hash = hash_of(subject, look, value); set.bloom.may_have(hash))
                found(Probe{value, uint32_t(hash), look});
    }
    template <class Found> void probe_prefixes(Id subject, Look look, Text value, Found found, uint8_t first_lengths = 0xFF) const {
        const TermSet &set = *subjects[subject].set(look);
        uint64_t state = start(subject, look);
        for (size_t offset = 0; offset < value.size() && offset / 8 < set.lengths.size(); offset += 8) {
            uint64_t word = load<uint64_t>(value.data() + offset);
            unsigned lengths = set.lengths[offset / 8] & first_lengths & ((1 << std::min<size_t>(value.size() - offset, 8)) - 1);
            auto hash_at = [&](size_t size) { return finish(state, word & ~uint64_t(0) >> (64 - 8 * size), size); };
            if (lengths & (lengths - 1)) {
                // Trying all eight costs less than the branches would.
                unsigned passed = 0;
#pragma GCC unroll 8
                for (size_t size = 1; size <= 8; size++)
                    passed |= set.bloom.may_have(hash_at(size)) << (size - 1);
                lengths &= passed;
            }
            for (; lengths; lengths &= lengths - 1)
                if (size_t size = std::countr_zero(lengths) + 1; set.bloom.may_have(hash_at(size)))
                    found(Probe{value.substr(0, offset + size), uint32_t(hash_at(size)), look});
            if (!set.bloom.may_have(state = mix(state, word)))
                return;
            first_lengths = 0xFF;
        }
    }

    void prefetch(const Probe &probe) const { terms.prefetch(probe.hash); }
    // The term, or 0.
    Id confirm(Id subject, const Probe &probe) const {
        return terms.find(probe.hash, [&](const Term &term) {
            return term.subject == subject && term.look == probe.look && term.text.text() == probe.text;
        });
    }

  private:
    Interned<Term> terms;

    static uint64_t start(Id subject, Look look) { return hash_number(pack(subject, uint32_t(look))); }
    static uint64_t finish(uint64_t state, uint64_t word, size_t size) { return mix(state + size * 0x2545F4914F6CDD1D, word); }
    template <class Passed> static uint64_t hash_of(Id subject, Look look, Text text, Passed passed) {
        uint64_t state = start(subject, look);
        for (; text.size() > 8; text.remove_prefix(8))
            passed(state = mix(state, load<uint64_t>(text.data())));
        return finish(state, load_short(text.data(), text.size()), text.size());
    }
    static uint64_t hash_of(Id subject, Look look, Text text) {
        return hash_of(subject, look, text, [](uint64_t) {});
    }

    void make_room(TermSet &, Look, Text added);
    void enter(TermSet &, const Term &) noexcept;
};

} // namespace xfilter::index
