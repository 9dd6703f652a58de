from libcpp.vector cimport vector

from xfilter.engines.joins.axes cimport Layout
from xfilter.engines.joins.run cimport Run
from xfilter.native.containers cimport Id, Span
from xfilter.planner.program cimport Move, Step


cdef struct Selection:
    Layout layout
    # Ascending places. The first is unused, since mask 0 is all places.
    vector[Span] masks


cdef void select(Run run, Selection* selection, Step* step, Move move, Span contexts, Span targets) noexcept nogil


cdef inline Id place_in(Selection* selection, Id mask, size_t index) noexcept nogil:
    return selection.masks[mask].items[index] if mask else index


cdef inline Id row_in(Selection* selection, Id mask, size_t index) noexcept nogil:
    return selection.layout.order.items[place_in(selection, mask, index)]


cdef inline size_t size_of_mask(Selection* selection, Id mask) noexcept nogil:
    return selection.masks[mask].size if mask else selection.layout.order.size
