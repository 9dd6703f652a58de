// Very many short sorted lists, packed into one array so that a walk over them touches few cache lines and pages.
#pragma once

#include "containers.h"

namespace xfilter {

// A list is named by its place, which changes as it grows and shrinks. List 0 is the empty one. Its block is a power
// of two long, and starts with a header: the size, and a tag that is the caller's.
class SortedLists {
    // Copying takes this many items at a time, so the array ends with as many spare ones.
    static constexpr size_t stride = 4;
    Large<uint64_t> words = Large<uint64_t>(1 + stride);
    std::vector<uint32_t> released[32];

    static int class_of(size_t size) { return size ? 64 - __builtin_clzll(size) : 0; }
    uint64_t *begin(uint32_t list) { return words.data() + list + 1; }

    uint32_t allocate(int size_class) {
        uint32_t list = words.size() - stride;
        if (released[size_class].empty()) {
            words.resize(words.size() + (size_t(1) << size_class));
        } else {
            list = released[size_class].back();
            released[size_class].pop_back();
        }
        return list;
    }
    uint32_t resize(uint32_t list, size_t new_size) {
        uint32_t moved = list;
        if (class_of(new_size) != class_of(size(list))) {
            moved = new_size ? allocate(class_of(new_size)) : 0;
            std::copy_n(begin(list), std::min(size(list), new_size), begin(moved));
            if (list)
                released[class_of(size(list))].push_back(list);
        }
        if (moved)
            words[moved] = uint64_t(tag(list)) << 32 | new_size;
        return moved;
    }

  public:
    size_t size(uint32_t list) const { return uint32_t(words[list]); }
    uint32_t tag(uint32_t list) const { return words[list] >> 32; }
    void add_to_tag(uint32_t list, uint32_t bits) { words[list] |= uint64_t(bits) << 32; }
    void prefetch(uint32_t list) const {
        __builtin_prefetch(words.data() + list);
        __builtin_prefetch(words.data() + list + stride);
    }
    void prefetch_rest(uint32_t list) const {
        for (size_t at = std::min<size_t>(size(list), 64); at > stride; at -= std::min<size_t>(at, 8))
            __builtin_prefetch(words.data() + list + at);
    }
    // Writes some of the items at `out[used]`, making room, and gives the new `used`. Most lists take one stride,
    // whatever their size, so the loop is easy to predict.
    size_t copy_out(uint32_t list, size_t from, size_t to, std::vector<uint64_t> &out, size_t used) {
        if (out.size() < used + to - from + stride)
            out.resize(2 * (used + to - from + stride));
        for (size_t at = 0; at < to - from; at += stride)
            std::memcpy(out.data() + used + at, begin(list) + from + at, stride * sizeof(uint64_t));
        return used + to - from;
    }
    size_t count_below(uint32_t list, uint64_t item) {
        return std::lower_bound(begin(list), begin(list) + size(list), item) - begin(list);
    }
    uint32_t insert(uint32_t list, uint64_t item) {
        size_t at = count_below(list, item), old_size = size(list);
        list = resize(list, old_size + 1);
        std::copy_backward(begin(list) + at, begin(list) + old_size, begin(list) + old_size + 1);
        begin(list)[at] = item;
        return list;
    }
    uint32_t erase(uint32_t list, uint64_t item) {
        size_t at = count_below(list, item);
        std::copy(begin(list) + at + 1, begin(list) + size(list), begin(list) + at);
        return resize(list, size(list) - 1);
    }
    uint64_t item(uint32_t list, size_t index) { return begin(list)[index]; }
    uint32_t copy_of(SortedLists &other, uint32_t list) {
        uint32_t copy = allocate(class_of(other.size(list)));
        std::copy_n(&other.words[list], other.size(list) + 1, &words[copy]);
        return copy;
    }
    void swap(SortedLists &other) { std::swap(*this, other); }
    // The order must stay as it is.
    void replace(uint32_t list, uint64_t item, uint64_t other) { begin(list)[count_below(list, item)] = other; }
};

} // namespace xfilter
