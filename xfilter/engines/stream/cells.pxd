from libc.stdint cimport uint64_t
from libcpp.vector cimport vector
from lxml.includes.tree cimport xmlNode

from xfilter.engines.stream.buffer cimport Buffer
from xfilter.engines.stream.circuit cimport Circuit, Signal
from xfilter.engines.stream.machines cimport Action, Machine, Slot, Stacks, Value
from xfilter.engines.stream.readings cimport Reading
from xfilter.engines.stream.tallies cimport Tallies
from xfilter.native.containers cimport Id


cdef enum Duty:
    POP_PROVIDER
    CLOSE_SLOT
    REVIEW_SLOT
    TEST_VALUE


cdef struct AtEnd:
    Duty duty
    Action action
    # For TEST_VALUE.
    Id formula
    Id gate


cdef struct Scope:
    # The open node at one depth.
    size_t first_duty
    Id held


cdef struct OpenCounter:
    Stacks* stacks
    size_t predicate


cdef class Cells:
    cdef Circuit circuit
    cdef Tallies tallies
    cdef Buffer buffer
    cdef Reading reading
    cdef vector[Scope] scopes
    cdef vector[AtEnd] duties
    cdef vector[vector[OpenCounter]] counters
    cdef uint64_t order
    cdef uint64_t made
    # Of the cell being made.
    cdef Machine* machine
    cdef size_t depth
    cdef bint open
    cdef Id tally
    cdef Signal counts

    cdef void begin(self, vector[Action]& actions, xmlNode* c_node, Id state, bint open) noexcept nogil
    cdef void end(self, xmlNode* c_node, Id state) noexcept nogil
    cdef void close_slots(self, size_t depth, int children_to_come, int descendants_to_come) noexcept nogil
    cdef bint needs_text(self, size_t depth) noexcept nogil
    cdef void settle(self) noexcept nogil
    cdef void hear_news(self) noexcept nogil
    cdef void output(self, Machine* machine, Signal signal, xmlNode* c_node) noexcept nogil
    cdef void make_cell(self, Stacks* stacks) noexcept nogil
    cdef Value evaluate(self, Stacks* stacks) noexcept nogil
    cdef Id tally_for(self, Stacks* stacks, size_t predicate) noexcept nogil
    cdef Signal signal_for(self, Id formula) noexcept nogil
    cdef Signal own_value(self, Id formula) noexcept nogil
    cdef Value reach(self, Id step) noexcept nogil
    cdef Value open_slot(self, Stacks* stacks) noexcept nogil
    cdef void feed_slot(self, Stacks* stacks, Slot* slot, Value value) noexcept nogil
    cdef void review(self, Slot* slot) noexcept nogil
    cdef void provide(self, Stacks* stacks, Value value) noexcept nogil
    cdef void add_duty(self, Duty duty, Stacks* stacks) noexcept nogil
