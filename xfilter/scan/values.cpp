#include "xfilter/scan/values.h"

namespace xfilter::scan {
namespace {

using index::Look;
using tree::Derived;

constexpr Hits NO_HITS;

} // namespace

void Values::read(const index::Index &read_index, Tape &read_tape) {
    index = &read_index, tape = &read_tape;
    known.reset(index->terms.subjects.end());
}

Values::Known &Values::known_of(Id id) {
    Known **entry = known.find(id);
    return entry ? **entry : *known.put(id, streams.arena.make(Known()));
}

// The work is shared by many queries, so it has a budget of its own. Past it, the values are unknown.
template <class Visit, class Finish> void Values::for_each_value(Id id, Visit visit, Finish finish) {
    const index::Subject &tested = index->terms.subjects[id];
    Rows rows = streams.rows(tested.place);
    Finally restore{[&, outer = budget] { budget = outer; }};
    budget.restart();
    unknown.clear();
    try {
        for (size_t at = 0; at < rows.size(); at++) {
            Row row = rows[at];
            if (tape->end(row) == Tape::OPEN && !tested.at_start_tag)
                continue;
            Derived value =
                tested.program ? evaluator.derive(tested.program, row) : Derived{Derived::TEXT, tape->value(row), 0};
            if (value.sort == Derived::UNKNOWN)
                unknown.push_back(row), budget.check();
            else if (value.sort != Derived::EMPTY)
                visit(at, row, value);
        }
        finish();
    } catch (const Overrun &) {
        unknown.assign(rows.begin(), rows.end());
    }
}

const Numbers &Values::numbers(Id id) {
    Known &entry = known_of(id);
    if (entry.numbers)
        return *entry.numbers;
    Arena &arena = streams.arena;
    Rows rows = streams.rows(index->terms.subjects[id].place);
    double *values = arena.allocate<double>(rows.size());
    std::fill_n(values, rows.size(), NAN);
    for_each_value(
        id,
        [&](size_t at, Row, const Derived &value) {
            values[at] = (value.sort == Derived::TEXT ? tree::to_number(value.text) : value.number) + 0.0;
        },
        [] {});
    return *(entry.numbers = arena.make(Numbers{rows, values, arena.copy(Rows(unknown))}));
}

const Extremes &Values::extremes(Id id, Id levels) {
    Known &entry = known_of(id);
    if (entry.extremes[levels])
        return *entry.extremes[levels];
    const Numbers &all = numbers(id);
    grouped.clear(), groups.clear();
    for (size_t at = 0; at < all.rows.size(); at++) {
        Row group = levels == planner::WHOLE_DOCUMENT ? 0 : all.rows[at];
        for (Id level = 0; level < levels && group; level++)
            group = tape->parent(group);
        if (!std::isnan(all.values[at]))
            grouped.push_back(pack(group, at));
    }
    sort_all(grouped);
    for (size_t at = 0; at < grouped.size(); at++) {
        double value = all.values[uint32_t(grouped[at])];
        if (!at || grouped[at] >> 32 != grouped[at - 1] >> 32)
            groups.emplace_back(value, value);
        groups.back() = {std::min(groups.back().first, value), std::max(groups.back().second, value)};
    }
    sort_distinct(groups);
    Arena &arena = streams.arena;
    double *lows = arena.allocate<double>(groups.size()), *highs = arena.allocate<double>(groups.size());
    for (size_t at = 0; at < groups.size(); at++)
        lows[at] = groups[at].first, highs[at] = std::max(groups[at].second, at ? highs[at - 1] : -INFINITY);
    return *(entry.extremes[levels] = arena.make(Extremes{{lows, groups.size()}, highs}));
}

const Hits &Values::find_hits(Id id) {
    const index::Subject &tested = index->terms.subjects[id];
    Known &entry = known_of(id);
    if (!streams.set_of(tested.place))
        return *(entry.hits = &NO_HITS);
    const Numbers *all = tested.set(Look::NUMBER) ? &numbers(id) : nullptr;
    bool has_texts = std::ranges::count_if(tested.sets, [](const auto &set) { return bool(set); }) > (all != nullptr);
    std::span<const uint64_t> found;
    auto add = [&](size_t, Row row, const Derived &value) {
        tested.program ? look_ups.add_copy(value.text, row) : look_ups.add(value.text, row, tape->end(row) > row + 1);
    };
    auto finish = [&] {
        for (size_t at = 0; all && at < all->rows.size(); at++)
            if (!std::isnan(all->values[at]))
                look_ups.add_number(all->values[at], all->rows[at]);
        found = look_ups.finish();
    };
    look_ups.begin(index->terms, id);
    has_texts ? for_each_value(id, add, finish) : (unknown.clear(), finish());
    if (all)
        append(unknown, all->unknown);
    return *(entry.hits = hits_of(found));
}

const Hits *Values::hits_of(std::span<const uint64_t> found) {
    if (found.empty() && unknown.empty())
        return &NO_HITS;
    Arena &arena = streams.arena;
    sort_distinct(unknown);
    Row *rows = arena.allocate<Row>(found.size());
    Id *terms = arena.allocate<Id>(found.size());
    uint32_t *starts = arena.allocate<uint32_t>(found.size() + 1), count = 0;
    for (size_t at = 0; at < found.size(); at++) {
        rows[at] = Row(found[at]);
        if (!count || terms[count - 1] != found[at] >> 32)
            terms[count] = found[at] >> 32, starts[count++] = at;
    }
    starts[count] = found.size();
    return arena.make(Hits{{terms, count}, starts, rows, arena.copy(Rows(unknown))});
}

} // namespace xfilter::scan
