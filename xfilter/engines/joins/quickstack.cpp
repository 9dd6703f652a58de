#include "xfilter/engines/joins/quickstack.h"

namespace xfilter::joins {
namespace {

constexpr size_t SHORT_SKIP = 4;

bool lies_above(Twig twig, int node, int lower) {
    while (lower > node)
        lower = twig[lower].parent;
    return lower == node;
}

} // namespace

bool QuickStack::narrow_twig(Twig twig, int output) {
    if (twig.size() == 1)
        return !twig[0].rows.empty();
    leaves.clear();
    for (size_t node = 0; node < twig.size(); node++) {
        run.stream_elements += twig[node].rows.size();
        if (node + 1 == twig.size() || twig[node + 1].parent != int(node))
            leaves.push_back(pack(twig[node].rows.size(), node));
    }
    run.algorithms |= leaves.size() > 1 ? TQS : 0;
    sort_all(leaves);
    for (uint64_t leaf : leaves)
        if (!narrow_path(twig, Id(leaf)))
            return false;
    // A later path may have disqualified an ancestor of the output.
    return lies_above(twig, output, Id(leaves.back())) || narrow_path(twig, output);
}

bool QuickStack::narrow_path(Twig twig, int last) {
    if (twig[last].parent < 0)
        return !twig[last].rows.empty();
    run.algorithms |= QUICKSTACK;
    length = 0;
    for (int node = last; node >= 0; node = twig[node].parent)
        length++;
    levels.resize(std::max(levels.size(), length));
    for (int node = last, index = length; index--; node = twig[node].parent) {
        Level &level = levels[index];
        level.cursor = Cursor(twig[node].rows);
        level.node = node, level.child_edge = twig[node].child_edge, level.top = 0, level.top_end = NO_ROW;
        level.pushed.assign(1, {NO_ROW, NO_ROW, 0, 0, true});
    }
    Row *solutions = next_solution = run.arena.allocate<Row>(twig[last].rows.size());
    join();
    twig[last].rows = run.arena.shrink(solutions, next_solution - solutions);
    for (Level &level : std::span(levels).first(length - 1)) {
        Row *survivors = run.arena.allocate<Row>(level.pushed.size()), *next = survivors;
        for (const Entry &entry : std::span(level.pushed).subspan(1))
            *next = entry.row, next += entry.in_solution;
        twig[level.node].rows = run.arena.shrink(survivors, next - survivors);
        recycle(level.pushed);
    }
    return !twig[last].rows.empty();
}

void QuickStack::join() {
    while (true) {
        // An element in two streams goes to the lower step first, so that it is never its own ancestor.
        size_t q_min = 0, q_max = 0;
        for (size_t index = 1; index < length; index++) {
            q_min = levels[index].cursor.start <= levels[q_min].cursor.start ? index : q_min;
            q_max = levels[index].cursor.start >= levels[q_max].cursor.start ? index : q_max;
        }
        if (quick_end(levels[q_min].cursor.start))
            return;
        run.examined++;
        run.spend(length);
        if (q_max > q_min && skip_ancestors(q_max - 1, levels[q_max].cursor.start))
            continue;
        q_min && !levels[q_min - 1].top ? skip_descendants(q_min) : move_stream_to_stack(q_min);
    }
}

// Cleans the stacks. True if some step has neither elements left nor any open.
inline bool QuickStack::quick_end(Row start) {
    for (Level &level : std::span(levels).first(length)) {
        while (level.top_end < start) {
            level.top = level.pushed[level.top].below;
            level.top_end = level.pushed[level.top].end;
        }
        if (level.cursor.start == NO_ROW && !level.top)
            return true;
    }
    return false;
}

inline bool QuickStack::skip_ancestors(size_t lowest, Row child_start) {
    bool skipped = false;
    for (size_t level = lowest + 1; level--;) {
        Cursor &cursor = levels[level].cursor;
        if (cursor.start != NO_ROW && run.ends[cursor.start] < child_start)
            cursor.move_to(first_reaching(cursor, child_start)), skipped = true;
        child_start = std::max(child_start, cursor.start);
    }
    return skipped;
}

// The first element that ends at or after the target. Ends are not sorted, so they cannot be searched. But the element
// either starts at or after the target, or is one of its ancestors. So this climbs from the target and steps through
// the stream, until either is done.
size_t QuickStack::first_reaching(const Cursor &cursor, Row target) {
    Rows stream = cursor.stream;
    if (target == NO_ROW)
        return stream.size();
    // Most skips are short, and then a search costs more than it saves.
    size_t index = cursor.index + 1, best = std::min(index + SHORT_SKIP, stream.size());
    if (best == stream.size() || stream[best] >= target) {
        for (; index < best && run.ends[stream[index]] < target; index++)
            run.examined++;
        return index;
    }
    best = gallop(stream, best, target);
    for (Row ancestor = target; index < best && run.ends[stream[index]] < target;) {
        run.examined++;
        ancestor = run.parents[ancestor];
        if (ancestor <= stream[index])
            return best;
        if (++index < best && stream[best - 1] >= ancestor)
            if (size_t found = gallop(stream, index, ancestor); stream[found] == ancestor)
                best = found;
    }
    return index;
}

// An open element above may still have descendants before the next one starts, so the skip stops there.
inline void QuickStack::skip_descendants(size_t highest) {
    for (size_t level = highest; level < length && !levels[level - 1].top; level++)
        levels[level].cursor.skip_past(levels[level - 1].cursor.start);
}

inline void QuickStack::move_stream_to_stack(size_t index) {
    Level &level = levels[index], &above = levels[index ? index - 1 : 0];
    Row row = level.cursor.start;
    level.cursor.advance();
    if (index && level.child_edge && above.pushed[above.top].row != run.parents[row])
        return;
    if (index + 1 == length) {
        *next_solution++ = row;
        return mark_solutions(index - 1, above.top);
    }
    level.top_end = run.ends[row];
    level.pushed.push_back({row, level.top_end, level.top, above.top, false});
    level.top = level.pushed.size() - 1;
}

// Under a descendant edge, the entries below a marked one are marked too, so the walk stops at the first.
void QuickStack::mark_solutions(size_t index, Id id) {
    for (Entry *entry = &levels[index].pushed[id]; !entry->in_solution; entry = &levels[index].pushed[entry->below]) {
        entry->in_solution = true;
        if (index)
            mark_solutions(index - 1, entry->up);
        if (levels[index + 1].child_edge)
            return;
    }
}

} // namespace xfilter::joins
