#include "xfilter/engines/stream/tallies.h"

namespace xfilter::stream {

using planner::Form;

Signal Tallies::ask(Id id, Id formula, Signal counts) {
    Tally &tally = tallies[id];
    if (tally.uncounted.empty() && (tally.extra.empty() || circuit.gate_of(counts).decided))
        return circuit.constant(answer(tally, formula, counts));
    return 2 * questions.emplace_back(Question{formula, circuit.open_gate()}).gate;
}

void Tallies::add_sibling(Id id, Signal counts) {
    Tally &tally = tallies[id];
    if (tally.uncounted.empty() && circuit.gate_of(counts).decided)
        return count(tally, circuit.certain_lanes(counts));
    // A gate of its own, since many tallies may wait for the same ancestor.
    Id gate = circuit.open_gate();
    circuit.feed(gate, counts);
    circuit.unpin(gate);
    circuit.gates[gate].tally = id;
    tally.uncounted.push_back({2 * gate, std::exchange(questions, {})});
}

void Tallies::advance(Id id) {
    Tally &tally = tallies[id];
    while (!tally.uncounted.empty() && circuit.gate_of(tally.uncounted.front().counts).decided) {
        Signal counts = tally.uncounted.front().counts;
        for (Question question : tally.uncounted.front().questions) {
            circuit.feed_lanes(question.gate, answer(tally, question.formula, counts));
            circuit.unpin(question.gate);
        }
        count(tally, circuit.certain_lanes(counts));
        tally.uncounted.pop_front();
        circuit.gate_of(counts).tally = 0;
        circuit.release(counts);
    }
    if (tally.ended && tally.uncounted.empty())
        tallies.remove(id);
}

bool Tallies::is_past(Id id, Id formula_id) const {
    const Machine &machine = *tallies[id].machine;
    const planner::Formula &formula = machine.plan().formulas[formula_id];
    auto parts = machine.plan()[formula.parts];
    auto is_part_past = [&](Id part) { return is_past(id, part); };
    if (formula.form != Form::POSITION)
        return formula.form == Form::AND ? std::ranges::any_of(parts, is_part_past)
                                         : formula.form == Form::OR && std::ranges::all_of(parts, is_part_past);
    const std::vector<double> &bounds = machine.constants[formula_id].column.bounds;
    return bounds.empty() ||
           !(formula.relation & planner::GREATER ||
             planner::related(tallies[id].common + 1, formula.relation | planner::LESS, bounds.back()));
}

// Where lanes differ, it is right only for those in which this sibling counts. No other lane reads it.
LaneSet Tallies::answer(const Tally &tally, Id formula, Signal counts) {
    const Constants &constants = tally.machine->constants[formula];
    uint8_t relation = tally.machine->plan().formulas[formula].relation;
    if (tally.extra.empty())
        return constants.passing(tally.common + 1, relation);
    Id width = tally.machine->width();
    std::vector<Id> passed;
    circuit.certain_lanes(counts).list_into(lanes, width);
    for (Id lane : lanes) {
        auto extra = tally.extra.find(lane);
        int64_t position = tally.common + 1 + (extra == tally.extra.end() ? 0 : extra->second);
        if (Id rank = constants.column.ranks[lane];
            rank < width && planner::related(position, relation, constants.column.bounds[rank]))
            passed.push_back(lane);
    }
    return LaneSet::take(passed, width);
}

void Tallies::count(Tally &tally, const LaneSet &lanes) {
    tally.common += lanes.is_inverted();
    for (Id lane : lanes.listed())
        tally.extra[lane] += lanes.is_inverted() ? -1 : 1;
}

} // namespace xfilter::stream
