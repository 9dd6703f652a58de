#include "xfilter/scan/values.h"

#include <cstring>

namespace xfilter::scan {
namespace {

using index::Look;
using index::Probe;
using index::TermSet;
using tree::Derived;

// Probes wait for each other, so that their cache misses overlap.
constexpr size_t PROBE_BATCH = 32;
constexpr size_t PADDING = 16;
// A value is worth remembering, for the elements inside it, from this size on.
constexpr size_t LONG_VALUE = 256;
// So few substrings are found faster one by one.
constexpr size_t FEW_PATTERNS = 2;

constexpr Hits NO_HITS;

const char *find(Text text, Text pattern) {
    return static_cast<const char *>(memmem(text.data(), text.size(), pattern.data(), pattern.size()));
}

bool is_part_of(Text part, Text whole) {
    return uintptr_t(part.data()) >= uintptr_t(whole.data()) && uintptr_t(part.data() + part.size()) <= uintptr_t(whole.data() + whole.size());
}

} // namespace

void Values::read(const index::Index &read_index, Tape &read_tape) {
    index = &read_index, tape = &read_tape;
    known.reset(index->terms.subjects.end());
}

Values::Known &Values::known_of(Id id) {
    Known **entry = known.find(id);
    return entry ? **entry : *known.put(id, streams.summary.arena.make(Known()));
}

// The work is shared by many queries, so it has a budget of its own. Past it, the remaining values are unknown.
template <class Visit> void Values::for_each_value(Id id, Visit visit) {
    const index::Subject &tested = index->terms.subjects[id];
    Rows rows = streams.rows(tested.place);
    Finally restore{[&, outer = budget] { budget = outer; }};
    budget.restart();
    unknown.clear();
    size_t at = 0;
    try {
        for (; at < rows.size(); at++) {
            Row row = rows[at];
            if (tape->end(row) == Tape::OPEN && !tested.at_start_tag)
                continue;
            Derived value = tested.program ? evaluator.derive(tested.program, row) : Derived{Derived::TEXT, tape->value(row), 0};
            if (value.sort == Derived::UNKNOWN)
                unknown.push_back(row), budget.check();
            else if (value.sort != Derived::EMPTY)
                visit(at, row, value);
        }
    } catch (const Overrun &) {
        append(unknown, rows.subspan(at));
    }
}

const Numbers &Values::numbers(Id id) {
    Known &entry = known_of(id);
    if (entry.numbers)
        return *entry.numbers;
    Arena &arena = streams.summary.arena;
    Rows rows = streams.rows(index->terms.subjects[id].place);
    double *values = arena.allocate<double>(rows.size());
    std::fill_n(values, rows.size(), NAN);
    for_each_value(id, [&](size_t at, Row, const Derived &value) {
        values[at] = (value.sort == Derived::TEXT ? tree::to_number(value.text) : value.number) + 0.0;
    });
    sort_distinct(unknown);
    return *(entry.numbers = arena.make(Numbers{rows, values, arena.copy(Rows(unknown))}));
}

const Extremes &Values::extremes(Id id, Id levels) {
    Known &entry = known_of(id);
    if (entry.extremes[levels])
        return *entry.extremes[levels];
    const Numbers &all = numbers(id);
    found.clear(), groups.clear();
    for (size_t at = 0; at < all.rows.size(); at++) {
        Row group = levels == planner::WHOLE_DOCUMENT ? 0 : all.rows[at];
        for (Id level = 0; level < levels && group; level++)
            group = tape->parent(group);
        if (!std::isnan(all.values[at]))
            found.push_back(pack(group, at));
    }
    sort_all(found);
    for (size_t at = 0; at < found.size(); at++) {
        double value = all.values[uint32_t(found[at])];
        if (!at || found[at] >> 32 != found[at - 1] >> 32)
            groups.emplace_back(value, value);
        groups.back() = {std::min(groups.back().first, value), std::max(groups.back().second, value)};
    }
    sort_distinct(groups);
    Arena &arena = streams.summary.arena;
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
    subject = id, enclosing = {};
    pending.clear(), recycle(found), unknown.clear();
    if (std::ranges::count_if(tested.sets, [](const auto &set) { return bool(set); }) > (all != nullptr))
        for_each_value(id, [&](size_t, Row row, const Derived &value) {
            if (!tested.program)
                return look_up(value.text, row);
            // A derived text lasts only until the next, and has no padding.
            padded.assign(value.text).append(PADDING, 0);
            enclosing = {};
            look_up(Text(padded).substr(0, value.text.size()), row);
            confirm();
        });
    for (size_t at = 0; all && at < all->rows.size(); at++) {
        Text bytes(reinterpret_cast<const char *>(all->values + at), sizeof(double));
        if (!std::isnan(all->values[at]))
            index->terms.probe_equal(id, Look::NUMBER, bytes, [&](const Probe &probe) { pending.push_back({probe, all->rows[at]}); });
    }
    if (all)
        append(unknown, all->unknown);
    confirm();
    return *(entry.hits = sorted_hits());
}

void Values::look_up(Text value, Row row) {
    const index::Terms &terms = index->terms;
    const index::Subject &tested = terms.subjects[subject];
    auto defer = [&](const Probe &probe) { terms.prefetch(probe), pending.push_back({probe, row}); };
    if (tested.set(Look::STRING))
        terms.probe_equal(subject, Look::STRING, value, defer);
    if (tested.set(Look::PREFIX))
        terms.probe_prefixes(subject, Look::PREFIX, value, defer);
    if (const TermSet *suffixes = tested.set(Look::SUFFIX)) {
        size_t size = std::min(value.size(), 8 * suffixes->lengths.size());
        backwards.resize(size + PADDING);
        std::reverse_copy(value.end() - size, value.end(), backwards.begin());
        terms.probe_prefixes(subject, Look::SUFFIX, Text(backwards).substr(0, size), [&](const Probe &probe) {
            if (Id term = terms.confirm(subject, probe))
                found.push_back(pack(term, row));
        });
    }
    if (tested.set(Look::SUBSTRING))
        is_part_of(value, enclosing) && occurrences.size() <= value.size() ? search_inside(value, row) : search(value, row);
    if (pending.size() >= PROBE_BATCH)
        confirm();
}

void Values::search(Text value, Row row) {
    const index::Terms &terms = index->terms;
    const TermSet &set = *terms.subjects[subject].set(Look::SUBSTRING);
    size_t first = found.size(), limit = first + LONG_VALUE;
    auto drop_repeats = [&] { found.resize(first + sort_distinct(std::span(found).subspan(first)).size()); };
    auto confirm_now = [&](const Probe &probe) {
        budget.spend(probe.text.size() / 8 + 1);
        if (Id term = terms.confirm(subject, probe))
            found.push_back(pack(term, row));
        if (found.size() > limit)
            drop_repeats(), limit = 2 * found.size() - first + LONG_VALUE;
    };
    if (set.members.size() <= FEW_PATTERNS) {
        for (Id term : set.members)
            if (find(value, terms.text(term)))
                found.push_back(pack(term, row));
    } else {
        set.sieve.sift(value, [&](size_t start, size_t length) {
            if (length < index::Sieve::LONGEST_CLASS)
                terms.probe_equal(subject, Look::SUBSTRING, value.substr(start, length), confirm_now);
            else
                terms.probe_prefixes(subject, Look::SUBSTRING, value.substr(start), confirm_now, 1 << (length - 1));
        });
    }
    if (value.size() >= LONG_VALUE && tape->end(row) > row + 1 && !is_part_of(value, enclosing)) {
        drop_repeats();
        enclosing = value, occurrences.clear();
        for (size_t at = first; at < found.size(); at++)
            occurrences.push_back({Id(found[at] >> 32), nullptr});
    }
}

// Nested elements are slices of one text, in ascending order, so each term's next occurrence only ever moves forward.
void Values::search_inside(Text value, Row row) {
    const char *end = enclosing.data() + enclosing.size();
    for (Occurrence &occurrence : occurrences) {
        Text pattern = index->terms.text(occurrence.term);
        if (!occurrence.next || occurrence.next < value.data()) {
            const char *next = find({value.data(), end}, pattern);
            occurrence.next = next ? next : end;
        }
        if (value.data() + value.size() - occurrence.next >= ptrdiff_t(pattern.size()))
            found.push_back(pack(occurrence.term, row));
    }
}

void Values::confirm() {
    for (const Pending &entry : pending)
        if (Id term = index->terms.confirm(subject, entry.probe))
            found.push_back(pack(term, entry.row));
    pending.clear();
}

const Hits *Values::sorted_hits() {
    if (found.empty() && unknown.empty())
        return &NO_HITS;
    Arena &arena = streams.summary.arena;
    sort_distinct(found), sort_distinct(unknown);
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
