from libcpp.vector cimport vector

from xfilter.engines.joins.cursors cimport Cursor
from xfilter.engines.joins.run cimport Run
from xfilter.index.scan cimport Regions
from xfilter.native.containers cimport Id, Span


cdef struct TwigNode:
    # An earlier node of the twig, or -1 for its root.
    int parent
    bint child_edge
    Span rows


cdef struct Entry:
    Id row
    Id end
    # The entry under it on its stack, and its nearest ancestor on the stack above. Entries count from 1.
    Id below
    Id up
    bint in_solution


cdef struct Level:
    Cursor cursor
    bint child_edge
    # The stack runs through these by `below`, from `top`. Popped entries stay, to be read out at the end.
    vector[Entry] pushed
    Id top
    Id top_end


cdef class QuickStack:
    cdef Run run
    cdef vector[Level] levels
    cdef vector[int] path
    cdef vector[Id]* leaves
    cdef size_t length

    cdef bint narrow_twig(self, vector[TwigNode]& twig, int output) noexcept nogil
    cdef bint narrow_path(self, vector[TwigNode]& twig, int last) noexcept nogil
    cdef void join(self) noexcept nogil
    cdef bint quick_end(self, Id start) noexcept nogil
    cdef bint skip_ancestors(self, size_t level, Id child_start) noexcept nogil
    cdef size_t first_reaching(self, Cursor* cursor, Id target) noexcept nogil
    cdef void skip_descendants(self, size_t level) noexcept nogil
    cdef void move_stream_to_stack(self, size_t level) noexcept nogil
    cdef void mark_solutions(self, size_t level, Id entry) noexcept nogil
