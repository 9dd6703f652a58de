#include "xfilter/engines/stream/buffer.h"

namespace xfilter::stream {

using planner::NO_WORD;

void Buffer::offer(Outlet outlet, Signal signal, Row row) {
    Id id = 0;
    if (needs_rows(outlet))
        id = held.add(outlet.machine->plan().traits.boolean ? Held{NO_ROW, 1, 0}
                                                            : Held{row, 1, dropped_rows + row, outlet.machine});
    Gate &gate = circuit.gate_of(signal);
    // Candidates of other outlets need a gate of their own to wait on.
    if (!gate.decided && gate.waiting &&
        (waiting[gate.waiting].outlet.head != outlet.head || waiting[gate.waiting].signal != signal)) {
        Id own = circuit.open_gate();
        circuit.feed(own, signal), circuit.release(signal), circuit.unpin(own);
        signal = 2 * own;
    }
    if (circuit.gate_of(signal).decided) {
        report(outlet, circuit.certain_lanes(signal), 1, {&id, id != 0});
        circuit.release(signal);
        return let_go(id);
    }
    Id group = circuit.gate_of(signal).waiting;
    if (group)
        circuit.release(signal);
    else
        group = circuit.gate_of(signal).waiting = waiting.add({outlet, signal, circuit.certain_lanes(signal)});
    // The gate's later news will be for this candidate too, so it starts from where the others are.
    report(outlet, waiting[group].reported, 1, {&id, id != 0});
    waiting[group].count++;
    if (id)
        waiting[group].held.push_back(id);
}

void Buffer::let_go(Id id) {
    if (id && !--held[id].uses)
        held.remove(id);
}

void Buffer::update(Id id) {
    Waiting &group = waiting[id];
    Signal signal = group.signal;
    LaneSet certain = circuit.certain_lanes(signal);
    if (certain.rank() != group.reported.rank()) {
        report(group.outlet, certain.both(group.reported.inverse()), group.count, group.held);
        group.reported = certain;
    }
    if (!circuit.gate_of(signal).decided)
        return;
    for (Id candidate : group.held)
        let_go(candidate);
    waiting.remove(id);
    circuit.gate_of(signal).waiting = 0;
    circuit.release(signal);
}

void Buffer::report(Outlet outlet, const LaneSet &passed, uint64_t count, std::span<const Id> candidates) {
    Machine &machine = *outlet.machine;
    if (passed.is_none() || machine.stopped)
        return;
    if (!needs_rows(outlet)) {
        machine.count_for_all += passed.is_inverted() ? count : 0;
        for (Id lane : passed.listed())
            machine.counts[lane] += passed.is_inverted() ? -count : count;
    }
    for (Id id : candidates) {
        if (held[id].row != NO_ROW && scan.tape->end(held[id].row) == Tape::OPEN)
            incomplete.push_back({outlet, passed, id}), held[id].uses++;
        else
            deliver(outlet, passed, held[id]);
    }
}

void Buffer::deliver_completed() {
    std::erase_if(incomplete, [&](const Incomplete &candidate) {
        if (scan.tape->end(held[candidate.held].row) == Tape::OPEN)
            return false;
        deliver(candidate.outlet, candidate.lanes, held[candidate.held]);
        let_go(candidate.held);
        return true;
    });
    if (delivered.size() <= 2 * delivered_kept)
        return;
    // Only a record that is still held can lead to a node again.
    uint64_t earliest = UINT64_MAX;
    for (Id id = 1; id < held.end(); id++)
        earliest = held[id].machine ? std::min(earliest, held[id].order) : earliest;
    std::erase_if(delivered, [&](const auto &entry) { return entry.first < earliest; });
    delivered_kept = delivered.size() + held.end();
}

void Buffer::deliver(Outlet outlet, const LaneSet &passed, Held candidate) {
    passed.list_into(lanes, outlet.machine->width());
    for (Id lane : lanes) {
        if (!failed.empty() && failed.contains(outlet.machine->shape->queries[lane]))
            continue;
        outlet.has_programs() ? run_programs(outlet, lane, candidate)
                              : emit(outlet, lane, candidate.order, candidate.row);
    }
}

void Buffer::run_programs(Outlet outlet, Id lane, Held record) {
    Id query = outlet.machine->shape->queries[lane];
    const Id *words = (*scan.index)[(*scan.index)[query].on_streams].words.get();
    const planner::Head &head = *outlet.head;
    Finally restore{[&, outer = scan.budget] { scan.budget = outer; }};
    records++;
    items.clear();
    bool succeeded = attempt(scan, query, failures, [&] {
        if (head.test != NO_WORD && !scan.evaluator.holds(words[head.test], record.row))
            return;
        head.rest == NO_WORD ? items.push_back({tree::Item::ROW, record.row})
                             : scan.evaluator.select(words[head.rest], {&record.row, 1}, items);
    });
    if (!succeeded)
        return void(failed.insert(query));
    // A record is kept whole, so its rows are as far apart as they were in the document.
    for (const tree::Item &item : items)
        emit(outlet, lane, record.order + (item.row - record.row), item.row);
}

void Buffer::emit(Outlet outlet, Id lane, uint64_t order, Row row) {
    Machine &machine = *outlet.machine;
    if (machine.plan().traits.repeats && !delivered.emplace(order, machine.shape->queries[lane]).second)
        return;
    keeps_nodes ? selected.push_back({order, row, machine.shape->queries[lane]}) : void(machine.counts[lane]++);
}

void Buffer::fail(Failure failure) {
    if (failed.insert(failure.query).second)
        failures.push_back(std::move(failure));
}

void Buffer::abandon(const Machine &machine) {
    for (Id id = 1; id < waiting.end(); id++) {
        if (waiting[id].outlet.machine != &machine)
            continue;
        for (Id candidate : std::exchange(waiting[id].held, {}))
            let_go(candidate);
    }
    std::erase_if(incomplete, [&](const Incomplete &candidate) {
        return candidate.outlet.machine == &machine && (let_go(candidate.held), true);
    });
}

} // namespace xfilter::stream
