from libcpp.vector cimport vector

from xfilter.native.containers cimport Id, Pool
from xfilter.native.lane_sets cimport LaneSet

# A gate, and in the lowest bit whether it is negated. Gate 0 is false for every lane.
ctypedef Id Signal

cdef enum:
    FALSE = 0
    TRUE = 1


cdef struct Gate:
    LaneSet certain
    # The lanes that are known to be false.
    LaneSet excluded
    Id first_input
    Id first_watcher
    Id uses
    # Told of each change through `news`. At most one is set.
    Id waiting
    Id tally
    # More inputs may come.
    char open
    char decided
    # An open element will close it, so it stays allocated, even if it has no uses.
    char pinned
    char queued
    char stale
    char untold


cdef struct Wire:
    Signal source
    Id watcher
    Id previous_input
    Id next_input
    Id previous_watcher
    Id next_watcher


cdef class Circuit:
    cdef Pool[Gate] gates
    cdef Pool[Wire] wires
    cdef vector[Id] finished
    cdef vector[Id] stale
    cdef vector[Id] news

    cdef Signal constant(self, LaneSet lanes) noexcept nogil
    cdef Id open_gate(self) noexcept nogil
    cdef void feed(self, Id gate, Signal source) noexcept nogil
    cdef void feed_lanes(self, Id gate, LaneSet lanes) noexcept nogil
    cdef void close(self, Id gate) noexcept nogil
    cdef void unpin(self, Id gate) noexcept nogil
    cdef Signal joined(self, Signal a, Signal b) noexcept nogil
    cdef void settle(self) noexcept nogil
    cdef void absorb(self, Id gate, LaneSet lanes) noexcept nogil
    cdef void mark_stale(self, Id gate) noexcept nogil
    cdef void finish(self, Id gate) noexcept nogil
    cdef void drain(self) noexcept nogil
    cdef void cut(self, Id wire) noexcept nogil
    cdef void narrow(self, Id gate) noexcept nogil


cdef inline Gate* gate_of(Circuit circuit, Signal signal) noexcept nogil:
    return circuit.gates.at(signal >> 1)


cdef inline LaneSet certain_lanes(Circuit circuit, Signal signal) noexcept nogil:
    cdef Gate* gate = gate_of(circuit, signal)
    if gate.decided:
        return gate.certain.inverse(signal & 1)
    return gate.excluded if signal & 1 else gate.certain


cdef inline Signal shared(Circuit circuit, Signal signal) noexcept nogil:
    """Another use of a signal, as TRUE or FALSE if it has come to that."""
    cdef Gate* gate = gate_of(circuit, signal)
    if gate.decided and not gate.certain.listed().size:
        return gate.certain.is_all() ^ (signal & 1)
    gate.uses += 1
    return signal


cdef inline void release(Circuit circuit, Signal signal) noexcept nogil:
    if signal > TRUE:
        gate_of(circuit, signal).uses -= 1
        if not gate_of(circuit, signal).uses:
            circuit.finish(signal >> 1)
            circuit.drain()


cdef inline Signal either(Circuit circuit, Signal a, Signal b) noexcept nogil:
    """Takes over the uses of both."""
    if a == FALSE or b == FALSE:
        return a | b
    if a == TRUE or b == TRUE:
        release(circuit, max(a, b))
        return TRUE
    return circuit.joined(a, b)


cdef inline Signal both(Circuit circuit, Signal a, Signal b) noexcept nogil:
    return either(circuit, a ^ 1, b ^ 1) ^ 1
