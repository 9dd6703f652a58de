from libc.stdint cimport uint64_t
from libcpp.deque cimport deque
from libcpp.string cimport string
from libcpp.vector cimport vector
from lxml.includes.tree cimport xmlNode

from xfilter.index.automaton cimport Automaton, State
from xfilter.index.facts cimport Facts
from xfilter.index.paths cimport Paths
from xfilter.native.containers cimport Id, Span

cdef enum:
    NO_ROW = 0x7FFFFFFF


cdef struct Regions:
    # By row. A row is a node's start label, its end is its last descendant's row, and row 0 is the document node.
    const Id* ends
    const Id* parents


cdef struct Visit:
    Id state
    Id size
    # Where its rows are in `grouped`.
    Id offset
    Id next_of_name


cdef class Scan:
    cdef Automaton automaton
    cdef Paths paths
    cdef Facts facts
    cdef Regions regions
    cdef bint exhausted
    # Nodes of these kinds become rows wherever they are, and then each row's symbol is kept.
    cdef int everywhere
    cdef vector[Id] symbols

    cdef vector[Id] ends
    cdef vector[Id] parents
    cdef vector[Id] visit_of_row
    cdef vector[xmlNode*] c_nodes
    cdef vector[double] numbers

    cdef vector[Visit] visits
    cdef vector[Id] visits_by_name
    cdef vector[Id] grouped

    # Rows whose values are still to be looked up.
    cdef vector[Id] untested
    cdef vector[uint64_t] hits
    cdef vector[Id] held
    cdef size_t numbers_from
    cdef vector[Id] held_offsets
    cdef vector[Id] held_rows

    cdef vector[Id] stream_of_node
    cdef vector[Id] streamed_nodes
    cdef vector[Span] streams
    cdef deque[vector[Id]] merged
    cdef vector[Id] chosen
    cdef vector[Id] found_facts
    cdef string scratch

    cdef void read(self, xmlNode* c_document, int everywhere) noexcept nogil
    cdef void read_node(self, xmlNode* c_node, int kind, Id symbol, Id state, Id parent) noexcept nogil
    cdef void read_list(self, xmlNode* c_node, Id state, Id parent) noexcept nogil
    cdef void visit(self, Id state) noexcept nogil
    cdef void test_values(self) noexcept nogil
    cdef void gather_facts(self) noexcept nogil
    cdef void group_rows(self) noexcept nogil
    cdef Span stream(self, Id node) noexcept nogil
    cdef Span merge_chosen(self) noexcept nogil
    cdef Span rows_of_fact(self, Id fact) noexcept nogil
    cdef double number(self, Id row) noexcept nogil
    cdef void clear(self) noexcept nogil
