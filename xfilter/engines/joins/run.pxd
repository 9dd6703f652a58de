from libc.stdint cimport uint64_t
from libcpp.deque cimport deque
from libcpp.vector cimport vector

from xfilter.index.scan cimport Regions, Scan
from xfilter.native.containers cimport Id, Span
from xfilter.planner.program cimport Formula, Program, Step


cpdef enum Algorithm:
    QUICKSTACK = 1
    TQS = 2
    PATHSTACK_NOT = 4
    EPPP = 8


# The rows that pass a formula, given the truth of its position tests.
ctypedef Span (*Passing)(void*, Id, Span, uint64_t) noexcept nogil


cdef class Run:
    cdef Scan scan
    cdef Regions regions
    cdef Program* program
    cdef Span nodes
    cdef Span words
    cdef Passing passing
    cdef void* evaluator
    cdef deque[vector[Id]] buffers
    cdef size_t buffers_used
    cdef int algorithms
    cdef uint64_t stream_elements
    cdef uint64_t examined

    cdef vector[Id]* buffer(self) noexcept nogil
    cdef Span keep_only(self, Span rows, size_t first) noexcept nogil
    cdef Span stream_of(self, Step* step) noexcept nogil
    cdef Span under(self, Span rows, Span contexts) noexcept nogil
    cdef Span inside(self, Span rows, Span contexts) noexcept nogil
    cdef Span both(self, Span a, Span b) noexcept nogil
    cdef Span without(self, Span rows, Span removed) noexcept nogil
    cdef Span parents_of(self, Span rows) noexcept nogil
    cdef Span members(self, Formula* test) noexcept nogil
    cdef Span in_range(self, Formula* test, Span rows) noexcept nogil
    cdef void trim(self) noexcept nogil
