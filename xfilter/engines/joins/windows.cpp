// Read a selection: forward, as the nodes in its windows, or backward, as what each context found in them.

#include "xfilter/engines/joins/positions.h"

namespace xfilter::joins {
namespace {

constexpr size_t SHORT_WINDOW = 4;

Row value_of(Valuation valuation, Row row) {
    size_t index = gallop(valuation.rows, 0, row);
    return index < valuation.rows.size() && valuation.rows[index] == row ? valuation.values[index] : NO_ROW;
}

} // namespace

// Overlapping windows are merged first, so each node is read once however many contexts reach it.
Rows Selection::rows() {
    std::span stretches(run.arena.allocate<std::pair<uint64_t, Id>>(layout.windows.size()), layout.windows.size());
    std::ranges::transform(layout.windows, stretches.begin(),
                           [](Window window) { return std::pair(pack(window.mask, window.start), window.stop); });
    sort_all(stretches);
    size_t most = layout.order.size();
    for (Rows mask : masks)
        most += mask.size();
    Row *rows = run.arena.allocate<Row>(most), *next = rows;
    for (Id mask = 0, done = 0; auto [start, stop] : stretches) {
        if (std::exchange(mask, start >> 32) != start >> 32)
            done = 0;
        for (done = std::max(done, Id(start)); done < stop; done++)
            *next++ = row_in(mask, done);
    }
    run.examined += next - rows;
    run.spend(next - rows);
    return run.arena.shrink(rows, sort_distinct(std::span(rows, next)).size());
}

// `tree` is the mask's segment tree, built when a long window first needs it.
Row Selection::least_in(Window window, Valuation valuation, std::vector<Row> &tree) const {
    Row least = NO_ROW;
    if (window.stop - window.start <= SHORT_WINDOW) {
        for (Id item = window.start; item < window.stop; item++)
            least = std::min(least, value_of(valuation, row_in(window.mask, item)));
        return least;
    }
    size_t size = size_of(window.mask);
    if (tree.empty()) {
        tree.resize(2 * size);
        for (size_t item = 0; item < size; item++)
            tree[size + item] = value_of(valuation, row_in(window.mask, item));
        for (size_t node = size; --node;)
            tree[node] = std::min(tree[2 * node], tree[2 * node + 1]);
    }
    for (size_t start = size + window.start, stop = size + window.stop; start < stop;
         start = (start + 1) / 2, stop /= 2)
        least = std::min({least, tree[start], tree[stop - 1]});
    return least;
}

Valuation Selection::least_values(Valuation valuation) {
    std::vector<std::vector<Row>> trees(masks.size() + 1);
    Row *by_group = run.arena.allocate<Row>(layout.groups + 1);
    std::fill_n(by_group, layout.groups + 1, NO_ROW);
    for (Window window : layout.windows)
        by_group[window.group] = std::min(by_group[window.group], least_in(window, valuation, trees[window.mask]));
    run.examined += layout.windows.size();
    run.spend(4 * layout.windows.size());
    Row *rows = run.arena.allocate<Row>(contexts.size()), *values = run.arena.allocate<Row>(contexts.size());
    size_t count = 0;
    for (size_t index = 0; index < contexts.size(); index++)
        if (Row least = by_group[layout.group_of[index]]; least != NO_ROW)
            rows[count] = contexts[index], values[count++] = least;
    return {{rows, count}, {values, count}};
}

} // namespace xfilter::joins
