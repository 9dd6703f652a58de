from libc.stdint cimport uint64_t
from libcpp.vector cimport vector

from xfilter.index.paths cimport Paths
from xfilter.index.summary cimport Summary
from xfilter.native.containers cimport Id
from xfilter.native.sorted_lists cimport SortedLists

cdef enum:
    # In an edge's target: it is a query that ends there, and not the fan of the node that it leads to.
    IS_QUERY = 0x40000000


cdef struct Answered:
    Id query
    Id set


cdef class PlainPaths:
    cdef Paths paths
    # A fan is the edges below one node, each an edge key and a target. Its tag has the key_bit of each, and of some
    # that have been removed.
    cdef SortedLists fans
    cdef vector[Id] fan_of_node
    # By the kinds of node that they select.
    cdef size_t queries[64]
    cdef int kinds
    cdef size_t total
    cdef size_t total_when_packed

    cdef void add(self, Id query, Id node) noexcept
    cdef void remove(self, Id query, Id node) noexcept
    cdef void retarget(self, Id node, Id before, Id after) noexcept
    cdef void pack_fans(self) noexcept
    cdef void count(self, Id node, int change) noexcept


cdef class PlainMatching:
    cdef PlainPaths plain
    cdef Summary summary
    # By set: the fans that have come to it.
    cdef vector[vector[Id]] waiting
    # Only the first so many items of these two count. The rest are room to write in.
    cdef vector[uint64_t] edges
    cdef vector[Answered] answered
    cdef size_t answered_count

    cdef bint match(self) noexcept nogil
    cdef void leave(self, Id set) noexcept nogil
    cdef size_t gather_edges(self, Id set) noexcept nogil
    cdef size_t follow(self, size_t count) noexcept nogil
    cdef void clear(self) noexcept nogil
