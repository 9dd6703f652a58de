from libc.stdint cimport uint64_t
from libcpp.vector cimport vector

from xfilter.index.queries cimport Queries
from xfilter.native.containers cimport Id, Span
from xfilter.native.lane_sets cimport Column, LaneSet
from xfilter.native.tables cimport PairMap
from xfilter.planner.program cimport EQUAL, GREATER, LESS, Program


cdef struct Constants:
    Program* program
    # By lane.
    vector[Id] queries
    # From a test and a fact to the lanes that it passes, which are postings[starts[n - 1]:starts[n]].
    PairMap posting_of
    vector[Id] starts
    vector[Id] postings
    # By formula, for ranges and positions.
    vector[Column] columns


cdef struct Use:
    Id shape
    Id step


cdef class Lanes:
    cdef Constants constants
    cdef object template
    cdef uint64_t version

    cdef void post(self, Queries queries, Id formula) noexcept


cdef class Roster:
    cdef Queries queries
    cdef uint64_t version
    cdef vector[uint64_t] serials
    cdef vector[Use] uses
    # An index node and an index into `uses`, sorted.
    cdef vector[uint64_t] by_node
    cdef dict lanes

    cdef void find_uses(self, Span nodes, vector[Use]& found) noexcept nogil
    cdef Lanes lanes_of(self, Id shape)


cdef inline LaneSet passing_number(Column* column, int relation, double number) noexcept nogil:
    """The lanes whose constant has this number in this relation to it."""
    cdef Id start = 0, stop = column.bounds.size()
    if number != number:
        return LaneSet()
    if not relation & GREATER:
        start = column.count_below(number) if relation & EQUAL else column.count_up_to(number)
    if not relation & LESS:
        stop = column.count_up_to(number) if relation & EQUAL else column.count_below(number)
    return LaneSet.slice(column, start, stop)
