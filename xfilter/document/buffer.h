// Room for plain data, whose owner knows how much of it is in use. Unlike a vector's, it is never cleared.
#pragma once

#include <algorithm>
#include <memory>

#include "xfilter/native/base.h"

namespace xfilter {

template <class T> class Buffer {
    std::unique_ptr<T[]> items;
    size_t room = 0;

    [[gnu::noinline]] void grow(size_t wanted, size_t in_use) {
        wanted = std::max(wanted, room * 2);
        std::unique_ptr<T[]> larger(new T[wanted]);
        std::copy_n(items.get(), in_use, larger.get());
        items = std::move(larger), room = wanted;
    }

  public:
    T *data() const { return items.get(); }
    T &operator[](size_t index) const { return items[index]; }
    size_t capacity() const { return room; }
    void reserve(size_t wanted, size_t in_use) {
        if (wanted > room) [[unlikely]]
            grow(wanted, in_use);
    }
};

} // namespace xfilter
