from libcpp.vector cimport vector

from xfilter.engines.joins.run cimport Run
from xfilter.native.containers cimport Id, Span
from xfilter.planner.program cimport Move


cdef struct Window:
    # Items start to stop - 1 of a mask, which is a list of places. Mask 0 is all of them.
    Id group
    Id mask
    Id start
    Id stop


cdef struct Layout:
    # The row at each place.
    Span order
    # The axis runs from a window's last item to its first.
    bint reverse
    # Of one group they stand together, in the order of the axis.
    vector[Window] windows
    # For each context, its PredicateGroup from 1, or 0 if it reaches nothing.
    vector[Id] group_of
    Id groups
    size_t previous_windows
    size_t pending_windows


cdef void lay_out(Run run, Layout* layout, Move move, bint counted, Span contexts, Span targets) noexcept nogil
