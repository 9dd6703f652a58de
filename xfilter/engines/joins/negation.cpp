#include "xfilter/engines/joins/negation.h"

namespace xfilter::joins {

Rows PathStackNot::satisfying(std::span<const ChainStep> chain) {
    run.algorithms |= PATHSTACK_NOT;
    length = chain.size();
    levels.resize(std::max(levels.size(), length));
    for (size_t index = 0; index < length; index++) {
        Level &level = levels[index];
        level.cursor = Cursor(chain[index].rows);
        level.child_edge = chain[index].child_edge, level.negative = chain[index].negative;
        level.stack.clear(), level.undecided = level.informed = 0;
        run.stream_elements += chain[index].rows.size();
    }
    Row *answer = next_answer = run.arena.allocate<Row>(chain[0].rows.size());
    while (true) {
        // An element in two streams goes to the lower step first, so that it is never its own ancestor.
        size_t n_min = 0;
        for (size_t index = 1; index < length; index++)
            n_min = levels[index].cursor.start <= levels[n_min].cursor.start ? index : n_min;
        for (size_t index = length - 1; index--;)
            clean_stack(index, levels[n_min].cursor.start);
        if (levels[n_min].cursor.start == NO_ROW)
            break;
        run.examined++;
        run.spend(length);
        if (!skip_nodes(n_min))
            move_stream_to_stack(n_min);
    }
    // Nested elements are popped innermost first.
    sort_all(std::span(answer, next_answer));
    return run.arena.shrink(answer, next_answer - answer);
}

inline void PathStackNot::clean_stack(size_t index, Row start) {
    Level &level = levels[index];
    while (!level.stack.empty() && level.stack.back().end < start) {
        if (Entry popped = level.stack.back(); popped.satisfy) {
            level.undecided--;
            index ? update_satisfy(index, popped.up) : void(*next_answer++ = popped.row);
        }
        level.stack.pop_back();
        level.informed = std::min(level.informed, level.stack.size());
    }
}

// An element of this step is satisfied. `up` entries of the stack above are its ancestors.
void PathStackNot::update_satisfy(size_t index, size_t up) {
    Level &above = levels[index - 1];
    size_t first = levels[index].child_edge ? up - 1 : std::exchange(above.informed, std::max(above.informed, up));
    for (size_t entry = first; entry < up; entry++) {
        if (!above.negative)
            update_satisfy(index - 1, above.stack[entry].up);
        else
            above.undecided -= std::exchange(above.stack[entry].satisfy, false);
    }
}

// If some step above has no open element that could still change, skips to that step's next element.
inline bool PathStackNot::skip_nodes(size_t index) {
    for (size_t above = 0; above < index; above++) {
        if (levels[above].negative ? levels[above].undecided : levels[above].stack.size())
            continue;
        for (size_t below = above + 1; below < length; below++)
            levels[below].cursor.skip_past(levels[above].cursor.start);
        return true;
    }
    return false;
}

inline void PathStackNot::move_stream_to_stack(size_t index) {
    Level &level = levels[index], &above = levels[index ? index - 1 : 0];
    Row row = level.cursor.start;
    level.cursor.advance();
    if (index && level.child_edge) {
        if (above.negative && !above.stack.back().satisfy)
            return level.cursor.skip_past(std::min(above.stack.back().end, above.cursor.start));
        if (above.stack.back().row != run.parents[row])
            return;
    }
    if (index + 1 == length)
        return update_satisfy(index, above.stack.size());
    level.stack.push_back({row, run.ends[row], Id(above.stack.size()), level.negative});
    level.undecided += level.negative;
}

} // namespace xfilter::joins
