#pragma once

#include <span>
#include <vector>

namespace xfilter::scan {

// A list that loops fill without a check or a branch for each item.
template <class T> class Filling {
  public:
    // For so many more. Set `size` afterwards.
    T *room(size_t more) {
        if (items.size() <= size + more)
            items.resize(2 * (size + more) + 1);
        return items.data();
    }
    void push(const T &item) { room(1)[size] = item, size++; }
    std::span<const T> all() const { return {items.data(), size}; }
    size_t size = 0;

  private:
    std::vector<T> items;
};

} // namespace xfilter::scan
