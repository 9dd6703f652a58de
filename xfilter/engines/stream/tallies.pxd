from libc.stdint cimport int64_t
from libcpp.list cimport list as linked_list
from libcpp.unordered_map cimport unordered_map
from libcpp.vector cimport vector

from xfilter.engines.stream.circuit cimport Circuit, Signal
from xfilter.engines.stream.lanes cimport Constants
from xfilter.native.containers cimport Id, Pool
from xfilter.native.lane_sets cimport LaneSet


cdef struct Question:
    Id formula
    Id gate


cdef struct Sibling:
    # Whether it passes the predicates before this one, and so is counted.
    Signal counts
    vector[Question] questions


cdef struct Tally:
    Constants* constants
    # The siblings counted so far are `common`, and for some lanes more or fewer.
    int64_t common
    unordered_map[Id, int64_t] extra
    linked_list[Sibling] uncounted
    bint ended


cdef class Tallies:
    cdef Circuit circuit
    cdef Pool[Tally] tallies
    cdef vector[Question] questions
    cdef vector[Id] scratch

    cdef Signal ask(self, Id tally, Id formula, Signal counts) noexcept nogil
    cdef void add_sibling(self, Id tally, Signal counts) noexcept nogil
    cdef void advance(self, Id tally) noexcept nogil
    cdef void end(self, Id tally) noexcept nogil
    cdef bint is_past(self, Id tally, Id formula) noexcept nogil
    cdef LaneSet answer(self, Tally* tally, Id formula, Signal counts) noexcept nogil
    cdef void count(self, Tally* tally, LaneSet lanes) noexcept nogil
