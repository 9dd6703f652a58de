from libc.stdint cimport uint64_t
from libcpp.vector cimport vector

from xfilter.engines.joins.positions cimport Selection
from xfilter.engines.joins.quickstack cimport QuickStack, TwigNode
from xfilter.engines.joins.run cimport Run
from xfilter.engines.joins.windows cimport Valuation
from xfilter.index.queries cimport Queries
from xfilter.native.containers cimport Id, Span
from xfilter.planner.program cimport Formula, Step


cdef struct Conditions:
    # What a node must satisfy: some formulas but one, and a path that continues from it.
    Span formulas
    Id left_out
    Id path
    uint64_t truths


cdef class Joins:
    cdef Queries queries
    cdef Run run
    cdef QuickStack quickstack
    cdef bint narrows_early

    cdef void begin(self, Id query) noexcept nogil
    cdef Span evaluate(self, Id query) noexcept nogil
    cdef Span evaluate_path(self, Step* step) noexcept nogil
    cdef int add_run(self, vector[TwigNode]& twig, Step** step, Span rows) noexcept nogil
    cdef Step* step(self, Id number) noexcept nogil
    cdef Span candidates(self, Step* step, Span contexts) noexcept nogil
    cdef void choose(self, Selection* selection, Step* step, Span contexts) noexcept nogil
    cdef Span before_positions(self, Step* step, Span rows) noexcept nogil
    cdef bint add_node(self, vector[TwigNode]& twig, TwigNode node, Conditions conditions) noexcept nogil
    cdef bint add_branch(self, vector[TwigNode]& twig, int parent, Step* step) noexcept nogil
    cdef Span satisfying(self, Span rows, Conditions conditions) noexcept nogil
    cdef Span passing(self, Id formula, Span rows, uint64_t truths) noexcept nogil
    cdef Span passing_any(self, Formula* formula, Span rows, uint64_t truths) noexcept nogil
    cdef Span having(self, Step* step, Span contexts) noexcept nogil
    cdef Step* negated_path(self, Id formula) noexcept nogil
    cdef Span lacking(self, Step* step, Span contexts) noexcept nogil
    cdef Span whose_first_passes(self, Step* step, Span contexts) noexcept nogil
    cdef Valuation first_nodes(self, Step* step, Span contexts) noexcept nogil
