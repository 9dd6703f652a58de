// Searching and sorting lists of rows, or of any ascending numbers.
#pragma once

#include <algorithm>
#include <vector>

#include "xfilter/native/base.h"

namespace xfilter {

// The first index from `start` on whose row is at least `target`. It costs the logarithm of the distance.
inline size_t gallop(Rows rows, size_t start, Row target) {
    size_t stop = start;
    for (size_t step = 1; stop < rows.size() && rows[stop] < target; step *= 2)
        start = stop + 1, stop += step;
    for (stop = std::min(stop, rows.size()); start < stop;) {
        size_t middle = (start + stop) / 2;
        bool below = rows[middle] < target;
        start = below ? middle + 1 : start, stop = below ? stop : middle;
    }
    return start;
}

inline bool holds(Rows rows, Row row) { return std::binary_search(rows.begin(), rows.end(), row); }

inline Rows slice(Rows rows, size_t start, size_t stop) { return rows.subspan(start, stop - start); }

// Calls found(index in a, index in b) for each common item, in about the time of the shorter list.
template <class Found> void for_each_common(Rows a, Rows b, Found found) {
    for (size_t i = 0, j = 0; i < a.size() && j < b.size();) {
        if (a[i] == b[j])
            found(i++, j++);
        else if (a[i] < b[j])
            i = gallop(a, i + 1, b[j]);
        else
            j = gallop(b, j + 1, a[i]);
    }
}

// Most lists arrive sorted.
template <class Items> void sort_all(Items &&items) {
    if (!std::is_sorted(items.begin(), items.end()))
        std::sort(items.begin(), items.end());
}

template <class T> std::span<T> sort_distinct(std::span<T> items) {
    sort_all(items);
    return items.first(std::unique(items.begin(), items.end()) - items.begin());
}

template <class T> void sort_distinct(std::vector<T> &items) { items.resize(sort_distinct(std::span(items)).size()); }

template <class T, class Items> void append(std::vector<T> &items, const Items &more) {
    items.insert(items.end(), more.begin(), more.end());
}

// Empties scratch space, and gives back what an unusually large input took.
template <class T> void recycle(std::vector<T> &items) noexcept {
    if (items.capacity() * sizeof(T) > 16 << 20)
        std::vector<T>().swap(items);
    items.clear();
}

} // namespace xfilter
