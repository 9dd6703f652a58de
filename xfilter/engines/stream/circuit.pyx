"""Truth values that are still pending, for all the queries of a shape at once.

XSQ gives each element an assignment of true, false or NA for each subquery, and lists of the elements that it is
pending on. Here both are a gate: an OR of its inputs, any of which may be negated, which makes AND and NOT too. A
gate's value is three sets of lanes: certain, excluded, and the rest, which are NA.

A gate that is decided tells its watchers at once and lets go of its inputs. One that nothing uses any more does the
same, and that is how useless elements leave. Partial news, for only some lanes, travels once a chunk, in `settle`.
Chains can be as long as the stream, so nothing here recurses.
"""

cimport cython


@cython.final
cdef class Circuit:
    def __cinit__(self):
        self.gates.at(0).decided = True

    cdef Signal constant(self, LaneSet lanes) noexcept nogil:
        if not lanes.listed().size:
            return lanes.is_all()
        cdef Id id = self.gates.add()
        cdef Gate* gate = self.gates.at(id)
        gate.certain, gate.decided, gate.uses = lanes, True, 1
        return 2 * id

    cdef Id open_gate(self) noexcept nogil:
        """With one use, and pinned."""
        cdef Id id = self.gates.add()
        cdef Gate* gate = self.gates.at(id)
        gate.open = gate.pinned = gate.uses = 1
        return id

    cdef void feed(self, Id id, Signal source) noexcept nogil:
        """The caller keeps its use of the source."""
        cdef Gate* gate = self.gates.at(id)
        cdef Gate* watched = gate_of(self, source)
        cdef Id wire
        if source == FALSE or gate.decided or not gate.open:
            return
        if not watched.decided:
            wire = self.wires.add()
            self.wires.at(wire)[0] = Wire(source, id, 0, gate.first_input, 0, watched.first_watcher)
            self.wires.at(gate.first_input).previous_input = wire
            self.wires.at(watched.first_watcher).previous_watcher = wire
            gate.first_input = watched.first_watcher = wire
            watched.uses += 1
        self.absorb(id, certain_lanes(self, source))
        self.drain()

    cdef void feed_lanes(self, Id id, LaneSet lanes) noexcept nogil:
        self.absorb(id, lanes)
        self.drain()

    cdef void close(self, Id id) noexcept nogil:
        cdef Gate* gate = self.gates.at(id)
        if gate.open and not gate.decided:
            gate.open = False
            if gate.first_input:
                self.mark_stale(id)
            else:
                self.finish(id)
                self.drain()

    cdef void unpin(self, Id id) noexcept nogil:
        """Closes it too."""
        if id:
            self.close(id)
            self.gates.at(id).pinned = False
            if not self.gates.at(id).uses:
                self.gates.release(id)

    cdef Signal joined(self, Signal a, Signal b) noexcept nogil:
        cdef Id id = self.open_gate()
        self.feed(id, a)
        self.feed(id, b)
        release(self, a)
        release(self, b)
        self.unpin(id)
        if not self.gates.at(id).decided:
            return 2 * id
        a = shared(self, 2 * id)
        release(self, 2 * id)
        return a

    cdef inline void absorb(self, Id id, LaneSet lanes) noexcept nogil:
        cdef Gate* gate = self.gates.at(id)
        cdef Id rank = gate.certain.rank()
        if gate.decided or lanes.is_none():
            return
        gate.certain = gate.certain.either(lanes)
        if gate.certain.is_all():
            self.finish(id)
        elif gate.certain.rank() != rank:
            gate.untold = True
            self.mark_stale(id)

    cdef inline void mark_stale(self, Id id) noexcept nogil:
        if not self.gates.at(id).stale:
            self.gates.at(id).stale = True
            self.stale.push_back(id)

    cdef void finish(self, Id id) noexcept nogil:
        """Its value is final, or no longer of interest. `drain` does the rest."""
        cdef Gate* gate = self.gates.at(id)
        gate.decided = True
        if not gate.queued:
            gate.queued = True
            self.finished.push_back(id)

    cdef void drain(self) noexcept nogil:
        cdef Gate* gate
        cdef Gate* watcher
        cdef Wire wire
        cdef Id id
        while not self.finished.empty():
            id = self.finished.back()
            self.finished.pop_back()
            gate = self.gates.at(id)
            while gate.first_watcher:
                wire = self.wires.at(gate.first_watcher)[0]
                watcher = self.gates.at(wire.watcher)
                self.cut(gate.first_watcher)
                self.absorb(wire.watcher, certain_lanes(self, wire.source))
                if watcher.open or watcher.decided:
                    pass
                elif watcher.first_input:
                    self.mark_stale(wire.watcher)
                else:
                    self.finish(wire.watcher)
            while gate.first_input:
                self.cut(gate.first_input)
            gate.queued = False
            if gate.waiting or gate.tally:
                self.news.push_back(id)
            elif not gate.uses and not gate.pinned:
                self.gates.release(id)

    cdef inline void cut(self, Id id) noexcept nogil:
        # Wire 0 stands for "none", and takes the writes that have nowhere to go.
        cdef Wire wire = self.wires.at(id)[0]
        cdef Gate* source = gate_of(self, wire.source)
        self.wires.at(wire.next_input).previous_input = wire.previous_input
        self.wires.at(wire.previous_input).next_input = wire.next_input
        self.wires.at(wire.next_watcher).previous_watcher = wire.previous_watcher
        self.wires.at(wire.previous_watcher).next_watcher = wire.next_watcher
        if not wire.previous_input:
            self.gates.at(wire.watcher).first_input = wire.next_input
        if not wire.previous_watcher:
            source.first_watcher = wire.next_watcher
        self.wires.release(id)
        source.uses -= 1
        if not source.uses:
            self.finish(wire.source >> 1)

    cdef void settle(self) noexcept nogil:
        """Passes on what is known of undecided gates. That can decide them: two inputs may cover all lanes."""
        cdef size_t index = 0
        cdef Gate* gate
        cdef Wire wire
        cdef Id id
        while index < self.stale.size():
            id = self.stale[index]
            gate, index = self.gates.at(id), index + 1
            if not gate.stale:
                continue
            gate.stale = False
            if not gate.open and not gate.decided:
                self.narrow(id)
            if gate.untold and not gate.decided:
                gate.untold, wire.next_watcher = False, gate.first_watcher
                while wire.next_watcher:
                    wire = self.wires.at(wire.next_watcher)[0]
                    self.absorb(wire.watcher, certain_lanes(self, wire.source))
                    self.mark_stale(wire.watcher)
                if gate.waiting:
                    self.news.push_back(id)
            self.drain()
        self.stale.clear()

    cdef void narrow(self, Id id) noexcept nogil:
        """A closed gate is false for the lanes that all its inputs exclude."""
        cdef Gate* gate = self.gates.at(id)
        cdef LaneSet excluded = gate.certain.inverse(True)
        cdef Id wire = gate.first_input, undecided = excluded.rank()
        while wire and not excluded.is_none():
            excluded = excluded.both(certain_lanes(self, self.wires.at(wire).source ^ 1))
            wire = self.wires.at(wire).next_input
        if excluded.rank() == undecided:
            self.finish(id)
        elif excluded.rank() != gate.excluded.rank():
            gate.excluded, gate.untold = excluded, True
