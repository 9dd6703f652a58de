// Truth values that are still pending, for all the queries of a shape at once.
//
// XSQ gives each element an assignment of true, false or NA for each subquery, and lists of the elements that it is
// pending on. Here both are a gate: an OR of its inputs, any of which may be negated, which makes AND and NOT too. A
// gate's value is three sets of lanes: certain, excluded, and the rest, which are NA.
//
// A gate that is decided tells its watchers at once and lets go of its inputs. One that nothing uses any more does the
// same, and that is how useless elements leave. Partial news, for only some lanes, travels once a chunk, in `settle`.
// Chains can be as long as the stream, so nothing here recurses.
#pragma once

#include "xfilter/engines/stream/lanes.h"
#include "xfilter/native/tables.h"

namespace xfilter::stream {

// A gate, and in the lowest bit whether it is negated. Gate 0 is false for every lane.
using Signal = Id;
constexpr Signal NEVER = 0, ALWAYS = 1;

struct Gate {
    LaneSet certain, excluded;
    Id first_input = 0, first_watcher = 0, uses = 0;
    Id waiting = 0, tally = 0; // Whichever is set is told of each change, through `news`.
    bool open = false;         // more inputs may come
    bool decided = false;
    bool pinned = false; // an open element will close it, so it stays even if it has no uses
    bool queued = false, stale = false, untold = false;
};

class Circuit {
  public:
    Circuit() { gates[0].decided = true; }
    Pool<Gate> gates;
    std::vector<Id> news;

    Gate &gate_of(Signal signal) { return gates[signal >> 1]; }
    bool is_listening(Id gate) const { return gates[gate].open && !gates[gate].decided; }
    LaneSet certain_lanes(Signal signal) {
        Gate &gate = gate_of(signal);
        return gate.decided ? gate.certain.inverse(signal & 1) : signal & 1 ? gate.excluded : gate.certain;
    }

    // Another use of a signal, as ALWAYS or NEVER if it has come to that.
    Signal shared(Signal signal) {
        Gate &gate = gate_of(signal);
        if (gate.decided && gate.certain.listed().empty())
            return gate.certain.is_all() ^ (signal & 1);
        gate.uses++;
        return signal;
    }
    void release(Signal signal) {
        if (signal > ALWAYS && !--gate_of(signal).uses)
            finish(signal >> 1), drain();
    }
    // These two take over the uses of both signals.
    Signal either(Signal a, Signal b) {
        if (a == NEVER || b == NEVER)
            return a | b;
        if (a != ALWAYS && b != ALWAYS)
            return joined(a, b);
        release(std::max(a, b));
        return ALWAYS;
    }
    Signal both(Signal a, Signal b) { return either(a ^ 1, b ^ 1) ^ 1; }

    Signal constant(LaneSet);
    // With one use, and pinned.
    Id open_gate() { return gates.add({.uses = 1, .open = true, .pinned = true}); }
    // The caller keeps its use of the source.
    void feed(Id gate, Signal source);
    void feed_lanes(Id gate, const LaneSet &lanes) { absorb(gate, lanes), drain(); }
    void close(Id gate);
    // Closes it too.
    void unpin(Id gate);
    // Passes on what is known of undecided gates. That can decide them: two inputs may cover all lanes.
    void settle();
    bool is_settled() const { return stale.empty() && news.empty(); }

  private:
    struct Wire {
        Signal source = 0;
        Id watcher = 0, previous_input = 0, next_input = 0, previous_watcher = 0, next_watcher = 0;
    };
    Pool<Wire> wires;
    std::vector<Id> finished, stale;

    Signal joined(Signal, Signal);
    void absorb(Id gate, const LaneSet &);
    void mark_stale(Id gate);
    void finish(Id gate);
    void drain();
    void cut(Id wire);
    void narrow(Id gate);
};

} // namespace xfilter::stream
