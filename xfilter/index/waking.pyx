"""After the scan: the queries that its facts wake."""

cimport cython
from libc.math cimport INFINITY

from xfilter.index.facts cimport NUMBERS, is_about_numbers
from xfilter.index.intervals cimport prepare_extents
from xfilter.index.queries cimport shape_of
from xfilter.index.shapes cimport Shape
from xfilter.native.containers cimport Span, recycle, sort_all, sort_distinct, span_of

from xfilter.planner.triggers import WHOLE_DOCUMENT as _WHOLE_DOCUMENT

cdef Id WHOLE_DOCUMENT = _WHOLE_DOCUMENT


@cython.final
cdef class Waking:
    def __cinit__(self, Scan scan, Queries queries):
        self.scan, self.queries, self.conjunctions = scan, queries, queries.conjunctions

    cdef void find_woken(self) noexcept nogil:
        cdef size_t numbers_from = self.scan.numbers_from, index
        cdef Fact* fact
        cdef Id id
        self.woken.clear()
        self.extents.resize(max(self.extents.size(), self.scan.held.size() - numbers_from))
        self.conjunctions.find_true(span_of(self.scan.held), numbers_from)
        for id in self.conjunctions.reached:
            if not self.conjunctions.conjunctions.at(id).waiting:
                continue
            fact = self.queries.facts.facts.at(self.conjunctions.conjunctions.at(id).fact)
            if is_about_numbers(fact):
                index = fact.held - 1 - numbers_from
                if self.extents[index].empty():
                    self.measure(fact, self.extents[index])
                self.conjunctions.wake_overlapping(id, self.extents[index], self.woken)
            else:
                self.conjunctions.wake(id, self.woken)
        for index in range(self.scan.held.size() - numbers_from):
            recycle(self.extents[index])
        recycle(self.owned)
        sort_distinct(self.woken)

    cdef void measure(self, Fact* fact, vector[Extent]& extents) noexcept nogil:
        """The extent of the numbers under each ancestor that many levels up."""
        cdef Span rows = self.scan.stream(fact.node)
        cdef Id levels = fact.previous - NUMBERS, owner, _level
        cdef size_t index
        cdef double number
        self.owned.clear()
        for index in range(rows.size):
            number = self.scan.number(rows.items[index])
            owner = 0 if levels == WHOLE_DOCUMENT else rows.items[index]
            for _level in range(levels):
                owner = owner and self.scan.parents[owner]
            if number == number:
                self.owned.push_back(Owned(owner, number))
        sort_all(self.owned)
        for index in range(self.owned.size()):
            number = self.owned[index].second
            if index and self.owned[index].first == self.owned[index - 1].first:
                extents.back().first = number
            else:
                extents.push_back(Extent(number, number))
        if extents.empty():
            # It overlaps nothing that a number could, and says that the measuring is done.
            extents.push_back(Extent(-INFINITY, INFINITY))
        prepare_extents(extents)

    cdef bint has_its_paths(self, Id query) noexcept nogil:
        cdef Shape* shape = shape_of(self.queries, query)
        cdef Id place
        for place in shape.program.needs:
            if not self.scan.stream(shape.nodes[place]).size:
                return False
        return True
