from libcpp.vector cimport vector

from xfilter.index.facts cimport Facts
from xfilter.index.intervals cimport Extent, Intervals
from xfilter.native.containers cimport Id, Pool, Span
from xfilter.native.tables cimport PairMap


cdef struct Conjunction:
    Id parent
    Id fact
    Id children
    Id first_child
    Id previous
    Id next
    # A list of waiters or, if the fact is about numbers, a treap of their intervals.
    Id waiting


cdef struct Waiter:
    Id conjunction
    Id query
    Id next_of_query
    Id interval
    Id previous
    Id next


cdef class Conjunctions:
    cdef Facts facts
    cdef Pool[Conjunction] conjunctions
    cdef PairMap edges
    cdef Pool[Waiter] waiters
    cdef Intervals intervals
    cdef vector[Id] reached

    cdef Id extended(self, Id parent, Id fact) noexcept
    cdef Id wait(self, Id query, Id earlier, Span facts, double low, double high) noexcept
    cdef void cancel(self, Id waiter) noexcept
    cdef void prune(self, Id conjunction) noexcept
    cdef void find_true(self, Span held, size_t numbers_from) noexcept nogil
    cdef void find_true_children(self, Id conjunction, Span held, size_t numbers_from) noexcept nogil
    cdef void wake(self, Id conjunction, vector[Id]& queries) noexcept nogil
    cdef void wake_overlapping(self, Id conjunction, vector[Extent]& extents, vector[Id]& queries) noexcept nogil
