from libc.stdint cimport uint32_t
from libcpp.vector cimport vector

from xfilter.index.scan cimport Scan
from xfilter.native.containers cimport Id, Span
from xfilter.native.tables cimport Keyed, PairMap


cdef struct Sighting:
    # A distinct path, in the order in which the document shows them.
    Id parent
    Id symbol
    Id rows
    Id size
    Id number
    Id next_free


cdef struct Path:
    # The same in preorder, from 1, so that its descendants are the paths up to `end`.
    Id end
    Id symbol
    # Where its rows are in `grouped`.
    Id offset


cdef struct PathSet:
    Id rows
    # The next set that has the same first path.
    Id next


cdef class Summary:
    cdef Scan scan
    cdef PairMap ids
    cdef vector[Sighting] sightings
    cdef vector[Id] sighting_of_row
    cdef vector[Path] paths
    cdef vector[Id] grouped
    # Set n is path n alone, and the larger sets follow.
    cdef vector[PathSet] sets
    cdef Keyed[char] larger_sets
    cdef size_t set_bytes
    cdef Id only_member
    # What `expand` leaves: by edge key, the set that the edge leads to, and the keys for which there is one.
    cdef vector[Id] targets
    cdef vector[Id] keys
    cdef vector[vector[Id]] by_key
    cdef vector[Id] reached

    cdef void read(self) noexcept nogil
    cdef void number_paths(self) noexcept nogil
    cdef Span members(self, Id set) noexcept nogil
    cdef void expand(self, Id set, uint32_t wanted) noexcept nogil
    cdef void reach(self, Span members, bint deep) noexcept nogil
    cdef Id intern(self, vector[Id]& members) noexcept nogil
    cdef void append_rows(self, Id set, vector[Id]& rows) noexcept nogil
    cdef void group_rows(self) noexcept nogil
    cdef void clear(self) noexcept nogil


cdef inline uint32_t key_bit(Id key) noexcept nogil:
    return <uint32_t>1 << (key & 31)
