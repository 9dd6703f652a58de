"""The candidates: nodes that an output step matches, kept only while some query may still select them.

A candidate stays in lxml's tree until its chunk has been read, and most are decided by then. The rest are copied out,
so that the tree around them can go. When only counts are wanted, no node is kept at all.
"""

cimport cython

from xfilter.engines.nodes cimport copy_node
from xfilter.engines.stream.circuit cimport Gate, certain_lanes, gate_of, release
from xfilter.native.containers cimport pack, span_of


cdef inline size_t size_of(Copy* copy) noexcept nogil:
    return sizeof(Copy) + copy.text.size() + copy.xml.size()


@cython.final
cdef class Buffer:
    def __cinit__(self, Circuit circuit, bint keeps_nodes):
        self.circuit, self.keeps_nodes = circuit, keeps_nodes

    cdef Id hold(self, xmlNode* c_node, uint64_t order, bint open) noexcept nogil:
        cdef Id id = self.held.add()
        self.held.at(id)[0] = Held(c_node, order, 1, 0, open)
        self.uncopied.push_back(id)
        return id

    cdef void let_go(self, Id id) noexcept nogil:
        cdef Held* held = self.held.at(id)
        held.uses -= 1
        if held.uses:
            return
        if held.copy:
            self.bytes_held -= size_of(self.copies.at(held.copy))
            self.copies.release(held.copy)
        self.held.release(id)

    cdef void offer(self, Outlet* outlet, Signal signal, Id held) noexcept nogil:
        """Takes over the use of the signal. `held` is 0 unless nodes are kept."""
        cdef Gate* gate = gate_of(self.circuit, signal)
        cdef Span one = Span(&held, held != 0)
        cdef Waiting* waiting
        if gate.decided:
            self.report(outlet, certain_lanes(self.circuit, signal), 1, one)
            release(self.circuit, signal)
            return
        if gate.waiting:
            release(self.circuit, signal)
        else:
            gate.waiting = self.waiting.add()
            waiting = self.waiting.at(gate.waiting)
            waiting.outlet, waiting.signal, waiting.reported = outlet, signal, certain_lanes(self.circuit, signal)
        waiting = self.waiting.at(gate.waiting)
        # The gate's later news will be for this candidate too, so it starts from where the others are.
        if not waiting.reported.is_none():
            self.report(outlet, waiting.reported, 1, one)
        waiting.count += 1
        if held:
            self.held.at(held).uses += 1
            waiting.held.push_back(held)

    cdef void update(self, Id id) noexcept nogil:
        cdef Waiting* waiting = self.waiting.at(id)
        cdef Signal signal = waiting.signal
        cdef LaneSet certain = certain_lanes(self.circuit, signal), fresh
        cdef Id held
        if certain.rank() != waiting.reported.rank():
            fresh = certain.both(waiting.reported.inverse(True))
            self.report(waiting.outlet, fresh, waiting.count, span_of(waiting.held))
            waiting.reported = certain
        if gate_of(self.circuit, signal).decided:
            for held in waiting.held:
                self.let_go(held)
            self.waiting.release(id)
            gate_of(self.circuit, signal).waiting = 0
            release(self.circuit, signal)

    cdef void report(self, Outlet* outlet, LaneSet lanes, uint64_t count, Span held) noexcept nogil:
        cdef Span listed = lanes.listed()
        cdef size_t index
        cdef Id id, lane
        if not self.keeps_nodes:
            outlet.count_for_all += count if lanes.is_inverted() else 0
            for index in range(listed.size):
                outlet.counts[listed.items[index]] += -count if lanes.is_inverted() else count
            return
        lanes.list_into(self.lanes, outlet.constants.queries.size())
        for index in range(held.size):
            id = held.items[index]
            self.held.at(id).uses += self.lanes.size()
            for lane in self.lanes:
                self.ready.push_back(Ready(self.held.at(id).order, pack(id, outlet.constants.queries[lane])))

    cdef void copy_out(self, size_t most_bytes) noexcept nogil:
        """Every complete candidate that is still in the tree. It stops early only past `most_bytes`."""
        cdef Held* held
        cdef Id id
        for id in self.uncopied:
            held = self.held.at(id)
            if held.c_node != NULL and not held.open and self.bytes_held <= most_bytes:
                held.copy = self.copies.add()
                copy_node(held.c_node, self.copies.at(held.copy))
                held.c_node = NULL
                self.bytes_held += size_of(self.copies.at(held.copy))
        self.uncopied.clear()
