#include "xfilter/engines/stream/extraction.h"

namespace xfilter::stream {
namespace {

using planner::Form;
using planner::Move;
using planner::Step;

// With more steps than this, merging their rows one by one would cost more than sorting them all.
constexpr size_t FEW_STEPS = 16;

} // namespace

std::span<const uint64_t> Extraction::events_of(const Machine &running, Row first) {
    machine = &running, first_new = first;
    recycle(events);
    readings.turn_to(running);
    joins.begin((*scan.index)[(*scan.index)[running.shape->queries[0]].on_streams]);
    for (const planner::Head &head : running.plan().heads)
        add_path(head.step, std::nullopt, true);
    sort_all(events);
    return events;
}

template <class Wanted> Rows Extraction::filtered(Rows rows, Wanted wanted) {
    Row *kept = joins.run.arena.allocate<Row>(rows.size());
    return joins.run.arena.shrink(kept, std::ranges::copy_if(rows, kept, wanted).out - kept);
}

// The rows include those that were open when the chunk began, since steps below may need them as contexts.
void Extraction::add_path(Id first, std::optional<Rows> contexts, bool is_main) {
    const planner::Plan &plan = machine->plan();
    bool are_parents = true;
    for (Id id = first; id; id = plan.steps[id].next) {
        const Step &step = plan.steps[id];
        if (step.rank == planner::PASSED_OVER) {
            are_parents = false;
            continue;
        }
        Rows rows = reached(step, contexts, std::exchange(are_parents, true)), undecided;
        if (machine->uses_joins && step.closed) {
            undecided = filtered(rows, [&](Row row) { return !is_complete(row); });
            rows = joins.run.either(undecided, joins.satisfying(step, joins.run.without(rows, undecided), !is_main));
        } else {
            undecided = rows = step.required ? with_required(step, rows) : rows;
        }
        add_events(rows.subspan(gallop(rows, 0, first_new)), step.rank);
        for (Id predicate : undecided.empty() && step.closed ? Rows() : plan[step.predicates])
            add_formula(predicate, undecided);
        contexts = is_main ? rows : undecided;
    }
}

Rows Extraction::reached(const Step &step, std::optional<Rows> contexts, bool are_parents) {
    if (!contexts || step.move > Move::SELF)
        return joins.run.stream_of(step);
    if (contexts->empty())
        return {};
    Rows rows = joins.run.inside(joins.run.stream_of(step), *contexts);
    if (step.move != Move::CHILD || !are_parents)
        return rows;
    return filtered(rows, [&](Row row) { return holds(*contexts, scan.tape->parent(row)); });
}

Rows Extraction::with_required(const Step &step, Rows rows) {
    std::span<const uint64_t> hits = rows.empty() ? std::span<const uint64_t>() : readings.hits(step.required);
    return filtered(rows, [&, hit = hits.begin()](Row row) mutable {
        while (hit != hits.end() && *hit >> 32 < row)
            hit++;
        return !is_complete(row) || (hit != hits.end() && *hit >> 32 <= scan.tape->end(row));
    });
}

void Extraction::add_formula(Id id, Rows contexts) {
    const planner::Formula &formula = machine->plan().formulas[id];
    if (formula.form == Form::EXISTS || formula.form == Form::FIRST)
        add_path(formula.step, contexts, false);
    for (Id part : machine->plan()[formula.parts])
        add_formula(part, contexts);
}

void Extraction::add_events(Rows rows, Id rank) {
    size_t before = events.size();
    scan.budget.spend(rows.size() + 1);
    for (Row row : rows)
        events.push_back(pack(row, rank));
    if (before && !rows.empty() && machine->plan().steps.size() <= FEW_STEPS) {
        merged.resize(events.size());
        std::merge(events.begin(), events.begin() + before, events.begin() + before, events.end(), merged.begin());
        events.swap(merged);
    }
}

} // namespace xfilter::stream
