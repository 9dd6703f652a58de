from libcpp.vector cimport vector

from xfilter.index.automaton cimport Automaton
from xfilter.index.paths cimport Paths
from xfilter.index.terms cimport Terms
from xfilter.native.containers cimport Id, Pool, Span, Text
from xfilter.native.tables cimport PairMap
from xfilter.planner.program cimport Look

cdef enum:
    PRESENCE = 0
    # Followed by one for each of a band's `levels`.
    NUMBERS = 1


cdef struct Fact:
    Id node
    # 0 for a standing fact, and then `previous` is its index among the node's.
    Id term
    Id previous
    Id next
    Id uses
    # The conjunction of this fact alone.
    Id conjunction
    # Its number among the facts that hold in the current document, from 1.
    Id held


cdef class Facts:
    cdef Paths paths
    cdef Terms terms
    cdef Pool[Fact] facts
    cdef PairMap ids
    cdef vector[Id] passed_terms

    cdef Id acquire(self, Id node, Look look, Text key) noexcept
    cdef Id acquire_standing(self, Id node, int which) noexcept
    cdef void release(self, Id fact) noexcept
    cdef void find_all(self, Automaton automaton, Id state, Text value, vector[Id]& found) noexcept nogil
    cdef void find(self, Id term, Span nodes, vector[Id]& found) noexcept nogil


cdef inline bint is_about_numbers(Fact* fact) noexcept nogil:
    return fact.term == 0 and fact.previous != PRESENCE
