#include "xfilter/engines/stream/readings.h"

#include "xfilter/engines/joins/run.h"

namespace xfilter::stream {

void Readings::turn_to(const Machine &next) {
    if (std::exchange(machine, &next) != &next)
        known.reset(next.plan().formulas.size()), arena.rewind({});
}

std::span<const uint64_t> Readings::hits(Id formula) {
    if (auto *entry = known.find(formula))
        return *entry;
    const scan::Hits &all = scan.values.hits(machine->shape->words[machine->plan().formulas[formula].subject]);
    found.clear();
    for_each_common(machine->constants[formula].terms, all.terms, [&](size_t term, size_t at) {
        for (Row row : all.rows(at))
            found.push_back(pack(row, term));
    });
    for (Row row : all.unknown)
        found.push_back(pack(row, EVERY_TERM));
    sort_all(found);
    return known.put(formula, arena.copy(std::span<const uint64_t>(found)));
}

LaneSet Readings::passing(Id formula, Row row) {
    const planner::Formula &test = machine->plan().formulas[formula];
    const Constants &constants = machine->constants[formula];
    auto unknown = [&] { return joins::checked_unknown(test, {&row, 1}), LaneSet().inverse(); };
    if (test.form == planner::Form::RANGE) {
        const scan::Numbers &numbers = scan.values.numbers(machine->shape->words[test.subject]);
        double number = numbers.values[std::ranges::lower_bound(numbers.rows, row) - numbers.rows.begin()];
        return holds(numbers.unknown, row) ? unknown() : constants.passing(number, test.relation);
    }
    std::span<const uint64_t> all = hits(formula);
    LaneSet lanes;
    for (auto hit = std::ranges::lower_bound(all, pack(row, 0)); hit != all.end() && *hit >> 32 == row; hit++)
        lanes = Id(*hit) == EVERY_TERM ? unknown()
                                       : lanes.either(LaneSet::view(constants.lanes_of(Id(*hit)), machine->width()));
    return lanes;
}

} // namespace xfilter::stream
