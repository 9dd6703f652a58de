"""Match a document that is parsed whole: scan it, wake queries, and join each one's streams.

The caller holds the index's lock. The interpreter's is released until the answers are collected.
"""

cimport cython
from cpython.ref cimport PyObject
from libc.stdint cimport uint64_t
from libcpp.vector cimport vector
from lxml.includes.etreepublic cimport _Element
from lxml.includes.tree cimport xmlNode

from xfilter.engines.joins.evaluator cimport Joins
from xfilter.engines.joins.run cimport EPPP, PATHSTACK_NOT, QUICKSTACK, TQS
from xfilter.engines.nodes cimport Selected
from xfilter.index.plain cimport Answered, PlainMatching
from xfilter.index.queries cimport Queries, shape_of
from xfilter.index.scan cimport Scan
from xfilter.index.subscriptions cimport Index, only_id_of
from xfilter.index.waking cimport Waking
from xfilter.native.containers cimport Id, Span, Text, append, recycle
from xfilter.native.tables cimport prefetch
from xfilter.planner.program cimport Program

from xfilter.engines.tree import TreeQueries
from xfilter.errors import LimitExceeded


cdef enum:
    AHEAD = 32


cpdef enum Wanted:
    IDS
    COUNTS
    NODES


cdef struct Found:
    Id query
    Id count


cdef struct Counters:
    uint64_t woken
    uint64_t evaluated
    uint64_t scan
    uint64_t quickstack
    uint64_t tqs
    uint64_t pathstack_not
    uint64_t eppp
    uint64_t tree


@cython.final
cdef class WholeDocuments:
    cdef Index index
    cdef Queries queries
    cdef Scan scan
    cdef PlainMatching plain
    cdef Waking waking
    cdef Joins joins
    cdef object tree_cache
    cdef dict tree_queries
    cdef vector[Found] found
    # The rows of all that were found, one query after another, if nodes are wanted.
    cdef vector[Id] rows
    cdef vector[Id] for_tree
    cdef Counters counters
    cdef readonly bint joined

    def __cinit__(self, Index index):
        self.index, self.queries = index, index.queries
        self.scan = Scan(index.automaton, self.queries.facts)
        self.plain = PlainMatching(self.queries.plain, self.scan)
        self.waking = Waking(self.scan, self.queries)
        self.joins = Joins(self.scan, self.queries)
        self.tree_cache = TreeQueries()
        self.tree_queries = self.tree_cache.queries

    def run(self, _Element root not None, Wanted wanted, after_stream=None):
        """The answers, and (ids, TreeQuery) for each query that is left to the tree engine.

        The answers are a list of ids, a dict of counts, or a list of (ids, Selected). `after_stream` is the index's
        serial when a stream began: only the subscriptions that were there then, and that it left out, are matched.
        """
        cdef bint leftovers = after_stream is not None
        cdef uint64_t newest = after_stream if leftovers else self.index.serial
        try:
            with nogil:
                self.scan.read(<xmlNode*>root._c_node.doc, 0 if leftovers else self.queries.plain.kinds)
                if self.scan.everywhere and not self.scan.exhausted:
                    self.answer_plain(wanted == NODES)
                if not self.scan.exhausted:
                    self.evaluate(wanted == NODES, leftovers)
            if self.scan.exhausted:
                raise LimitExceeded("the document has more nodes, or more distinct paths, than the index can follow")
            if wanted == NODES:
                answers = self.selections(root, newest)
            else:
                answers = self.counts(newest) if wanted == COUNTS else self.matching_ids(newest)
            return answers, [(self.index.ids_of(query, newest), self.tree_query(query)) for query in self.for_tree]
        finally:
            self.found.clear()
            self.for_tree.clear()
            recycle(self.rows)
            self.joins.run.trim()
            self.scan.clear()

    def take_work(self, bint reset):
        work = dict(self.counters, stream_elements=self.joins.run.stream_elements, examined=self.joins.run.examined)
        if reset:
            self.counters = Counters(0, 0, 0, 0, 0, 0, 0, 0)
            self.joins.run.stream_elements = self.joins.run.examined = 0
        return work

    cdef void answer_plain(self, bint keep_rows) noexcept nogil:
        cdef Answered answered
        cdef size_t index
        self.scan.exhausted = not self.plain.match()
        self.counters.scan += self.plain.answered_count
        self.found.resize(self.plain.answered_count)
        for index in range(self.found.size()):
            answered = self.plain.answered[index]
            self.found[index] = Found(answered.query, self.plain.summary.sets[answered.set].rows)
            if keep_rows:
                self.plain.summary.append_rows(answered.set, self.rows)
        self.plain.clear()

    cdef void evaluate(self, bint keep_rows, bint leftovers) noexcept nogil:
        cdef Program* program
        cdef Id query
        self.joined = False
        self.waking.find_woken()
        for query in self.waking.woken:
            prefetch(self.queries.queries.at(query))
        for query in self.waking.woken:
            program = shape_of(self.queries, query).program
            if leftovers and program.streams:
                continue
            self.counters.woken += 1
            if not self.waking.has_its_paths(query):
                continue
            self.counters.evaluated += 1
            if program.joins:
                self.join(query, keep_rows)
            else:
                self.counters.tree += 1
                self.for_tree.push_back(query)

    cdef void join(self, Id query, bint keep_rows) noexcept nogil:
        cdef Span rows = self.joins.evaluate(query)
        cdef int algorithms = self.joins.run.algorithms
        self.joined = True
        self.counters.quickstack += algorithms & QUICKSTACK != 0
        self.counters.tqs += algorithms & TQS != 0
        self.counters.pathstack_not += algorithms & PATHSTACK_NOT != 0
        self.counters.eppp += algorithms & EPPP != 0
        if rows.size:
            self.found.push_back(Found(query, rows.size))
            if keep_rows:
                append(self.rows, rows)

    cdef list matching_ids(self, uint64_t newest):
        cdef size_t count = self.found.size(), index
        cdef PyObject** only_ids = self.index.only_ids.data()
        cdef PyObject* only_id
        cdef list ids = []
        # Thousands may match, so each link is fetched well before it is followed.
        for index in range(count):
            if index + 2 * AHEAD < count:
                prefetch(&only_ids[self.found[index + 2 * AHEAD].query])
                prefetch(only_ids[self.found[index + AHEAD].query])
            only_id = only_id_of(self.index, self.found[index].query, newest)
            if only_id != NULL:
                ids.append(<object>only_id)
            else:
                ids += self.index.ids_of(self.found[index].query, newest)
        return ids

    cdef dict counts(self, uint64_t newest):
        cdef Found found
        cdef PyObject* only_id
        cdef dict counts = {}
        for found in self.found:
            only_id = only_id_of(self.index, found.query, newest)
            if only_id != NULL:
                counts[<object>only_id] = found.count
            else:
                counts.update(dict.fromkeys(self.index.ids_of(found.query, newest), found.count))
        return counts

    cdef list selections(self, _Element root, uint64_t newest):
        cdef Selected selected
        cdef size_t start = 0, index
        cdef Found found
        answers = []
        for found in self.found:
            selected = Selected()
            selected.root, selected.boolean = root, shape_of(self.queries, found.query).program.boolean
            selected.c_nodes.reserve(found.count)
            for index in range(start, start + found.count):
                selected.rows.push_back(self.rows[index])
                selected.c_nodes.push_back(self.scan.c_nodes[self.rows[index]])
            start += found.count
            answers.append((self.index.ids_of(found.query, newest), selected))
        return answers

    cdef object tree_query(self, Id query):
        cdef Text constants = self.queries.queries.key(query)
        cdef uint64_t serial = shape_of(self.queries, query).serial
        key = (<char*>&serial)[:sizeof(serial)] + constants.bytes[:constants.size]
        return self.tree_queries.get(key) or self.tree_cache.add(key, self.queries.source_of(query))
