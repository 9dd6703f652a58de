from libc.stdint cimport uint64_t
from libcpp.utility cimport pair
from libcpp.vector cimport vector
from lxml.includes.tree cimport xmlNode

from xfilter.engines.nodes cimport Copy
from xfilter.engines.stream.circuit cimport Circuit, Signal
from xfilter.engines.stream.lanes cimport Constants
from xfilter.native.containers cimport Id, Pool, Span
from xfilter.native.lane_sets cimport LaneSet


cdef struct Outlet:
    # Where one shape's answers go.
    Constants* constants
    uint64_t count_for_all
    vector[uint64_t] counts


cdef struct Held:
    # NULL once it has been copied, and for the value of a query that is a condition.
    xmlNode* c_node
    uint64_t order
    Id uses
    Id copy
    bint open


cdef struct Waiting:
    # The candidates that stand or fall with one signal.
    Outlet* outlet
    Signal signal
    LaneSet reported
    uint64_t count
    vector[Id] held


# A node's number in document order, then its Held and a query that selects it.
ctypedef pair[uint64_t, uint64_t] Ready


cdef class Buffer:
    cdef Circuit circuit
    cdef bint keeps_nodes
    cdef Pool[Held] held
    cdef Pool[Copy] copies
    cdef Pool[Waiting] waiting
    cdef vector[Id] uncopied
    cdef vector[Ready] ready
    cdef vector[Id] lanes
    cdef size_t bytes_held

    cdef Id hold(self, xmlNode* c_node, uint64_t order, bint open) noexcept nogil
    cdef void let_go(self, Id held) noexcept nogil
    cdef void offer(self, Outlet* outlet, Signal signal, Id held) noexcept nogil
    cdef void update(self, Id waiting) noexcept nogil
    cdef void report(self, Outlet* outlet, LaneSet lanes, uint64_t count, Span held) noexcept nogil
    cdef void copy_out(self, size_t most_bytes) noexcept nogil
