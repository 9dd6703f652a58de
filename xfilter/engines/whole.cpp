#include "xfilter/engines/whole.h"

namespace xfilter {
namespace {

using planner::NO_WORD;
using tree::Item;

constexpr size_t QUERIES_BETWEEN_CLOCKS = 16, AHEAD = 4;

} // namespace

void WholeDocuments::match(const index::Index &index, Tape &tape, const scan::Circumstances &circumstances,
                           Wanted wanted_now, bool after_stream) {
    double limit = circumstances.patience + (std::isinf(circumstances.patience) ? 0 : Budget::now());
    wanted = wanted_now;
    recycle(found), recycle(fields), failures.clear(), field_errors.clear(), costs.clear(), arena.clear();
    scan.read(index, tape, {}, circumstances);
    joins.begin_document();
    scan.wake();
    answer_plain(scan.walk.answered.all(), after_stream);
    for (Id query : scan.woken)
        __builtin_prefetch(&index[query]);
    for (size_t at = 0; at < scan.woken.size(); at++) {
        if (at + AHEAD < scan.woken.size())
            __builtin_prefetch(index[scan.woken[at + AHEAD]].words.get());
        if (!after_stream || !index[scan.woken[at]].on_streams)
            run(scan.woken[at]);
        if (!std::isinf(limit) && (at % QUERIES_BETWEEN_CLOCKS == 0 || scan.budget.seconds()) && Budget::now() > limit)
            throw Impatience();
    }
    work.stream_elements += std::exchange(joins.run.stream_elements, 0);
    work.examined += std::exchange(joins.run.examined, 0);
}

void WholeDocuments::answer_plain(std::span<const scan::Reached> answered, bool after_stream) {
    if (after_stream || wanted == Wanted::NODES) {
        for (auto [query, set] : answered)
            if (!after_stream || !(*scan.index)[query].on_streams)
                answer_plain(query, set);
        return;
    }
    work.scan += answered.size();
    found.resize(answered.size());
    std::ranges::transform(answered, found.begin(), [&](scan::Reached reached) {
        return Found{reached.item, scan.streams.summary.count(reached.set)};
    });
}

inline void WholeDocuments::answer_plain(Id query, Id set) {
    scan::Summary &summary = scan.streams.summary;
    work.scan++;
    if (wanted != Wanted::NODES)
        return found.push_back({query, summary.count(set)});
    Found answer{query, summary.count(set), summary.rows(set).data()};
    if (attempt(scan, query, failures, [&] { add_fields(answer); }))
        found.push_back(answer);
}

void WholeDocuments::run(Id id) {
    const index::Query &query = (*scan.index)[id];
    const planner::Plan &plan = *query.plan;
    if (plan.traits.plain)
        return answer_plain(id, scan.streams.set_of(query.words[0]));
    work.woken++;
    if (!std::ranges::all_of(plan[plan.traits.needs], [&](Id word) { return scan.streams.set_of(query.words[word]); }))
        return;
    work.evaluated++;
    attempt(scan, id, failures, [&] {
        Found answer = evaluate(query);
        answer.query = id;
        if (answer.count && wanted == Wanted::NODES)
            add_fields(answer);
        if (answer.count)
            found.push_back(answer);
    });
    if (double seconds = scan.budget.seconds())
        costs.emplace_back(id, seconds);
}

Found WholeDocuments::evaluate(const index::Query &query) {
    const planner::Plan &plan = *query.plan;
    bool keeps = wanted == Wanted::NODES;
    if (plan.traits.whole) {
        const Row document = 0;
        work.tree++;
        recycle(items);
        scan.evaluator.select(query.words[plan.heads[0].rest], {&document, 1}, items);
        return {0, uint32_t(items.size()), nullptr, keeps ? arena.copy(std::span<const Item>(items)).data() : nullptr};
    }
    uint64_t tree_runs = work.tree;
    joins.begin(query);
    Rows selected = evaluate(plan.heads[0], query.words.get());
    if (plan.heads.size() > 1) {
        rows.assign(selected.begin(), selected.end());
        for (const planner::Head &head : std::span(plan.heads).subspan(1)) {
            joins.run.arena.rewind({});
            append(rows, evaluate(head, query.words.get()));
            if (rows.size() > 2 * scan.tape->size())
                sort_distinct(rows);
        }
        selected = sort_distinct(std::span(rows));
    }
    uint8_t ran = joins.run.algorithms;
    work.tree = std::min(work.tree, tree_runs + 1);
    work.scan += !ran && plan.traits.joins;
    work.quickstack += !!(ran & joins::QUICKSTACK), work.tqs += !!(ran & joins::TQS);
    work.pathstack_not += !!(ran & joins::PATHSTACK_NOT), work.eppp += !!(ran & joins::EPPP);
    if (plan.traits.boolean)
        return {0, uint32_t(selected.size()), nullptr, &TRUE_VALUE};
    return {0, uint32_t(selected.size()), keeps ? arena.copy(selected).data() : nullptr};
}

Rows WholeDocuments::evaluate(const planner::Head &head, const Id *words) {
    Rows selected = joins.evaluate(head);
    if (selected.empty() || (head.test == NO_WORD && head.rest == NO_WORD))
        return selected;
    work.tree++;
    if (head.test != NO_WORD) {
        records.clear();
        std::ranges::copy_if(selected, std::back_inserter(records),
                             [&](Row row) { return scan.evaluator.holds(words[head.test], row); });
        selected = records;
    }
    if (head.rest == NO_WORD || selected.empty())
        return selected;
    recycle(items);
    scan.evaluator.select(words[head.rest], selected, items);
    records.clear();
    std::ranges::transform(items, std::back_inserter(records), &Item::row);
    return records;
}

void WholeDocuments::add_fields(const Found &answer) {
    if (scan.index->settings_of(answer.query).fields.empty())
        return;
    size_t kept = fields.size();
    Finally cleanup{[&] { fields.resize(kept); }};
    for (uint32_t at = 0; at < answer.count; at++)
        append_fields(scan, answer.query, answer.items ? answer.items[at] : Item{Item::ROW, answer.rows[at]}, arena,
                      fields, field_errors);
    kept = fields.size();
}

} // namespace xfilter
