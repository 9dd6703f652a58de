"""One query's evaluation on one document: its streams, and set operations on them.

Every set of nodes is a Span of ascending rows. It is a view of the scan, or of a buffer kept until the next query.
"""

cimport cython

from xfilter.native.containers cimport append, gallop, holds, no_span, sort_distinct, span_of, subspan
from xfilter.native.tables cimport prefetch
from xfilter.planner.program cimport number_at, related

cdef enum:
    FEW_BUFFERS = 32
    FEW_CONTEXTS = 16
    SPARSE = 3
    AHEAD = 16
    KEPT_BUFFERS = 256
    LARGE_DOCUMENT_ROWS = 1 << 16


@cython.final
cdef class Run:
    def __cinit__(self, Scan scan):
        self.scan = scan

    cdef vector[Id]* buffer(self) noexcept nogil:
        if self.buffers_used == self.buffers.size():
            self.buffers.resize(self.buffers_used + 1)
        self.buffers_used += 1
        self.buffers[self.buffers_used - 1].clear()
        return &self.buffers[self.buffers_used - 1]

    cdef Span keep_only(self, Span rows, size_t first) noexcept nogil:
        """Frees the buffers from `first` on, all but these rows, so that a long query's memory does not add up."""
        if self.buffers_used - first < FEW_BUFFERS:
            return rows
        cdef vector[Id]* kept = self.buffer()
        append(kept[0], rows)
        self.buffers[first].swap(kept[0])
        self.buffers_used = first + 1
        return span_of(self.buffers[first])

    cdef Span stream_of(self, Step* step) noexcept nogil:
        return self.scan.stream(self.nodes.items[step.place])

    cdef Span under(self, Span rows, Span contexts) noexcept nogil:
        """A view that leaves out rows before the first context and after the last, when that is cheap to know."""
        cdef size_t index, start
        cdef Id end = 0
        if not contexts.size:
            return no_span()
        start = gallop(rows, 0, contexts.items[0])
        if contexts.size > FEW_CONTEXTS:
            return subspan(rows, start, rows.size)
        for index in range(contexts.size):
            end = max(end, <Id>self.regions.ends[contexts.items[index]])
        return subspan(rows, start, gallop(rows, start, end + 1))

    cdef Span inside(self, Span rows, Span contexts) noexcept nogil:
        """As `under`, for rows that will all be read: it pays to leave out those between sparse contexts too."""
        cdef size_t index, start, stop = 0
        if contexts.size == 1 or SPARSE * contexts.size > rows.size:
            return self.under(rows, contexts)
        cdef vector[Id]* kept = self.buffer()
        for index in range(contexts.size):
            start = gallop(rows, stop, contexts.items[index])
            stop = gallop(rows, start, self.regions.ends[contexts.items[index]] + 1)
            append(kept[0], subspan(rows, start, stop))
        return span_of(kept[0])

    cdef Span both(self, Span a, Span b) noexcept nogil:
        cdef vector[Id]* common = self.buffer()
        cdef size_t index, at = 0
        if a.size > b.size:
            a, b = b, a
        for index in range(a.size):
            at = gallop(b, at, a.items[index])
            if at == b.size:
                break
            if b.items[at] == a.items[index]:
                common.push_back(a.items[index])
        return span_of(common[0])

    cdef Span without(self, Span rows, Span removed) noexcept nogil:
        cdef vector[Id]* kept = self.buffer()
        cdef size_t index, at = 0
        if not removed.size:
            return rows
        for index in range(rows.size):
            at = gallop(removed, at, rows.items[index])
            if at == removed.size or removed.items[at] != rows.items[index]:
                kept.push_back(rows.items[index])
        return span_of(kept[0])

    cdef Span parents_of(self, Span rows) noexcept nogil:
        cdef vector[Id]* parents = self.buffer()
        cdef size_t index
        cdef Id parent
        for index in range(rows.size):
            parent = self.regions.parents[rows.items[index]]
            if parents.empty() or parents.back() != parent:
                parents.push_back(parent)
        sort_distinct(parents[0])
        return span_of(parents[0])

    cdef Span members(self, Formula* test) noexcept nogil:
        """The rows with any of the test's facts. A set of thousands costs no more than the facts that hold."""
        cdef Span asked = subspan(self.words, test.word, test.word + test.size), held = span_of(self.scan.held)
        cdef vector[Id]* rows
        cdef size_t index
        if asked.size == 1:
            return self.scan.rows_of_fact(asked.items[0])
        rows = self.buffer()
        if asked.size < held.size:
            for index in range(asked.size):
                append(rows[0], self.scan.rows_of_fact(asked.items[index]))
        else:
            for index in range(held.size):
                if holds(asked, held.items[index]):
                    append(rows[0], self.scan.rows_of_fact(held.items[index]))
        sort_distinct(rows[0])
        return span_of(rows[0])

    cdef Span in_range(self, Formula* test, Span rows) noexcept nogil:
        cdef vector[Id]* passed = self.buffer()
        cdef double bound = number_at(self.words, test.word)
        cdef size_t index, count = 0
        passed.resize(rows.size)
        for index in range(rows.size):
            if index + AHEAD < rows.size and not self.scan.numbers.empty():
                prefetch(&self.scan.numbers[rows.items[index + AHEAD]])
            passed[0][count] = rows.items[index]
            count += related(self.scan.number(rows.items[index]), test.relation, bound)
        return subspan(span_of(passed[0]), 0, count)

    cdef void trim(self) noexcept nogil:
        """Gives back what one large document or query took."""
        if self.buffers.size() > KEPT_BUFFERS or self.scan.ends.size() > LARGE_DOCUMENT_ROWS:
            self.buffers.clear()
