"""One document on the streaming engine, for the subscriptions that were there when it began.

The stream's roster keeps its queries' numbers valid, so ids are looked up without the index's lock.
"""

cimport cython
from libc.stdint cimport uint64_t
from libcpp.vector cimport vector

from xfilter.document.tape cimport NO_ROW, Row, Tape, make_node
from xfilter.matching.native cimport CStream, Failure, Id, Selected, new_stream
from xfilter.matching.nodes cimport make_match, with_fields
from xfilter.matching.registry cimport Registry, Request

from xfilter.matching.nodes import TRUE

cdef enum:
    BATCH_CHARACTERS = 1 << 20
    CHARACTERS_PER_MATCH = 64


# The stream must go before the registry, whose index its roster refers to.
@cython.no_gc_clear
@cython.final
cdef class Streaming:
    """After each chunk: `advance`, `take` until it gives nothing, and `cut`."""

    cdef CStream* c
    cdef Registry registry
    cdef Request request
    cdef Tape tape
    cdef readonly uint64_t newest
    cdef readonly bint keeps_document
    cdef size_t taken, values_taken
    cdef dict field_names
    cdef readonly set stopped

    def __cinit__(self, Registry registry, Request request, bint keeps_nodes):
        self.registry, self.request, self.field_names, self.stopped = registry, request, {}, set()
        if registry.c.has_roster():
            self.begin(keeps_nodes)
            return
        registry.c.lock.write()
        try:
            if not registry.c.has_roster():
                registry.c.make_roster()
            self.begin(keeps_nodes)
        finally:
            registry.c.lock.release()

    def __dealloc__(self):
        del self.c

    cdef int begin(self, bint keeps_nodes) except -1:
        self.c = new_stream(self.registry.c[0], self.request.c, keeps_nodes)
        self.newest, self.keeps_document = self.registry.c.serial, self.registry.c.unstreamable > 0
        self.registry.counters.xsq += 1
        return 0

    @property
    def ran_programs(self):
        return self.c.cells.buffer.records > 0

    def advance(self, Tape tape not None):
        cdef Registry registry = self.registry
        cdef uint64_t cells = self.c.cells.made, records = self.c.cells.buffer.records
        cdef int earlier = self.c.algorithms, fresh
        self.tape, self.taken, self.values_taken = tape, 0, 0
        try:
            with nogil:
                registry.c.lock.read_without_gil()
                self.c.advance(registry.c.index, tape.c[0])
        finally:
            registry.c.lock.release()
        registry.counters.examined += self.c.cells.made - cells
        fresh = self.c.algorithms & ~earlier
        registry.counters.quickstack += fresh & 1
        registry.counters.tqs += fresh >> 1 & 1
        registry.counters.pathstack_not += fresh >> 2 & 1
        registry.counters.eppp += fresh >> 3 & 1
        registry.counters.tree += not records and self.c.cells.buffer.records
        registry.buffered = self.c.cells.buffer.size()
        registry.peak_buffered = max(registry.peak_buffered, registry.buffered)
        self.stopped.update(self.note_failures(self.c.cells.buffer.failures))
        self.note_failures(self.c.field_errors)

    def take(self, list orders=None):
        """Some of the chunk's matches, in document order. `orders` gets each node's number in that order."""
        cdef list matches = [], ids = []
        cdef size_t size = 0
        cdef Selected* match
        cdef Row latest = NO_ROW
        plain = TRUE
        while self.taken < self.c.cells.buffer.selected.size() and (size < BATCH_CHARACTERS or not matches):
            match = &self.c.cells.buffer.selected[self.taken]
            self.taken += 1
            if match.row != latest:
                latest, plain = match.row, TRUE if match.row == NO_ROW else make_node(self.tape, match.row)
                size += len(plain.xml)
            node = plain if self.c.fields.empty() else self.with_its_fields(plain, match.query)
            self.registry.append_ids(ids, match.query, self.newest)
            for id in ids:
                matches.append(make_match(id, node))
                if orders is not None:
                    orders.append(match.order)
            size += CHARACTERS_PER_MATCH * len(ids)
            ids.clear()
        return matches

    def cut(self, size_t limit):
        """Frees what it can, and gives about how many bytes are still held."""
        return self.c.cut(limit, self.keeps_document)

    def shed(self, str cause):
        """Stops the subscriptions that hold the most, as overruns. False if there are none."""
        if self.keeps_document:
            self.keeps_document = False
            self.request.overruns.update(dict.fromkeys(self.registry.some_unstreamable(len(self.registry)), cause))
            return True
        is_shed = self.c.shed(cause.encode())
        self.stopped.update(self.note_failures(self.c.cells.buffer.failures))
        return is_shed

    def counts(self):
        cdef dict counts = {}
        for query, count in self.c.counts():
            counts.update(dict.fromkeys(self.ids_of(query), count))
        return counts

    cdef list ids_of(self, Id query):
        cdef list ids = []
        self.registry.append_ids(ids, query, self.newest)
        return ids

    cdef list note_failures(self, vector[Failure]& failures):
        """Gives their ids."""
        cdef list failed = []
        for index in range(failures.size()):
            ids = self.ids_of(failures[index].query)
            told = self.request.overruns if failures[index].overrun else self.request.errors
            told.update(dict.fromkeys(ids, failures[index].cause.c_str().decode("utf-8", "replace")))
            failed += ids
        failures.clear()
        return failed

    cdef object with_its_fields(self, node, Id query):
        cdef list names = self.field_names.get(query)
        if names is None:
            names = self.field_names[query] = []
            self.registry.c.lock.read()
            try:
                self.registry.append_field_names(names, query)
            finally:
                self.registry.c.lock.release()
        if not names:
            return node
        self.values_taken += len(names)
        return with_fields(node, names, 0, len(names), &self.c.fields[self.values_taken - len(names)])
