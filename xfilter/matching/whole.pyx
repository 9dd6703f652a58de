"""Match whole documents. Each thread borrows a workspace, so the threads share nothing but the index.

A query's number means something only under the index's lock, so the ids are looked up before it is released. Nothing
that the collector tracks is allocated until then, since a finaliser might change the subscriptions.
"""

cimport cython
from cpython.object cimport PyObject
from cpython.time cimport monotonic
from libc.math cimport INFINITY
from libc.stdint cimport UINT64_MAX, uint64_t
from libcpp.algorithm cimport sort
from libcpp.pair cimport pair
from libcpp.vector cimport vector

from xfilter.document.tape cimport NO_ROW, Row, Tape, Text, make_node
from xfilter.document.vector.reader cimport VectorReader, read_plain
from xfilter.matching.native cimport ROW_ITEM, Failure, Found, Id, Wanted, WholeDocuments, Work, prefetch
from xfilter.matching.nodes cimport item_node, make_match, moved_down, with_fields
from xfilter.matching.registry cimport Registry, Request

from xfilter.document.repairs import Repair
from xfilter.errors import DocumentError
from xfilter.routing import Answer

cdef enum:
    AHEAD = 16
    # For less, handing the interpreter's lock to another thread and back costs more than the match.
    SMALL_DOCUMENT_BYTES = 4096
    FEW_SUBSCRIPTIONS = 4096
    IDLE_WORKSPACES = 16
    KEPT_TAPE_BYTES = 1 << 26
    REMEMBERED_NODES = 16
    CHARACTERS_BETWEEN_CHECKS = 1 << 20

cdef object new_tuple = tuple.__new__


cdef struct Share:
    # Where one answer's ids, field names and field values end.
    size_t ids, names, values


@cython.final
cdef class Workspace:
    """One document's scratch space and, until the next, its answers."""

    cdef WholeDocuments* c
    cdef Registry registry
    cdef Tape own_tape, tape
    cdef Request request
    cdef list ids, names
    cdef vector[Share] shares
    cdef dict made
    # If set, counts are added to it.
    cdef dict totals
    cdef long long lines
    cdef readonly uint64_t removals
    cdef Work work

    def __cinit__(self, Registry registry):
        self.c = new WholeDocuments()
        self.registry, self.own_tape, self.made = registry, Tape(), {}

    def __dealloc__(self):
        del self.c

    @property
    def engines(self):
        """Those that ran."""
        joined = self.work.quickstack or self.work.pathstack_not or self.work.eppp
        return ENGINE_SETS[(joined != 0) + 2 * (self.work.tree != 0)]

    cdef object match(self, Wanted wanted, bint after_stream, uint64_t newest, bint keeps_gil):
        cdef Registry registry = self.registry
        answers = self.totals
        if answers is None and wanted != Wanted.NODES:
            answers = {} if wanted == Wanted.COUNTS else []
        if self.ids is None or self.ids or self.names:
            self.ids, self.names = [], []
        self.c.work = Work(0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0)
        if keeps_gil:
            registry.c.lock.read()
        try:
            if keeps_gil:
                self.c.match(registry.c.index, self.tape.c[0], self.request.c, wanted, after_stream)
            else:
                with nogil:
                    registry.c.lock.read_without_gil()
                    self.c.match(registry.c.index, self.tape.c[0], self.request.c, wanted, after_stream)
            self.collect(answers, wanted, newest)
        finally:
            registry.c.lock.release()
        return answers

    cdef int collect(self, answers, Wanted wanted, uint64_t newest) except -1:
        self.removals, self.work = self.registry.c.removals, self.c.work
        add_work(&self.registry.counters, &self.work)
        self.note_failures(self.c.failures, newest)
        self.note_failures(self.c.field_errors, newest)
        if self.request.c.deadline != INFINITY:
            for index in range(self.c.costs.size()):
                self.tell(self.request.costs, self.c.costs[index].first, newest, self.c.costs[index].second)
        if wanted == Wanted.IDS:
            return self.collect_ids(answers, newest)
        return self.collect_shares(newest) if wanted == Wanted.NODES else self.collect_counts(answers, newest)

    cdef int note_failures(self, vector[Failure]& failures, uint64_t newest) except -1:
        for index in range(failures.size()):
            told = self.request.overruns if failures[index].overrun else self.request.errors
            self.tell(told, failures[index].query, newest, failures[index].cause.c_str().decode("utf-8", "replace"))
        return 0

    cdef int tell(self, dict told, Id query, uint64_t newest, value) except -1:
        self.registry.append_ids(self.ids, query, newest)
        for id in self.ids:
            told[id] = value
        self.ids.clear()
        return 0

    cdef int collect_ids(self, list ids, uint64_t newest) except -1:
        cdef size_t count = self.c.found.size(), index
        cdef Found* found = self.c.found.data()
        cdef PyObject* only_id
        for index in range(count):
            # Thousands may match, so each id is fetched well before it is touched.
            if index + 2 * AHEAD < count:
                prefetch(&self.registry.c.only_id_of(found[index + 2 * AHEAD].query))
                prefetch(self.registry.c.only_id_of(found[index + AHEAD].query))
            only_id = self.registry.c.only_id_of(found[index].query)
            if only_id != NULL and newest == UINT64_MAX:
                ids.append(<object>only_id)
            else:
                self.registry.append_ids(ids, found[index].query, newest)
        return 0

    cdef int collect_counts(self, dict counts, uint64_t newest) except -1:
        cdef PyObject* only_id
        for index in range(self.c.found.size()):
            only_id = self.registry.c.only_id_of(self.c.found[index].query)
            if only_id != NULL and newest == UINT64_MAX:
                self.add_count(counts, <object>only_id, self.c.found[index].count)
                continue
            self.registry.append_ids(self.ids, self.c.found[index].query, newest)
            for id in self.ids:
                self.add_count(counts, id, self.c.found[index].count)
            self.ids.clear()
        return 0

    cdef int add_count(self, dict counts, id, size_t count) except -1:
        counts[id] = count if self.totals is None else count + <size_t>counts.get(id, 0)
        return 0

    cdef int collect_shares(self, uint64_t newest) except -1:
        cdef size_t values
        self.shares.clear()  # Cython does not know that assign() can throw.
        self.shares.push_back(Share(0, 0, 0))
        for index in range(self.c.found.size()):
            self.registry.append_ids(self.ids, self.c.found[index].query, newest)
            if not self.c.fields.empty():
                self.registry.append_field_names(self.names, self.c.found[index].query)
            values = (len(self.names) - self.shares[index].names) * self.c.found[index].count
            self.shares.push_back(Share(len(self.ids), len(self.names), self.shares[index].values + values))
        return 0

    cdef list ids_of(self, size_t answer):
        return self.ids[self.shares[answer].ids:self.shares[answer + 1].ids]

    cdef Row row_of(self, size_t answer, size_t index) noexcept:
        cdef Found* found = &self.c.found[answer]
        if found.items == NULL:
            return found.rows[index]
        return found.items[index].row if found.items[index].sort == ROW_ITEM else NO_ROW

    cdef object node(self, size_t answer, size_t index):
        """Many queries select the same nodes, which are made once."""
        cdef Row row = self.row_of(answer, index)
        cdef Share* share = &self.shares[answer]
        cdef size_t fields = self.shares[answer + 1].names - share.names
        node = item_node(&self.c.found[answer].items[index]) if row == NO_ROW else self.made.get(row)
        if node is None:
            node = self.made[row] = moved_down(make_node(self.tape, row), self.lines)
        if not fields:
            return node
        return with_fields(node, self.names, share.names, fields, &self.c.fields[share.values + index * fields])

    def selections(self):
        cdef dict selected = {}
        cdef size_t answer, index
        for answer in range(self.c.found.size()):
            nodes = [self.node(answer, index) for index in range(self.c.found[answer].count)]
            for index in range(self.shares[answer].ids, self.shares[answer + 1].ids):
                selected[self.ids[index]] = nodes if index == self.shares[answer].ids else nodes.copy()
        return selected

    def answers(self, budget):
        """No more nodes are built than the most generous of a query's subscribers takes."""
        cdef dict answers = {}
        cdef size_t answer
        for answer in range(self.c.found.size()):
            latest_room = latest = None
            nodes, sizes = [], [0]
            for id in self.ids_of(answer):
                room = 2**62 if budget is None else budget(id)
                if room is None:
                    continue
                if room != latest_room:
                    latest_room, latest = room, self.answer_within(answer, room, nodes, sizes)
                if isinstance(latest, str):
                    self.request.overruns[id] = latest
                else:
                    answers[id] = latest
        return answers

    cdef object answer_within(self, size_t answer, size_t room, list nodes, list sizes):
        """Or the cause of an overrun: every element of a deep document holds all below it."""
        cdef size_t count = self.c.found[answer].count, size = sizes[len(nodes)], taken, checked = size
        cdef double started = 0
        while room and size <= room and <size_t>len(nodes) < count:
            node = self.node(answer, len(nodes))
            size += len(node.text) + len(node.xml)
            nodes.append(node)
            sizes.append(size)
            if size - checked > CHARACTERS_BETWEEN_CHECKS:
                checked, started = size, started or monotonic()
                if monotonic() - started > self.request.c.patience:
                    raise TimeoutError("the document took too long")
                if monotonic() - started > self.request.c.deadline:
                    return f"passed the deadline of {self.request.c.deadline:g} s"
                if 0 < self.request.c.memory < size:
                    return "ran out of memory"
        taken = len(nodes) if room else 0
        while taken and <size_t>sizes[taken] > room:
            taken -= 1
        return new_tuple(Answer, (count, nodes[:taken], 0 < room and taken < count))

    cdef list matches(self):
        """A list of `in_order`. Most small documents have one node for one subscriber."""
        if len(self.ids) == 1 and self.c.found.size() == 1 and self.c.found[0].count == 1:
            return [make_match(self.ids[0], self.node(0, 0))]
        return list(self.in_order())

    def in_order(self):
        """The matches as a stream gives them: in document order, and values last."""
        cdef vector[pair[uint64_t, size_t]] order
        cdef size_t answer, index, at
        for answer in range(self.c.found.size()):
            for index in range(self.c.found[answer].count):
                order.push_back(pair[uint64_t, size_t](<uint64_t>self.row_of(answer, index) << 32 | answer, index))
        sort(order.begin(), order.end())
        for at in range(order.size()):
            if len(self.made) > REMEMBERED_NODES:
                self.made.clear()
            answer = <Row>order[at].first
            node = self.node(answer, order[at].second)
            for index in range(self.shares[answer].ids, self.shares[answer + 1].ids):
                yield make_match(self.ids[index], node)


cdef tuple ENGINE_SETS = tuple(
    frozenset(["scan", *more]) for more in ((), ("joins",), ("tree",), ("joins", "tree"))
)


cdef void add_work(Work* total, Work* more) noexcept:
    cdef size_t index
    for index in range(sizeof(Work) // sizeof(uint64_t)):
        (<uint64_t*>total)[index] += (<uint64_t*>more)[index]


@cython.final
cdef class Whole:
    """The workspaces of one registry. A source is a document or a `Tape`, and `reader` reads what is not plain."""

    cdef Registry registry
    cdef VectorReader vector
    cdef list idle

    def __cinit__(self, Registry registry, limits):
        self.registry, self.vector, self.idle = registry, VectorReader(limits), []

    def ids(self, source, reader, Request request):
        cdef Workspace workspace = self.borrow(request)
        ids = self.run(workspace, source, reader, None, Wanted.IDS, None)
        self.give_back(workspace)
        return ids

    def counts(self, source, reader, Request request, after_stream=None):
        """`after_stream` is the serial when a stream began. Only what was there then and was left out is matched."""
        cdef Workspace workspace = self.borrow(request)
        counts = self.run(workspace, source, reader, None, Wanted.COUNTS, after_stream)
        self.give_back(workspace)
        return counts

    def nodes(self, source, reader, Request request, repairs=None, after_stream=None):
        """The workspace that holds them. Give it back afterwards."""
        cdef Workspace workspace = self.borrow(request)
        self.run(workspace, source, reader, repairs, Wanted.NODES, after_stream)
        return workspace

    def each(self, list documents, reader, Request request, list lines, dict totals):
        """For each that is refused or, unless their `totals` are wanted, that matches: its index and what it gave."""
        cdef Workspace workspace = self.borrow(request)
        cdef Wanted wanted = Wanted.NODES if totals is None else Wanted.COUNTS
        cdef list results = []
        cdef Py_ssize_t index
        workspace.totals = totals
        for index in range(len(documents)):
            try:
                self.run(workspace, documents[index], reader, None, wanted, None)
            except DocumentError as error:
                results.append((index, error))
                continue
            if totals is None and not workspace.c.found.empty():
                workspace.lines = <long long>lines[index] - 1 if lines else 0
                results.append((index, workspace.matches()))
                workspace.made.clear()
        self.give_back(workspace)
        return results

    cpdef give_back(self, Workspace workspace):
        workspace.made.clear()
        workspace.ids = workspace.tape = workspace.request = workspace.totals = None
        workspace.lines = 0
        if len(self.idle) < IDLE_WORKSPACES and workspace.own_tape.c.held_bytes() < KEPT_TAPE_BYTES:
            self.idle.append(workspace)

    cdef Workspace borrow(self, Request request):
        cdef Workspace workspace = self.idle.pop() if self.idle else Workspace(self.registry)
        workspace.request = request
        return workspace

    cdef bint is_bounded(self, Request request) noexcept:
        """Whether a small document is sure to be quick. Any program could run away."""
        if request.c.patience != INFINITY:
            return True
        return self.registry.c.size() < FEW_SUBSCRIPTIONS and not self.registry.c.index.programs.size()

    cdef object run(self, Workspace workspace, source, reader, repairs, Wanted wanted, after_stream):
        cdef bint is_small = False, is_read = False
        cdef Text text
        workspace.tape = source if type(source) is Tape else workspace.own_tape
        if type(source) is bytes:
            text = Text(<bytes>source, len(<bytes>source))
            is_small = text.size() < SMALL_DOCUMENT_BYTES and self.is_bounded(workspace.request)
            if text.size() < SMALL_DOCUMENT_BYTES:
                is_read = read_plain(workspace.tape.c[0], text, self.vector.options, False)
            else:
                with nogil:
                    is_read = read_plain(workspace.tape.c[0], text, self.vector.options, False)
        if not is_read and type(source) is not Tape:
            reader.parse(source, repairs, workspace.tape)
        elif is_read and repairs is not None and workspace.tape.c.has_html_entity():
            repairs.append(Repair.HTML_ENTITY)
        newest = UINT64_MAX if after_stream is None else after_stream
        return workspace.match(wanted, after_stream is not None, newest, is_small)
