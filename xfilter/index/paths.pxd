from libc.stdint cimport uint8_t, uint64_t
from libcpp.vector cimport vector

from xfilter.native.containers cimport Id, Pool, Text
from xfilter.native.tables cimport Keyed, PairMap

cdef enum:
    ROOT_NODE = 1
    ANY_NAME = 0
    # A node's standing facts: its presence, then that it has numbers, for each of a band's `levels`.
    STANDING_FACTS = 5


cdef struct Label:
    int kinds
    Id uri
    Id local
    Id uses


cdef struct PathNode:
    Id parent
    Id label
    Id uses
    # Those of them that are not plain paths.
    Id joined_uses
    Id standing[STANDING_FACTS]
    # Summaries of the edges below, for child [0] and descendant [1] steps. Removal may leave them too wide.
    uint8_t kinds_below[2]
    uint8_t deep
    # A bit for each Look that a query has used on this node's values.
    uint8_t looks
    uint64_t labels_below[2]


cdef class Paths:
    cdef Keyed[Id] names
    cdef Keyed[Label] labels
    cdef vector[Id] unnamed_labels
    cdef Pool[PathNode] nodes
    cdef PairMap edges
    cdef uint64_t version

    cdef Id acquire_name(self, Text name) noexcept
    cdef void release_name(self, Id name) noexcept
    cdef Id find_label(self, int kinds, Id uri, Id local) noexcept nogil
    cdef Id acquire_label(self, int kinds, Id uri, Id local) noexcept
    cdef void release_label(self, Id label) noexcept
    cdef Id acquire(self, Id parent, bint deep, Id label, bint plain) noexcept
    cdef void release(self, Id node, bint plain) noexcept


cdef inline Id edge_key(Id label, bint deep) noexcept nogil:
    return 2 * label + deep


cdef inline uint64_t label_bit(Id label) noexcept nogil:
    return <uint64_t>1 << (label & 63)
