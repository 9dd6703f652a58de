#include "xfilter/engines/joins/run.h"

namespace xfilter::joins {
namespace {

constexpr size_t FEW_CONTEXTS = 16, SPARSE = 3, FEW_BLOCKS = 4;

} // namespace

void Run::begin(const index::Query &query) {
    plan = query.plan, words = query.words.get();
    parents = scan.tape->parent_column(), ends = scan.tape->end_column();
    arena.rewind({});
    algorithms = 0;
}

Rows Run::keep_only(Rows rows, Arena::Mark mark) {
    if (arena.mark().blocks < mark.blocks + FEW_BLOCKS)
        return rows;
    scratch.assign(rows.begin(), rows.end());
    arena.rewind(mark);
    return arena.copy(Rows(scratch));
}

Rows Run::under(Rows rows, Rows contexts) const {
    if (contexts.empty())
        return {};
    size_t start = gallop(rows, 0, contexts[0]);
    if (contexts.size() > FEW_CONTEXTS)
        return rows.subspan(start);
    Row end = 0;
    for (Row context : contexts)
        end = std::max(end, ends[context]);
    return slice(rows, start, gallop(rows, start, end + 1));
}

Rows Run::inside(Rows rows, Rows contexts) {
    if (contexts.size() == 1 || SPARSE * contexts.size() > rows.size())
        return under(rows, contexts);
    Row *kept = arena.allocate<Row>(rows.size()), *next = kept;
    size_t stop = 0;
    for (Row context : contexts) {
        size_t start = gallop(rows, stop, context);
        stop = gallop(rows, start, ends[context] + 1);
        next = std::ranges::copy(slice(rows, start, stop), next).out;
    }
    spend(contexts.size() + (next - kept));
    return arena.shrink(kept, next - kept);
}

Rows Run::both(Rows a, Rows b) {
    Row *common = arena.allocate<Row>(std::min(a.size(), b.size())), *next = common;
    spend(std::min(a.size(), b.size()));
    for_each_common(a, b, [&](size_t at, size_t) { *next++ = a[at]; });
    return arena.shrink(common, next - common);
}

Rows Run::either(Rows a, Rows b) {
    if (a.empty() || b.empty())
        return a.empty() ? b : a;
    Row *all = arena.allocate<Row>(a.size() + b.size());
    spend(a.size() + b.size());
    return arena.shrink(all, std::ranges::set_union(a, b, all).out - all);
}

Rows Run::without(Rows rows, Rows removed) {
    if (removed.empty())
        return rows;
    Row *kept = arena.allocate<Row>(rows.size());
    spend(rows.size());
    return arena.shrink(kept, std::ranges::set_difference(rows, removed, kept).out - kept);
}

Rows Run::parents_of(Rows rows) {
    Row *found = arena.allocate<Row>(rows.size());
    spend(rows.size());
    std::ranges::transform(rows, found, [&](Row row) { return parents[row]; });
    return arena.shrink(found, sort_distinct(std::span(found, rows.size())).size());
}

Rows checked_unknown(const Formula &test, Rows unknown) {
    if (!test.guard && !unknown.empty())
        throw Overrun("passed a limit on a value that it tests");
    return unknown;
}

Rows Run::with_unknown(const Formula &test, Rows passed, Rows unknown, Rows rows) {
    return unknown.empty() ? passed : either(passed, checked_unknown(test, both(unknown, rows)));
}

// A set of thousands costs no more than the terms that the document has.
Rows Run::members(const Formula &test, Rows rows) {
    const scan::Hits &hits = scan.values.hits(words[test.subject]);
    Rows found;
    scratch.clear();
    for_each_common({words + test.constants.first, test.constants.size}, hits.terms, [&](size_t, size_t at) {
        found.empty() ? void(found = hits.rows(at)) : append(scratch, hits.rows(at));
    });
    if (!scratch.empty()) {
        append(scratch, found);
        spend(scratch.size());
        found = sort_distinct(std::span(scratch));
    }
    return with_unknown(test, both(found, rows), hits.unknown, rows);
}

Rows Run::in_range(const Formula &test, Rows rows) {
    const scan::Numbers &numbers = scan.values.numbers(words[test.subject]);
    double bound = constant_of(test);
    Row *passed = arena.allocate<Row>(rows.size()), *next = passed;
    size_t at = 0;
    spend(rows.size());
    // The subject's rows include these.
    for (Row row : rows) {
        at = numbers.rows[at] == row ? at : gallop(numbers.rows, at, row);
        *next = row, next += planner::related(numbers.values[at++], test.relation, bound);
    }
    return with_unknown(test, arena.shrink(passed, next - passed), numbers.unknown, rows);
}

} // namespace xfilter::joins
