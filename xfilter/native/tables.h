// The two hash tables of the index: from a pair of ids to an id, and from text to a record.
#pragma once

#include <string>

#include "containers.h"

namespace xfilter {

// Open addressing. Removal moves later entries back into the hole, so churn leaves no tombstones.
class PairMap {
    struct Entry {
        uint32_t a, b, value;
    };
    Large<Entry> entries = Large<Entry>(8);
    size_t count = 0;
    uint64_t seed = hash_seed;

    uint32_t mask() const { return entries.size() - 1; }
    uint32_t home(uint32_t a, uint32_t b) const { return fold(uint64_t(a) << 32 | b, seed) & mask(); }
    uint32_t find(uint32_t a, uint32_t b) const {
        uint32_t slot = home(a, b);
        while (entries[slot].value && (entries[slot].a != a || entries[slot].b != b))
            slot = (slot + 1) & mask();
        return slot;
    }

  public:
    // 0 if absent.
    uint32_t get(uint32_t a, uint32_t b) const { return entries[find(a, b)].value; }
    void prefetch(uint32_t a, uint32_t b) const { __builtin_prefetch(&entries[home(a, b)]); }
    // The pair must be absent, and the value not 0.
    void put(uint32_t a, uint32_t b, uint32_t value) {
        if (++count * 3 > entries.size() * 2) {
            Large<Entry> old(entries.size() * 2);
            old.swap(entries);
            for (Entry entry : old)
                if (entry.value)
                    entries[find(entry.a, entry.b)] = entry;
        }
        entries[find(a, b)] = {a, b, value};
    }
    void change(uint32_t a, uint32_t b, uint32_t value) { entries[find(a, b)].value = value; }
    void erase(uint32_t a, uint32_t b) {
        uint32_t hole = find(a, b);
        for (uint32_t slot = (hole + 1) & mask(); entries[slot].value; slot = (slot + 1) & mask())
            if (((slot - home(entries[slot].a, entries[slot].b)) & mask()) >= ((slot - hole) & mask())) {
                entries[hole] = entries[slot];
                hole = slot;
            }
        entries[hole] = {};
        count--;
    }
    void clear() { *this = PairMap(); }
    // Empties a scratch table, keeping room for about as much as it held.
    void recycle() {
        if (entries.size() > 8 * count || entries.size() > 1 << 16)
            entries = Large<Entry>(std::min<size_t>(std::max<size_t>(entries.size() / 2, 8), 1 << 10));
        else
            std::fill(entries.begin(), entries.end(), Entry{});
        count = 0;
    }
    size_t size() const { return count; }
};

// Records found by a scope and a text, or by their id. Pointers and keys last until the next add().
template <class T> class Keyed {
    struct Record {
        std::string key;
        uint32_t scope;
        T value;
    };
    Pool<Record> records;
    IdTable table;
    uint64_t seed = hash_seed;

    uint32_t hash(uint32_t scope, Text key) const { return hash_text(key, seed + scope); }

  public:
    // 0 if absent.
    uint32_t find(uint32_t scope, Text text) {
        IdTable::Probe probe = table.probe(hash(scope, text));
        while (uint32_t id = table.next(&probe))
            if (records.at(id)->scope == scope && same_text(key(id), text))
                return id;
        return 0;
    }
    void prefetch(uint32_t scope, Text text) const { table.prefetch(hash(scope, text)); }
    // The key must be absent.
    uint32_t add(uint32_t scope, Text text) {
        uint32_t id = records.add();
        records.at(id)->key = std::string(text.bytes, text.size);
        records.at(id)->scope = scope;
        table.insert(hash(scope, text), id);
        return id;
    }
    void erase(uint32_t id) {
        table.erase(hash(scope(id), key(id)), id);
        records.release(id);
    }
    void clear() { *this = Keyed(); }
    T *at(uint32_t id) { return &records.at(id)->value; }
    Text key(uint32_t id) { return {records.at(id)->key.data(), records.at(id)->key.size()}; }
    uint32_t scope(uint32_t id) { return records.at(id)->scope; }
    size_t size() const { return records.size(); }
    size_t end() const { return records.end(); }
};

} // namespace xfilter
