// The results that an evaluator remembers. Forgetting them all takes constant time.
#pragma once

#include <vector>

#include "xfilter/native/hash.h"

namespace xfilter::tree {

class Results {
  public:
    // A program's result in one of its aspects, such as its truth or its nodes, for the row that it depends on.
    struct Key {
        Id program;
        Row row;
        uint32_t aspect;
        bool operator==(const Key &) const = default;
    };

    size_t size() const { return count; }

    template <class T> bool find(Key key, T &result) const {
        const Entry &entry = entries[slot_of(key)];
        return entry.stamp == stamp && (result = load<T>(entry.bytes), true);
    }
    template <class T> void put(Key key, const T &result) {
        static_assert(sizeof result <= sizeof Entry::bytes && std::is_trivially_copyable_v<T>);
        if (2 * (count + 1) > entries.size())
            grow();
        Entry &entry = entries[slot_of(key)];
        entry.key = key, entry.stamp = stamp, count++;
        std::memcpy(entry.bytes, &result, sizeof result);
    }
    void forget() noexcept {
        // A table that one large document needed would keep missing the cache.
        if (entries.size() > SMALLEST && entries.size() > 64 * count)
            entries.resize(entries.size() / 2);
        count = 0;
        if (++stamp == 0)
            std::fill(entries.begin(), entries.end(), Entry()), stamp = 1;
    }

  private:
    static constexpr size_t SMALLEST = 256;
    struct Entry {
        Key key;
        uint32_t stamp;
        char bytes[24];
    };
    std::vector<Entry> entries = std::vector<Entry>(16);
    uint32_t stamp = 1;
    size_t count = 0;

    size_t slot_of(Key key) const {
        size_t mask = entries.size() - 1, slot = (hash_number(pack(key.program, key.row)) + key.aspect) & mask;
        while (entries[slot].stamp == stamp && entries[slot].key != key)
            slot = (slot + 1) & mask;
        return slot;
    }
    [[gnu::noinline]] void grow() {
        std::vector<Entry> old(entries.size() * 2);
        old.swap(entries);
        for (const Entry &entry : old)
            if (entry.stamp == stamp)
                entries[slot_of(entry.key)] = entry;
    }
};

} // namespace xfilter::tree
