// The containers that the compiled modules need beyond the C++ library.
#pragma once

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <random>
#include <vector>

#include "huge_pages.h"

namespace xfilter {

// Records addressed by small integers, which are reused after release. Id 0 is never given out, so it means "none".
// Pointers from at() last until the next add().
template <class T> class Pool {
    Large<T> records = Large<T>(1);
    std::vector<uint32_t> released;

  public:
    uint32_t add() {
        if (released.empty()) {
            records.emplace_back();
            return records.size() - 1;
        }
        uint32_t id = released.back();
        released.pop_back();
        return id;
    }
    void release(uint32_t id) {
        // Assigning an empty record would leave a string's buffer allocated.
        records[id].~T();
        new (&records[id]) T();
        released.push_back(id);
    }
    T *at(uint32_t id) { return &records[id]; }
    size_t size() const { return records.size() - 1 - released.size(); }
    size_t end() const { return records.size(); }
};

// A hash table of non-zero ids. The keys stay in the caller's records, so an entry takes eight bytes, and the
// caller compares the key of each id that a probe offers:
//
//     probe = table.probe(hash)
//     while id := table.next(&probe): ...
class IdTable {
    struct Entry {
        uint32_t hash, id;
    };
    Large<Entry> entries = Large<Entry>(8);
    size_t count = 0;

    uint32_t mask() const { return entries.size() - 1; }
    void place(Entry entry) {
        uint32_t slot = entry.hash & mask();
        while (entries[slot].id)
            slot = (slot + 1) & mask();
        entries[slot] = entry;
    }

  public:
    struct Probe {
        uint32_t hash, slot;
    };
    Probe probe(uint32_t hash) const { return {hash, hash & mask()}; }
    uint32_t next(Probe *probe) const {
        for (;;) {
            Entry entry = entries[probe->slot];
            if (!entry.id)
                return 0;
            probe->slot = (probe->slot + 1) & mask();
            if (entry.hash == probe->hash)
                return entry.id;
        }
    }
    void prefetch(uint32_t hash) const { __builtin_prefetch(&entries[hash & mask()]); }
    void insert(uint32_t hash, uint32_t id) {
        if (++count * 8 > entries.size() * 5) {
            Large<Entry> old(entries.size() * 2);
            old.swap(entries);
            for (Entry entry : old)
                if (entry.id)
                    place(entry);
        }
        place({hash, id});
    }
    // Later entries move back into the hole, so churn leaves no tombstones.
    void erase(uint32_t hash, uint32_t id) {
        uint32_t hole = hash & mask();
        while (entries[hole].id != id)
            hole = (hole + 1) & mask();
        for (uint32_t slot = (hole + 1) & mask(); entries[slot].id; slot = (slot + 1) & mask())
            if (((slot - entries[slot].hash) & mask()) >= ((slot - hole) & mask())) {
                entries[hole] = entries[slot];
                hole = slot;
            }
        entries[hole] = {};
        count--;
    }
    void clear() { *this = IdTable(); }
};

// A view of ascending ids or rows that something else owns.
struct Span {
    const uint32_t *items;
    size_t size;
};

template <class T> Span span_of(const std::vector<T> &items) { return {items.data(), items.size()}; }
inline Span words_of(const char *bytes, size_t size) { return {reinterpret_cast<const uint32_t *>(bytes), size / 4}; }
inline Span subspan(Span span, size_t from, size_t to) { return {span.items + from, to - from}; }

// The first index from `from` on whose item is at least `target`, in steps logarithmic in the distance.
inline size_t gallop(Span span, size_t from, uint32_t target) {
    size_t to = from;
    for (size_t stride = 1; to < span.size && span.items[to] < target; stride *= 2) {
        from = to + 1;
        to += stride;
    }
    return std::lower_bound(span.items + from, span.items + std::min(to, span.size), target) - span.items;
}

// Filling a new item in place is quicker than copying one that has just been put together on the stack.
template <class T> T *pushed(std::vector<T> &items) { return &items.emplace_back(); }

template <class T> void append(std::vector<T> &items, Span more) {
    items.insert(items.end(), more.items, more.items + more.size);
}

template <class T> void sort_between(std::vector<T> &items, size_t from, size_t to) {
    std::sort(items.begin() + from, items.begin() + to);
}

template <class T> size_t count_below(const std::vector<T> &sorted, T item) {
    return std::lower_bound(sorted.begin(), sorted.end(), item) - sorted.begin();
}

inline bool holds(Span span, uint32_t item) { return std::binary_search(span.items, span.items + span.size, item); }

template <class T> void sort_all(std::vector<T> &items) {
    if (!std::is_sorted(items.begin(), items.end()))
        std::sort(items.begin(), items.end());
}

template <class T> void sort_distinct(std::vector<T> &items) {
    sort_all(items);
    items.erase(std::unique(items.begin(), items.end()), items.end());
}

// Empties a scratch vector. Large documents tend to follow one another, so what one made it grow to is kept until a
// much smaller one comes, unless it is huge.
template <class T> void recycle(std::vector<T> &items) {
    size_t bytes = items.capacity() * sizeof(T);
    if (bytes > (8 << 20) || (bytes > (1 << 20) && items.size() < items.capacity() / 8))
        std::vector<T>().swap(items);
    items.clear();
}

// A parser allocates nodes more or less in document order, so a walk can ask for what lies ahead without knowing it.
inline void prefetch_beyond(const void *node) {
    __builtin_prefetch(reinterpret_cast<const void *>(uintptr_t(node) + 2048));
    __builtin_prefetch(reinterpret_cast<const void *>(uintptr_t(node) + 2048 + 64));
    __builtin_prefetch(reinterpret_cast<const void *>(uintptr_t(node) + 2048 + 128));
    __builtin_prefetch(reinterpret_cast<const void *>(uintptr_t(node) + 2048 + 192));
}

// Bytes that something else owns.
struct Text {
    const char *bytes;
    size_t size;
};

inline Text subtext(Text text, size_t from, size_t to) { return {text.bytes + from, to - from}; }
inline bool same_text(Text a, Text b) { return a.size == b.size && !std::memcmp(a.bytes, b.bytes, a.size); }

template <class T> T load(Text text, size_t offset) {
    T value;
    std::memcpy(&value, text.bytes + offset, sizeof value);
    return value;
}

// Random, so that subscribers cannot choose values that collide. Each module has its own, so a table that several
// modules use keeps a copy.
static const uint64_t hash_seed = uint64_t(std::random_device()()) << 32 | std::random_device()();

inline uint64_t fold(uint64_t word, uint64_t seed = hash_seed) {
    __uint128_t product = __uint128_t(word ^ seed) * 0x9E3779B97F4A7C15u;
    return uint64_t(product) ^ uint64_t(product >> 64);
}

inline uint32_t hash_pair(uint32_t a, uint32_t b) { return fold(uint64_t(a) << 32 | b); }

inline uint32_t hash_text(Text text, uint64_t seed = hash_seed) {
    uint64_t state = fold(text.size << 32, seed), tail = 0;
    size_t offset = 0;
    for (; offset + 8 < text.size; offset += 8)
        state = fold(state ^ load<uint64_t>(text, offset), seed);
    if (text.size >= 8)
        tail = load<uint64_t>(text, text.size - 8);
    else
        for (; offset < text.size; offset++)
            tail = tail << 8 | uint8_t(text.bytes[offset]);
    return fold(state ^ tail, seed);
}

} // namespace xfilter
