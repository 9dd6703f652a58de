from libc.stdint cimport uint32_t, uint64_t
from libcpp.pair cimport pair
from libcpp.vector cimport vector


cdef extern from "xfilter/native/rows.h" namespace "xfilter" nogil:
    void sort_distinct[T](vector[T]& items)


cdef struct Posting:
    uint64_t symbol
    uint32_t tag
    uint32_t node
    # A document, in the index of values. A shape, in the index of names.
    uint64_t owner


ctypedef pair[uint64_t, uint32_t] Place


cdef class Postings:
    cdef vector[Posting] items


cdef class Occurrences:
    cdef vector[Place] places
    cdef bint ordered

    cdef void put_in_order(self) noexcept
    cdef size_t first_of(self, uint64_t owner) noexcept
    cdef int nodes_of(self, uint64_t owner, vector[uint32_t]& nodes) except -1
