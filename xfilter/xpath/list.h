// A growable array in an arena.
#pragma once

#include "xfilter/native/arena.h"

namespace xfilter::xpath {

template <class T> class List {
  public:
    explicit List(Arena &arena, size_t room = 4) : arena(arena), items(arena.allocate<T>(room)), room(room) {}

    void push(T item) {
        if (count == room) {
            T *old = items;
            items = arena.allocate<T>(room = 2 * room + 4);
            std::copy_n(old, count, items);
        }
        items[count++] = item;
    }
    void append(std::span<const T> more) {
        for (const T &item : more)
            push(item);
    }
    void pop() { count--; }
    size_t size() const { return count; }
    T &operator[](size_t index) const { return items[index]; }
    T &back() const { return items[count - 1]; }
    T *begin() const { return items; }
    T *end() const { return items + count; }
    std::span<const T> all() const { return {items, count}; }

  private:
    Arena &arena;
    T *items;
    size_t room, count = 0;
};

} // namespace xfilter::xpath
