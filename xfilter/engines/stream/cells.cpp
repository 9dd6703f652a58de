#include "xfilter/engines/stream/cells.h"

namespace xfilter::stream {

using planner::Form;
using planner::Move;
using planner::Step;

namespace {

bool looks_far_up(const Step &step) { return step.reach == Move::ANCESTOR || step.reach == Move::ANCESTOR_OR_SELF; }

} // namespace

void Cells::run(Machine &running, std::span<const uint64_t> events) {
    machine = &running;
    readings.turn_to(running);
    for (size_t first = 0, last = 0; first < events.size(); first = last) {
        while (last < events.size() && events[last] >> 32 == events[first] >> 32)
            last++;
        end_before(events[first] >> 32);
        begin(events.subspan(first, last - first));
        scan.budget.spend(8 * (last - first));
    }
    end_before(Tape::OPEN);
    close_hopeless_slots();
}

void Cells::begin(std::span<const uint64_t> events) {
    const planner::Plan &plan = machine->plan();
    const scan::Summary &summary = scan.streams.summary;
    uint32_t first_duty = machine->duties.size();
    row = events[0] >> 32, depth = summary.paths[summary.path_of(row)].depth;
    Signal selected = NEVER;
    for (uint64_t event : events) {
        Id step = plan[plan.traits.evaluation_order][Id(event)];
        if (!step_of(step).output) {
            make_cell(step);
        } else if (Signal found = evaluate(step).found; plan.traits.joins) {
            // The paths of a union may select the same node.
            selected = circuit.either(selected, found);
        } else if (found != NEVER) {
            buffer.offer({machine, &plan.heads[step_of(step).output - 1]}, found, row);
        }
    }
    if (selected != NEVER)
        buffer.offer({machine, &plan.heads[0]}, selected, row);
    if (machine->duties.size() > first_duty)
        machine->scopes.push_back({row, depth, first_duty});
}

void Cells::end_before(Row next) {
    const Row *ends = scan.tape->end_column();
    while (!machine->scopes.empty() && ends[machine->scopes.back().row] < next) {
        Scope scope = machine->scopes.back();
        for (Duty duty : duties_of(*machine, machine->scopes.size() - 1))
            perform(duty, scope.row);
        machine->duties.resize(scope.first_duty), machine->scopes.pop_back();
    }
    while (!machine->counters.empty() && ends[machine->counters.back().parent] < next) {
        std::vector<Counter> &counters =
            machine->stacks[machine->counters.back().step].counters[machine->counters.back().predicate];
        tallies.end(counters.back().tally);
        counters.pop_back(), machine->counters.pop_back();
    }
    if (!circuit.news.empty())
        hear_news();
}

void Cells::perform(Duty duty, Row ended) {
    if (duty.sort == Duty::TEST_VALUE) {
        if (circuit.is_listening(duty.item))
            circuit.feed_lanes(duty.item, readings.passing(duty.subject, ended));
        return circuit.unpin(duty.item);
    }
    Stacks &stacks = machine->stacks[duty.subject];
    if (duty.sort == Duty::REVIEW_SLOT) {
        review(stacks.slots[duty.item]);
    } else if (duty.sort == Duty::POP_PROVIDER) {
        release(stacks.providers.back().value);
        stacks.providers.pop_back();
    } else {
        circuit.unpin(stacks.slots.back().found), circuit.unpin(stacks.slots.back().passed);
        circuit.release(stacks.slots.back().seen);
        stacks.slots.pop_back();
    }
}

// Those of open nodes that wait for kinds of node which can no longer come.
void Cells::close_hopeless_slots() {
    constexpr uint8_t AFTER_ROOT = COMMENT | INSTRUCTION;
    const Tape &tape = *scan.tape;
    for (size_t at = 0; at < machine->scopes.size(); at++) {
        bool has_root = machine->scopes[at].depth == 0 && tape.has_root();
        uint8_t children = has_root ? AFTER_ROOT : CONTENT,
                descendants = has_root && !tape.depth() ? AFTER_ROOT : CONTENT | ATTRIBUTE;
        for (Duty duty : duties_of(*machine, at))
            if (duty.sort == Duty::CLOSE_SLOT &&
                !(step_of(duty.subject).kinds & (step_of(duty.subject).reach == Move::CHILD ? children : descendants)))
                close(machine->stacks[duty.subject].slots[duty.item]);
    }
}

void Cells::settle() {
    while (!circuit.is_settled())
        circuit.settle(), hear_news();
}

// A gate's id may have been reused since. Listeners check what is new, so that does no harm.
void Cells::hear_news() {
    while (!circuit.news.empty()) {
        const Gate &gate = circuit.gates[circuit.news.back()];
        circuit.news.pop_back();
        if (gate.waiting)
            buffer.update(gate.waiting);
        else if (gate.tally)
            tallies.advance(gate.tally);
    }
}

void Cells::make_cell(Id id) {
    const Step &step = step_of(id);
    Stacks &stacks = machine->stacks[id];
    bool feeds_only = step.reach == Move::CHILD || step.reach == Move::DESCENDANT;
    Slot *slot = feeds_only || step.reach == Move::DESCENDANT_OR_SELF ? wanting_slot(id) : nullptr;
    if (feeds_only ? !slot
                   : looks_far_up(step) && !stacks.providers.empty() && stacks.providers.back().value.found == ALWAYS)
        return;
    Value value = evaluate(id);
    if (slot) {
        feed_slot(id, *slot, value);
        if (step.reach == Move::CHILD && step.counted && !step.leading &&
            tallies.is_past(stacks.counters[0].back().tally, machine->plan()[step.predicates][0]))
            close(*slot);
    }
    feeds_only || value.found == NEVER ? release(value) : provide(id, value);
}

Value Cells::evaluate(Id id) {
    const Step &step = step_of(id);
    Value link{ALWAYS, NEVER};
    Signal passes = ALWAYS;
    made++;
    if (machine->uses_joins && step.closed && scan.tape->end(row) != Tape::OPEN)
        return step.link && step.link != step.next ? reach(step.link) : link;
    // Positions count among all siblings, so the rest of the path can rule the node out only if there are none.
    if (step.link && !step.counted && (link = reach(step.link)).found == NEVER)
        return link;
    for (Id index = 0; index < step.predicates.size; index++) {
        bool is_counted = step.leading <= index && index < step.counted;
        if (is_counted)
            tally = tally_for(id, index), counts = passes;
        Signal predicate = signal_for(machine->plan()[step.predicates][index]);
        if (is_counted)
            tallies.add_sibling(tally, passes);
        if ((passes = circuit.both(passes, predicate)) == NEVER)
            return release(link), Value();
    }
    if (step.link && step.counted)
        link = reach(step.link);
    if (step.verdict)
        link.passed = own_value(step.verdict);
    if (link.passed != NEVER)
        link.passed = circuit.both(circuit.shared(passes), link.passed);
    return {circuit.both(passes, link.found), link.passed};
}

Id Cells::tally_for(Id step, Id predicate) {
    std::vector<Counter> &counters = machine->stacks[step].counters[predicate];
    if (counters.empty() || counters.back().depth != depth - 1) {
        counters.push_back({depth - 1, tallies.begin(*machine)});
        machine->counters.push_back({scan.tape->parent(row), depth - 1, step, predicate});
    }
    return counters.back().tally;
}

Signal Cells::signal_for(Id id) {
    const planner::Formula &formula = machine->plan().formulas[id];
    auto parts = machine->plan()[formula.parts];
    switch (formula.form) {
    case Form::EXISTS:
    case Form::FIRST: {
        Value value = reach(formula.step);
        circuit.release(formula.form == Form::FIRST ? value.found : value.passed);
        return formula.form == Form::FIRST ? value.passed : value.found;
    }
    case Form::NOT:
        return signal_for(parts[0]) ^ 1;
    case Form::POSITION:
        return tallies.ask(tally, id, counts);
    case Form::AND:
    case Form::OR: {
        Signal signal = NEVER, is_and = formula.form == Form::AND;
        for (Id part : parts)
            if (signal != ALWAYS)
                signal = circuit.either(signal, signal_for(part) ^ is_and);
        return signal ^ is_and;
    }
    default:
        return own_value(id);
    }
}

Signal Cells::own_value(Id formula) {
    if (scan.tape->end(row) != Tape::OPEN || machine->plan().formulas[formula].at_start_tag)
        return circuit.constant(readings.passing(formula, row));
    return 2 * machine->duties.emplace_back(Duty{Duty::TEST_VALUE, formula, circuit.open_gate()}).item;
}

// The subquery that starts with this step, from the current node.
Value Cells::reach(Id id) {
    const Step &step = step_of(id);
    if (step.reach == Move::CHILD || step.reach == Move::DESCENDANT)
        return open_slot(id);
    const std::vector<Provider> &providers = machine->stacks[id].providers;
    size_t above = providers.size(),
           rise = step.reach == Move::PARENT || step.reach == Move::ANCESTOR ? step.levels : 0;
    while (above && providers[above - 1].depth + rise > depth)
        above--;
    bool reaches = above && (looks_far_up(step) || providers[above - 1].depth + rise == depth);
    Value value = reaches ? shared(providers[above - 1].value) : Value();
    return step.reach == Move::DESCENDANT_OR_SELF && value.found != ALWAYS ? followed_by(value, open_slot(id)) : value;
}

// The slot that a match here would feed, unless its answer is known or of no interest.
Slot *Cells::wanting_slot(Id step) {
    std::vector<Slot> &slots = machine->stacks[step].slots;
    if (slots.empty() || (step_of(step).reach == Move::CHILD && slots.back().depth + 1 != depth))
        return nullptr;
    return circuit.is_listening(slots.back().found) || circuit.is_listening(slots.back().passed) ? &slots.back()
                                                                                                 : nullptr;
}

Value Cells::open_slot(Id step) {
    Slot slot{depth, circuit.open_gate(), step_of(step).ordered ? circuit.open_gate() : 0};
    Value value{2 * slot.found, 2 * slot.passed};
    // What lies below this node lies below the outer one too, which hears of it through this slot.
    if (Slot *outer = step_of(step).reach == Move::CHILD ? nullptr : wanting_slot(step))
        feed_slot(step, *outer, value);
    machine->duties.push_back({Duty::CLOSE_SLOT, step, Id(machine->stacks[step].slots.size())});
    machine->stacks[step].slots.push_back(slot);
    return value;
}

// The slot is the top of its stack. The caller keeps its uses of the value.
void Cells::feed_slot(Id step, Slot &slot, Value value) {
    circuit.feed(slot.found, value.found);
    if (!circuit.is_listening(slot.passed) || value.found == NEVER)
        return;
    Signal first_passes = circuit.both(circuit.shared(slot.seen) ^ 1, circuit.shared(value.passed));
    circuit.feed(slot.passed, first_passes);
    circuit.release(first_passes);
    slot.seen = circuit.either(slot.seen, circuit.shared(value.found));
    review(slot);
    if (slot.seen != ALWAYS)
        machine->duties.push_back({Duty::REVIEW_SLOT, step, Id(machine->stacks[step].slots.size() - 1)});
}

// Once its first node is known, no later one matters.
void Cells::review(const Slot &slot) {
    Signal seen = circuit.shared(slot.seen);
    if (seen == ALWAYS)
        circuit.close(slot.passed);
    circuit.release(seen);
}

void Cells::provide(Id step, Value value) {
    std::vector<Provider> &providers = machine->stacks[step].providers;
    if (looks_far_up(step_of(step)) && !providers.empty())
        value = followed_by(shared(providers.back().value), value);
    providers.push_back({depth, value});
    machine->duties.push_back({Duty::POP_PROVIDER, step, 0});
}

// Of two sets of nodes, one after the other. Takes over the uses of both.
Value Cells::followed_by(Value first, Value second) {
    if (second.passed != NEVER)
        first.passed = circuit.either(first.passed, circuit.both(circuit.shared(first.found) ^ 1, second.passed));
    return {circuit.either(first.found, second.found), first.passed};
}

} // namespace xfilter::stream
