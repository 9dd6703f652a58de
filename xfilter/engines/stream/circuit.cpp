#include "xfilter/engines/stream/circuit.h"

namespace xfilter::stream {

Signal Circuit::constant(LaneSet lanes) {
    return lanes.listed().empty() ? lanes.is_all()
                                  : 2 * gates.add({.certain = std::move(lanes), .uses = 1, .decided = true});
}

void Circuit::feed(Id id, Signal source) {
    Gate &gate = gates[id], &watched = gate_of(source);
    if (source == NEVER || !is_listening(id))
        return;
    if (!watched.decided) {
        Id wire = wires.add({source, id, 0, gate.first_input, 0, watched.first_watcher});
        wires[gate.first_input].previous_input = wires[watched.first_watcher].previous_watcher = wire;
        gate.first_input = watched.first_watcher = wire;
        watched.uses++;
    }
    feed_lanes(id, certain_lanes(source));
}

void Circuit::close(Id id) {
    if (!is_listening(id))
        return;
    gates[id].open = false;
    gates[id].first_input ? mark_stale(id) : (finish(id), drain());
}

void Circuit::unpin(Id id) {
    if (!id)
        return;
    close(id);
    gates[id].pinned = false;
    if (!gates[id].uses)
        gates.remove(id);
}

Signal Circuit::joined(Signal a, Signal b) {
    Id id = open_gate();
    feed(id, a), feed(id, b);
    release(a), release(b);
    unpin(id);
    if (!gates[id].decided)
        return 2 * id;
    Signal result = shared(2 * id);
    release(2 * id);
    return result;
}

void Circuit::absorb(Id id, const LaneSet &lanes) {
    Gate &gate = gates[id];
    if (gate.decided || lanes.is_none())
        return;
    Id rank = gate.certain.rank();
    gate.certain = gate.certain.either(lanes);
    if (gate.certain.is_all())
        finish(id);
    else if (gate.certain.rank() != rank)
        gate.untold = true, mark_stale(id);
}

void Circuit::mark_stale(Id id) {
    if (!std::exchange(gates[id].stale, true))
        stale.push_back(id);
}

// Its value is final, or no longer of interest. `drain` does the rest.
void Circuit::finish(Id id) {
    gates[id].decided = true;
    if (!std::exchange(gates[id].queued, true))
        finished.push_back(id);
}

void Circuit::drain() {
    while (!finished.empty()) {
        Id id = finished.back();
        finished.pop_back();
        Gate &gate = gates[id];
        while (gate.first_watcher) {
            Wire wire = wires[gate.first_watcher];
            cut(gate.first_watcher);
            absorb(wire.watcher, certain_lanes(wire.source));
            if (Gate &watcher = gates[wire.watcher]; !watcher.open && !watcher.decided)
                watcher.first_input ? mark_stale(wire.watcher) : finish(wire.watcher);
        }
        while (gate.first_input)
            cut(gate.first_input);
        gate.queued = false;
        if (gate.waiting || gate.tally)
            news.push_back(id);
        else if (!gate.uses && !gate.pinned)
            gates.remove(id);
    }
}

// Wire 0 stands for "none", and takes the writes that have nowhere to go.
void Circuit::cut(Id id) {
    Wire wire = wires[id];
    Gate &source = gate_of(wire.source);
    wires[wire.next_input].previous_input = wire.previous_input;
    wires[wire.next_watcher].previous_watcher = wire.previous_watcher;
    (wire.previous_input ? wires[wire.previous_input].next_input : gates[wire.watcher].first_input) = wire.next_input;
    (wire.previous_watcher ? wires[wire.previous_watcher].next_watcher : source.first_watcher) = wire.next_watcher;
    wires.remove(id);
    if (!--source.uses)
        finish(wire.source >> 1);
}

void Circuit::settle() {
    for (size_t index = 0; index < stale.size(); index++) {
        Id id = stale[index];
        Gate &gate = gates[id];
        if (!std::exchange(gate.stale, false))
            continue;
        if (!gate.open && !gate.decided)
            narrow(id);
        if (!gate.decided && std::exchange(gate.untold, false)) {
            for (Id wire = gate.first_watcher; wire; wire = wires[wire].next_watcher)
                absorb(wires[wire].watcher, certain_lanes(wires[wire].source)), mark_stale(wires[wire].watcher);
            if (gate.waiting)
                news.push_back(id);
        }
        drain();
    }
    stale.clear();
}

// A closed gate is false for the lanes that all its inputs exclude.
void Circuit::narrow(Id id) {
    Gate &gate = gates[id];
    LaneSet excluded = gate.certain.inverse();
    Id undecided = excluded.rank();
    for (Id wire = gate.first_input; wire && !excluded.is_none(); wire = wires[wire].next_input)
        excluded = excluded.both(certain_lanes(wires[wire].source ^ 1));
    if (excluded.rank() == undecided)
        finish(id);
    else if (excluded.rank() != gate.excluded.rank())
        gate.excluded = excluded, gate.untold = true;
}

} // namespace xfilter::stream
