from libcpp.utility cimport pair
from libcpp.vector cimport vector

from xfilter.index.conjunctions cimport Conjunctions
from xfilter.index.facts cimport Fact
from xfilter.index.intervals cimport Extent
from xfilter.index.queries cimport Queries
from xfilter.index.scan cimport Scan
from xfilter.native.containers cimport Id

ctypedef pair[Id, double] Owned


cdef class Waking:
    cdef Scan scan
    cdef Queries queries
    cdef Conjunctions conjunctions
    cdef vector[Id] woken
    cdef vector[vector[Extent]] extents
    cdef vector[Owned] owned

    cdef void find_woken(self) noexcept nogil
    cdef void measure(self, Fact* fact, vector[Extent]& extents) noexcept nogil
    cdef bint has_its_paths(self, Id query) noexcept nogil
