#include "xfilter/engines/joins/axes.h"

namespace xfilter::joins {
namespace {

constexpr Id NONE = NO_ROW;

// The targets as a forest, cut into heavy paths. All numbers are indexes into the targets.
struct Forest {
    std::vector<Id> up, nearest;     // the nearest target above each target, and above each context
    std::vector<Id> heaviest, heads; // for each target: the next on its heavy path, and the first

    // Targets after the last context are left out.
    Forest(Run &run, Rows contexts, Rows targets, bool or_self) {
        for (Id top = NONE; nearest.size() < contexts.size();) {
            Row context = contexts[nearest.size()];
            bool is_target = up.size() < targets.size() && targets[up.size()] < context + or_self;
            while (top != NONE && run.ends[targets[top]] < (is_target ? targets[up.size()] : context))
                top = up[top];
            (is_target ? up : nearest).push_back(top);
            top = is_target ? up.size() - 1 : top;
        }
        run.examined += up.size();
        find_heavy_paths();
    }

    // A target continues its parent's path if it has the most below it, so a way up changes path log n times.
    void find_heavy_paths() {
        std::vector<Id> sizes(up.size(), 1);
        heaviest.assign(up.size(), NONE), heads.resize(up.size());
        for (Id node = up.size(); node--;) {
            if (up[node] == NONE)
                continue;
            sizes[up[node]] += sizes[node];
            if (heaviest[up[node]] == NONE || sizes[node] > sizes[heaviest[up[node]]])
                heaviest[up[node]] = node;
        }
        for (Id node = 0; node < up.size(); node++)
            heads[node] = up[node] != NONE && heaviest[up[node]] == node ? heads[up[node]] : node;
    }

    template <class Visit> void for_each_by_path(Visit visit) const {
        for (Id head = 0; head < up.size(); head++)
            for (Id node = heads[head] == head ? head : NONE; node != NONE; node = heaviest[node])
                visit(node);
    }
};

class Arranger {
  public:
    Arranger(Run &run, Rows contexts, Layout &layout) : run(run), contexts(contexts), layout(layout) {}

    void in_document_order(Move move) {
        size_t start = 0;
        Row previous_first = 0;
        for (size_t index = 0; index < contexts.size(); index++) {
            Row row = contexts[index], first = move == Move::FOLLOWING ? run.ends[row] + 1 : 0, last = NONE;
            if (move == Move::DESCENDANT || move == Move::DESCENDANT_OR_SELF)
                first = row + (move == Move::DESCENDANT), last = run.ends[row];
            else if (move == Move::SELF || move == Move::PARENT)
                first = last = move == Move::SELF ? row : run.parents[row];
            start = gallop(layout.order, first >= std::exchange(previous_first, first) ? start : 0, first);
            add_window(start, last == NONE ? layout.order.size() : gallop(layout.order, start, last + 1));
            end_context(index);
        }
    }

    void children() {
        Rows parents = reorder(run.parents);
        for (size_t index = 0, stop = 0; index < contexts.size(); index++) {
            size_t start = gallop(parents, stop, contexts[index]);
            add_window(start, stop = gallop(parents, start, contexts[index] + 1));
            end_context(index);
        }
    }

    void siblings() {
        Rows parents = reorder(run.parents);
        size_t start = 0, stop = 0, cut = 0;
        Row parent = NONE;
        for (uint64_t context : sorted_by(run.parents, contexts)) {
            if (context >> 32 == NONE)
                break;
            if (std::exchange(parent, context >> 32) != context >> 32) {
                cut = start = gallop(parents, stop, parent);
                stop = gallop(parents, start, parent + 1);
            }
            cut = gallop(layout.order.first(stop), cut, contexts[Id(context)] + !layout.reverse);
            add_window(layout.reverse ? start : cut, layout.reverse ? cut : stop);
            end_context(Id(context));
        }
    }

    void ended() {
        Rows ends = reorder(run.ends);
        for (size_t index = 0, stop = 0; index < contexts.size(); index++) {
            add_window(0, stop = gallop(ends, stop, contexts[index]));
            end_context(index);
        }
    }

    void ancestors(bool or_self) {
        Forest forest(run, contexts, layout.order, or_self);
        Id *places = run.arena.allocate<Id>(forest.up.size()), count = 0;
        Row *order = run.arena.allocate<Row>(forest.up.size());
        forest.for_each_by_path([&](Id node) { order[places[node] = count++] = layout.order[node]; });
        layout.order = {order, count};
        for (size_t index = 0; index < contexts.size(); index++) {
            for (Id node = forest.nearest[index]; node != NONE; node = forest.up[forest.heads[node]])
                add_window(places[forest.heads[node]], places[node] + 1);
            end_context(index);
        }
    }

    // The targets in document order, then for each heavy path the gaps between its nodes once more, end to end.
    void gaps() {
        Rows targets = layout.order;
        Forest forest(run, contexts, targets, false);
        std::vector<Row> order(targets.begin(), targets.begin() + forest.up.size());
        std::vector<Id> gap_ends(forest.up.size());
        forest.for_each_by_path([&](Id node) {
            if (forest.heads[node] != node)
                append(order, slice(targets, forest.up[node] + 1, node));
            gap_ends[node] = order.size();
        });
        layout.order = run.arena.copy(Rows(order));
        run.examined += order.size() - forest.up.size();
        for (size_t index = 0, before = 0; index < contexts.size(); index++) {
            size_t stop = before = gallop(targets, before, contexts[index]);
            for (Id node = forest.nearest[index]; node != NONE; node = forest.up[stop]) {
                add_window(node + 1, stop);
                stop = forest.heads[node];
                add_window(gap_ends[stop], gap_ends[node]);
            }
            add_window(0, stop);
            end_context(index);
        }
    }

  private:
    Run &run;
    Rows contexts;
    Layout &layout;
    size_t previous_windows = 0, pending_windows = 0;

    void add_window(size_t start, size_t stop) {
        if (start < stop)
            layout.windows.push_back({layout.groups + 1, 0, Id(start), Id(stop)}), pending_windows++;
    }

    // The windows just added make a new group, unless they are those of the last one.
    void end_context(size_t context) {
        size_t count = std::exchange(pending_windows, 0);
        if (!count)
            return;
        auto first = layout.windows.end() - count;
        auto is_same = [](Window a, Window b) { return a.start == b.start && a.stop == b.stop; };
        if (std::exchange(previous_windows, count) == count &&
            std::equal(first, layout.windows.end(), first - count, is_same))
            layout.windows.erase(first, layout.windows.end());
        else
            layout.groups++;
        layout.group_of[context] = layout.groups;
    }

    // Each row's key and its index, sorted.
    std::span<uint64_t> sorted_by(const Row *keys, Rows rows) {
        std::span pairs(run.arena.allocate<uint64_t>(rows.size()), rows.size());
        for (size_t index = 0; index < rows.size(); index++)
            pairs[index] = pack(keys[rows[index]], index);
        sort_all(pairs);
        return pairs;
    }

    // Sorts the order by a column, and gives that column in the new order.
    Rows reorder(const Row *keys) {
        Rows before = layout.order;
        Row *sorted_keys = run.arena.allocate<Row>(before.size()), *order = run.arena.allocate<Row>(before.size());
        run.examined += before.size();
        for (size_t index = 0; uint64_t pair : sorted_by(keys, before))
            sorted_keys[index] = pair >> 32, order[index++] = before[Id(pair)];
        layout.order = {order, before.size()};
        return {sorted_keys, before.size()};
    }
};

// To libxml2 a root that has content and is the document's first node precedes nothing. All engines must agree.
Rows without_leading_root(const Run &run, Rows targets) {
    const Tape &tape = *run.scan.tape;
    if (targets.empty() || targets[0] != 1 || tape.has_doctype())
        return targets;
    Row last = tape.end(1);
    return targets.subspan(last != 1 && !(tape.kind(last) == ATTRIBUTE && tape.parent(last) == 1));
}

} // namespace

Layout lay_out(Run &run, Move move, bool counted, Rows contexts, Rows targets) {
    using enum Move;
    Layout layout{move == PRECEDING ? without_leading_root(run, targets) : targets};
    layout.reverse = move == ANCESTOR || move == ANCESTOR_OR_SELF || move == PRECEDING || move == PRECEDING_SIBLING;
    layout.group_of = {run.arena.allocate<Id>(contexts.size()), contexts.size()};
    std::ranges::fill(layout.group_of, 0);
    layout.windows.reserve(contexts.size());
    run.stream_elements += contexts.size() + targets.size();
    run.examined += contexts.size();
    run.spend(4 * (contexts.size() + targets.size()));
    Arranger arranger(run, contexts, layout);
    if (move == CHILD)
        arranger.children();
    else if (move == FOLLOWING_SIBLING || move == PRECEDING_SIBLING)
        arranger.siblings();
    else if (move == ANCESTOR || move == ANCESTOR_OR_SELF)
        arranger.ancestors(move == ANCESTOR_OR_SELF);
    else if (move == PRECEDING)
        counted ? arranger.gaps() : arranger.ended();
    else
        arranger.in_document_order(move);
    return layout;
}

} // namespace xfilter::joins
