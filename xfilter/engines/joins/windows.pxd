"""Read a selection: forward, as the nodes in its windows, or backward, as what each context found in them."""

from libc.stdint cimport uint64_t
from libcpp.utility cimport pair
from libcpp.vector cimport vector

from xfilter.engines.joins.axes cimport Window
from xfilter.engines.joins.positions cimport Selection, row_in, size_of_mask
from xfilter.engines.joins.run cimport Run
from xfilter.index.scan cimport NO_ROW
from xfilter.native.containers cimport Id, Span, gallop, pack, sort_all, sort_distinct, span_of

cdef enum:
    SHORT_WINDOW = 4

# A window as (mask and start, stop), which sorts.
ctypedef pair[uint64_t, Id] Stretch


cdef struct Valuation:
    # A value for each of some rows. Other rows have NO_ROW.
    Span rows
    Span values


cdef inline Span selected_rows(Run run, Selection* selection) noexcept nogil:
    """Overlapping windows are merged first, so each node is read once however many contexts reach it."""
    cdef vector[Id]* rows = run.buffer()
    cdef vector[Stretch] stretches
    cdef Stretch stretch
    cdef Window window
    cdef Id mask = 0, done = 0, index
    stretches.reserve(selection.layout.windows.size())
    for window in selection.layout.windows:
        stretches.push_back(Stretch(pack(window.mask, window.start), window.stop))
    sort_all(stretches)
    for stretch in stretches:
        if stretch.first >> 32 != mask:
            mask, done = stretch.first >> 32, 0
        for index in range(max(done, <Id>stretch.first), stretch.second):
            rows.push_back(row_in(selection, mask, index))
        done = max(done, stretch.second)
    run.examined += rows.size()
    sort_distinct(rows[0])
    return span_of(rows[0])


cdef inline Id value_of(Valuation valuation, Id row) noexcept nogil:
    cdef size_t index = gallop(valuation.rows, 0, row)
    if index == valuation.rows.size or valuation.rows.items[index] != row:
        return NO_ROW
    return valuation.values.items[index]


cdef inline Id least_in(Selection* selection, Window window, Valuation valuation, vector[Id]& tree) noexcept nogil:
    """`tree` is the mask's segment tree, built when a long window first needs it."""
    cdef size_t size = size_of_mask(selection, window.mask), index
    cdef size_t start = size + window.start, stop = size + window.stop
    cdef Id least = NO_ROW
    if stop - start <= SHORT_WINDOW:
        for index in range(window.start, window.stop):
            least = min(least, value_of(valuation, row_in(selection, window.mask, index)))
        return least
    if tree.empty():
        tree.resize(2 * size)
        for index in range(size):
            tree[size + index] = value_of(valuation, row_in(selection, window.mask, index))
        for index in reversed(range(1, size)):
            tree[index] = min(tree[2 * index], tree[2 * index + 1])
    while start < stop:
        least = min(least, tree[start], tree[stop - 1])
        start, stop = (start + 1) // 2, stop // 2
    return least


cdef inline Valuation least_values(Run run, Selection* selection, Span contexts, Valuation valuation) noexcept nogil:
    """The contexts whose windows hold a valued row, each with the least value there."""
    cdef vector[Id]* rows = run.buffer()
    cdef vector[Id]* values = run.buffer()
    cdef vector[vector[Id]] trees
    cdef vector[Id] by_group
    cdef Window window
    cdef size_t index
    cdef Id least
    trees.resize(selection.masks.size())
    by_group.assign(selection.layout.groups + 1, <Id>NO_ROW)
    for window in selection.layout.windows:
        least = least_in(selection, window, valuation, trees[window.mask])
        by_group[window.group] = min(by_group[window.group], least)
    run.examined += selection.layout.windows.size()
    for index in range(contexts.size):
        least = by_group[selection.layout.group_of[index]]
        if least != NO_ROW:
            rows.push_back(contexts.items[index])
            values.push_back(least)
    return Valuation(span_of(rows[0]), span_of(values[0]))
