// The containers of the index. Whatever adds either succeeds or changes nothing, and whatever removes never allocates.
#pragma once

#include <sys/mman.h>

#include <algorithm>
#include <memory>
#include <utility>
#include <vector>

#include "xfilter/native/hash.h"

namespace xfilter {

// A large table is read at random, and on small pages each read would also miss the TLB.
template <class T> struct HugePageAllocator : std::allocator<T> {
    template <class U> struct rebind {
        using other = HugePageAllocator<U>;
    };
    T *allocate(size_t count) {
        T *items = std::allocator<T>::allocate(count);
#ifdef MADV_HUGEPAGE
        constexpr uintptr_t PAGE = 2 << 20;
        uintptr_t start = (uintptr_t(items) + PAGE - 1) & -PAGE, stop = uintptr_t(items + count) & -PAGE;
        if (start < stop)
            madvise(reinterpret_cast<void *>(start), stop - start, MADV_HUGEPAGE);
#endif
        return items;
    }
};
template <class T> using Large = std::vector<T, HugePageAllocator<T>>;

// After this, one push_back or insert cannot fail.
template <class Vector> void make_room(Vector &items) {
    if (items.size() == items.capacity())
        items.reserve(std::max<size_t>(1, 2 * items.size()));
}

// Records by Id. Record 0 is a blank that is never handed out. Adding may move the records.
template <class T> class Pool {
  public:
    T &operator[](Id id) { return records[id]; }
    const T &operator[](Id id) const { return records[id]; }
    size_t size() const { return records.size() - 1 - unused.size(); }
    // One past the highest Id.
    Id end() const { return records.size(); }

    Id add(T &&record = T()) {
        if (unused.empty()) {
            make_room(records);
            unused.reserve(records.capacity());
            records.push_back(std::move(record));
            return records.size() - 1;
        }
        Id id = unused.back();
        unused.pop_back();
        records[id] = std::move(record);
        return id;
    }
    void remove(Id id) noexcept {
        records[id] = T();
        unused.push_back(id);
    }

  private:
    Large<T> records = Large<T>(1);
    std::vector<Id> unused;
};

// From a hash to the Ids that have it, by open addressing. Removal closes the hole, so churn leaves no tombstones.
class IdTable {
  public:
    template <class Matches> Id find(uint32_t hash, Matches matches) const {
        for (uint32_t slot = hash & mask; slots[slot].id; slot = (slot + 1) & mask)
            if (slots[slot].hash == hash && matches(slots[slot].id))
                return slots[slot].id;
        return 0;
    }
    void prefetch(uint32_t hash) const { __builtin_prefetch(&slots[hash & mask]); }
    size_t size() const { return count; }

    void make_room() {
        if ((count + 1) * 4 <= slots.size() * 3)
            return;
        Large<Slot> old(slots.size() * 2);
        old.swap(slots);
        mask = slots.size() - 1;
        for (Slot slot : old)
            if (slot.id)
                place(slot);
    }
    void insert(uint32_t hash, Id id) {
        make_room();
        place({hash, id});
        count++;
    }
    void erase(uint32_t hash, Id id) noexcept {
        uint32_t hole = hash & mask;
        while (slots[hole].id != id)
            hole = (hole + 1) & mask;
        for (uint32_t slot = (hole + 1) & mask; slots[slot].id; slot = (slot + 1) & mask)
            if (((slot - slots[slot].hash) & mask) >= ((slot - hole) & mask))
                slots[hole] = slots[slot], hole = slot;
        slots[hole] = {};
        count--;
    }
    // It keeps room for about as many as it had.
    void clear() noexcept {
        if (slots.size() > 16 * count + 64)
            slots.resize(slots.size() / 2), mask /= 2;
        else if (!count)
            return;
        std::fill(slots.begin(), slots.end(), Slot());
        count = 0;
    }

  private:
    struct Slot {
        uint32_t hash = 0;
        Id id = 0;
    };
    Large<Slot> slots = Large<Slot>(8);
    uint32_t mask = 7;
    size_t count = 0;

    void place(Slot added) {
        uint32_t slot = added.hash & mask;
        while (slots[slot].id)
            slot = (slot + 1) & mask;
        slots[slot] = added;
    }
};

// Records that are stored once, found by hash, and counted by use.
template <class T> class Interned {
  public:
    T &operator[](Id id) { return entries[id].record; }
    const T &operator[](Id id) const { return entries[id].record; }
    size_t size() const { return entries.size(); }
    Id end() const { return entries.end(); }
    uint32_t uses(Id id) const { return entries[id].uses; }
    void prefetch(uint32_t hash) const { table.prefetch(hash); }

    template <class Matches> Id find(uint32_t hash, Matches matches) const {
        return table.find(hash, [&](Id id) { return matches(entries[id].record); });
    }
    // A record with this hash, which is not read.
    Id guess(uint32_t hash) const {
        return table.find(hash, [](Id) { return true; });
    }
    // With one use.
    Id insert(uint32_t hash, T record) {
        table.make_room();
        Id id = entries.add({std::move(record), 1, hash});
        table.insert(hash, id);
        return id;
    }
    Id share(Id id) noexcept {
        entries[id].uses += id != 0;
        return id;
    }
    // Gives up one use. If it was the last, `last` sees the record before it goes.
    template <class Last> void release(Id id, Last last) noexcept {
        if (!id || --entries[id].uses)
            return;
        last(entries[id].record);
        table.erase(entries[id].hash, id);
        entries.remove(id);
    }
    void release(Id id) noexcept {
        release(id, [](T &) {});
    }

  private:
    // One that is as large as a cache line must not straddle two.
    struct alignas(sizeof(T) == 56 ? 64 : std::max(alignof(T), alignof(Id))) Entry {
        T record{};
        uint32_t uses = 0, hash = 0;
    };
    Pool<Entry> entries;
    IdTable table;
};

// Runs when its scope ends, by an exception too.
template <class Action> struct Finally {
    Action action;
    ~Finally() { action(); }
};
template <class Action> Finally(Action) -> Finally<Action>;

// An owned text in 16 bytes. Most constants fit inside.
class ShortText {
  public:
    ShortText() = default;
    explicit ShortText(Text text) : size(text.size()) {
        char *target = size > sizeof inside ? new char[size] : inside;
        std::copy(text.begin(), text.end(), target);
        if (target != inside)
            std::memcpy(inside, &target, sizeof target);
    }
    ShortText(ShortText &&other) noexcept { *this = std::move(other); }
    ShortText &operator=(ShortText &&other) noexcept {
        std::swap(size, other.size), std::swap(inside, other.inside);
        return *this;
    }
    ~ShortText() {
        if (size > sizeof inside)
            delete[] load<char *>(inside);
    }
    Text text() const { return {size > sizeof inside ? load<const char *>(inside) : inside, size}; }

  private:
    uint32_t size = 0;
    char inside[12] = {};
};

// A value for some Ids, all forgotten at once in constant time.
template <class T> class Memo {
  public:
    void reset(size_t ids) {
        if (++stamp == 0)
            std::ranges::fill(entries, Entry()), stamp = 1;
        reserve(ids);
    }
    void reserve(size_t ids) {
        if (entries.size() < ids)
            entries.resize(ids + ids / 8);
    }
    T *find(Id id) { return entries[id].stamp == stamp ? &entries[id].value : nullptr; }
    T get(Id id) const { return entries[id].stamp == stamp ? entries[id].value : T(); }
    T &put(Id id, T value) { return (entries[id] = {stamp, value}).value; }

  private:
    struct Entry {
        uint32_t stamp = 0;
        T value{};
    };
    std::vector<Entry> entries;
    uint32_t stamp = 0;
};

} // namespace xfilter
