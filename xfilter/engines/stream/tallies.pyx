"""Positions among siblings, on a stream: one tally for each parent and each predicate that asks for one.

In `item[3]` the tally is a counter. In `item[sku = 's17'][3]` each lane counts other siblings, and whether a sibling
counts may be pending. Later siblings then queue behind it, and their position tests are gates until it is their turn.
"""

cimport cython

from xfilter.engines.stream.circuit cimport certain_lanes, gate_of, release
from xfilter.engines.stream.lanes cimport passing_number
from xfilter.native.containers cimport Span
from xfilter.native.lane_sets cimport Column
from xfilter.planner.program cimport AND, GREATER, LESS, OR, POSITION, Formula, related


@cython.final
cdef class Tallies:
    def __cinit__(self, Circuit circuit):
        self.circuit = circuit

    cdef Signal ask(self, Id id, Id formula, Signal counts) noexcept nogil:
        """A position test of the sibling that `add_sibling` will add next."""
        cdef Tally* tally = self.tallies.at(id)
        if tally.uncounted.empty() and (tally.extra.empty() or gate_of(self.circuit, counts).decided):
            return self.circuit.constant(self.answer(tally, formula, counts))
        self.questions.push_back(Question(formula, self.circuit.open_gate()))
        return 2 * self.questions.back().gate

    cdef void add_sibling(self, Id id, Signal counts) noexcept nogil:
        cdef Tally* tally = self.tallies.at(id)
        cdef Sibling sibling
        cdef Id gate
        if tally.uncounted.empty() and gate_of(self.circuit, counts).decided:
            self.count(tally, certain_lanes(self.circuit, counts))
            return
        # A gate of its own, since many tallies may wait for the same ancestor.
        gate = self.circuit.open_gate()
        self.circuit.feed(gate, counts)
        self.circuit.unpin(gate)
        self.circuit.gates.at(gate).tally = id
        sibling.counts = 2 * gate
        tally.uncounted.push_back(sibling)
        tally.uncounted.back().questions.swap(self.questions)

    cdef void advance(self, Id id) noexcept nogil:
        cdef Tally* tally = self.tallies.at(id)
        cdef Question question
        cdef Signal counts
        while not tally.uncounted.empty() and gate_of(self.circuit, tally.uncounted.front().counts).decided:
            counts = tally.uncounted.front().counts
            for question in tally.uncounted.front().questions:
                self.circuit.feed_lanes(question.gate, self.answer(tally, question.formula, counts))
                self.circuit.unpin(question.gate)
            self.count(tally, certain_lanes(self.circuit, counts))
            tally.uncounted.pop_front()
            gate_of(self.circuit, counts).tally = 0
            release(self.circuit, counts)
        if tally.ended and tally.uncounted.empty():
            self.tallies.release(id)

    cdef void end(self, Id id) noexcept nogil:
        self.tallies.at(id).ended = True
        self.advance(id)

    cdef bint is_past(self, Id id, Id formula_id) noexcept nogil:
        """Whether no later sibling can pass this predicate, which is its step's first."""
        cdef Tally* tally = self.tallies.at(id)
        cdef Formula* formula = &tally.constants.program.formulas[formula_id]
        cdef Column* column = &tally.constants.columns[formula_id]
        cdef size_t past = 0
        cdef Id part
        if formula.form == POSITION:
            if formula.relation & GREATER or column.bounds.empty():
                return column.bounds.empty()
            return not related(tally.common + 1, formula.relation | LESS, column.bounds.back())
        if formula.form not in (AND, OR):
            return False
        for part in formula.parts:
            past += self.is_past(id, part)
        return past > 0 if formula.form == AND else past == formula.parts.size()

    cdef LaneSet answer(self, Tally* tally, Id formula, Signal counts) noexcept nogil:
        """Where lanes differ, it is right only for those in which this sibling counts. No other lane reads it."""
        cdef Column* column = &tally.constants.columns[formula]
        cdef int relation = tally.constants.program.formulas[formula].relation
        cdef Id width = tally.constants.queries.size(), lane
        cdef vector[Id] passed
        cdef int64_t position
        if tally.extra.empty():
            return passing_number(column, relation, tally.common + 1)
        certain_lanes(self.circuit, counts).list_into(self.scratch, width)
        for lane in self.scratch:
            position = tally.common + 1 + (tally.extra[lane] if tally.extra.count(lane) else 0)
            if column.ranks[lane] < width and related(position, relation, column.bounds[column.ranks[lane]]):
                passed.push_back(lane)
        return LaneSet.take(passed, width)

    cdef void count(self, Tally* tally, LaneSet lanes) noexcept nogil:
        cdef Span listed = lanes.listed()
        cdef size_t index
        tally.common += lanes.is_inverted()
        for index in range(listed.size):
            tally.extra[listed.items[index]] += -1 if lanes.is_inverted() else 1
