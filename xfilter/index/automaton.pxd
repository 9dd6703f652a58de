from libc.stdint cimport uint64_t
from libcpp.vector cimport vector
from lxml.includes.tree cimport xmlNode, xmlNs

from xfilter.index.paths cimport Paths
from xfilter.native.containers cimport Id, Pool, Span, Text, words_of
from xfilter.native.tables cimport Keyed, PairMap

cdef enum:
    CACHED_NAMES = 512


cdef struct Source:
    # A node with edges below it, beside their summary, so that most are passed over without being read.
    uint64_t labels
    Id node


cdef struct Closure:
    # The nodes whose descendant edges are in force: those of `outer`, and these.
    Id outer
    int kinds
    vector[Source] sources


cdef struct Valued:
    Id label
    int looks


cdef struct State:
    Id closure
    # The kinds of node that can match anywhere below, and as a child.
    int kinds_below
    bint matches
    # The local name that its nodes ask for, if any does.
    Id local
    # Its number among the states that the current document has reached, from 1.
    Id visit
    vector[Valued] valued
    vector[Id] standing
    vector[Source] sources


cdef struct Symbol:
    # The labels that one kind and name of node passes.
    vector[Id] labels
    uint64_t bits


cdef struct CachedName:
    const void* c_name
    xmlNs* c_ns
    uint64_t generation
    int kind
    Id symbol


cdef class Automaton:
    cdef Paths paths
    cdef bint follows_plain
    cdef Keyed[State] states
    cdef Keyed[Closure] closures
    cdef Keyed[Symbol] symbols
    cdef PairMap transitions
    cdef Id start
    cdef uint64_t version
    cdef uint64_t epoch
    cdef size_t size
    cdef uint64_t generation
    cdef CachedName cached_names[CACHED_NAMES]
    cdef xmlNs* c_last_ns
    cdef Id last_uri
    cdef vector[Id] reached
    cdef vector[Id] added
    cdef vector[uint64_t] probes

    cdef void begin(self) noexcept nogil
    cdef bint is_exhausted(self) noexcept nogil
    cdef Id follow(self, Id state, xmlNode* c_node, int kind) noexcept nogil
    cdef Id step(self, Id state, Id symbol) noexcept nogil
    cdef Id symbol_of(self, xmlNode* c_node, int kind) noexcept nogil
    cdef Id uri_of(self, xmlNs* c_ns) noexcept nogil
    cdef Id make_symbol(self, int kind, Id uri, Id local) noexcept nogil
    cdef Id make_transition(self, Id state, Id symbol) noexcept nogil
    cdef void probe(self, vector[Source]& sources, bint deep, Symbol* symbol) noexcept nogil
    cdef void resolve(self) noexcept nogil
    cdef Id make_state(self, Id closure) noexcept nogil
    cdef void admit(self, State* state, Id node) noexcept nogil
    cdef bint is_in_force(self, Id closure, Id node) noexcept nogil
    cdef Id make_closure(self, Id outer) noexcept nogil


cdef inline Span ids_in(Text key) noexcept nogil:
    return words_of(key.bytes, key.size)


cdef inline Span nodes_of(Automaton automaton, Id state) noexcept nogil:
    """The index nodes that a document node in this state matches, ascending."""
    return ids_in(automaton.states.key(state))
