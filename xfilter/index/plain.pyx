"""Paths without predicates, which are answered from the document's summary with no stream and no join.

Many of them, with `*` and `//`, would swamp the automaton: each state would hold thousands of index nodes, and new
documents keep reaching new states. So the roles are swapped, and the document is the automaton. Its states are the
summary's sets, the path tree is run through it, and an edge costs one load from a table. Nothing needs warming up.
"""

cimport cython

from xfilter.index.paths cimport ROOT_NODE, PathNode, edge_key
from xfilter.index.scan cimport Scan
from xfilter.index.summary cimport key_bit
from xfilter.native.containers cimport count_below, erase_sorted, insert_sorted, pack
from xfilter.native.tables cimport prefetch
from xfilter.planner.program cimport ELEMENT

cdef size_t MOST_SET_BYTES = 1 << 30
cdef size_t KEPT_SETS = 1 << 12
cdef size_t EDGES_PER_SEARCH = 32


@cython.final
cdef class PlainPaths:
    """The part of the path tree that leads to them, with each node's edges side by side."""

    def __cinit__(self, Paths paths):
        self.paths = paths

    cdef void add(self, Id query, Id node) noexcept:
        cdef Id target = query | IS_QUERY
        cdef Fan* fan
        self.count(node, 1)
        self.fans.resize(self.paths.nodes.end())
        while node != ROOT_NODE:
            fan = &self.fans[self.paths.nodes.at(node).parent]
            insert_sorted(fan.edges, self.edge_to(node, target))
            fan.keys |= key_bit(self.edge_to(node, target) >> 32)
            if fan.edges.size() > 1:
                return
            target = node = self.paths.nodes.at(node).parent

    cdef void remove(self, Id query, Id node) noexcept:
        cdef Id target = query | IS_QUERY
        cdef Fan* fan
        self.count(node, -1)
        while node != ROOT_NODE:
            fan = &self.fans[self.paths.nodes.at(node).parent]
            erase_sorted(fan.edges, self.edge_to(node, target))
            if not fan.edges.empty():
                return
            fan.edges.shrink_to_fit()
            fan.keys = 0
            target = node = self.paths.nodes.at(node).parent

    cdef uint64_t edge_to(self, Id id, Id target) noexcept:
        cdef PathNode* node = self.paths.nodes.at(id)
        return pack(edge_key(node.label, node.deep), target)

    cdef void count(self, Id node, int change) noexcept:
        cdef int kinds
        self.queries[self.paths.labels.at(self.paths.nodes.at(node).label).kinds] += change
        self.kinds = 0
        for kinds in range(64):
            if self.queries[kinds]:
                self.kinds |= kinds | ELEMENT


@cython.final
cdef class PlainMatching:
    def __cinit__(self, PlainPaths plain, Scan scan):
        self.plain, self.summary = plain, Summary(scan)

    cdef bint match(self) noexcept nogil:
        """Fills `answered`, from a scan that kept every node of `plain.kinds`. False if the sets grew too large."""
        cdef Id first, set
        self.summary.read()
        self.waiting.resize(max(self.waiting.size(), self.summary.sets.size()))
        self.waiting[1].push_back(ROOT_NODE)
        # In this order nothing comes to a set once it has been left.
        for first in range(1, self.summary.paths.size()):
            set = first
            while set:
                if not self.waiting[set].empty():
                    self.leave(set)
                if self.summary.set_bytes > MOST_SET_BYTES:
                    self.waiting.clear()
                    return False
                set = self.summary.sets[set].next
        return True

    cdef void leave(self, Id set) noexcept nogil:
        cdef uint64_t keys = 0
        cdef size_t index
        cdef Id node, key
        cdef Fan* fan
        for node in self.waiting[set]:
            fan = &self.plain.fans[node]
            keys |= fan.keys
            prefetch(fan.edges.data())
        self.summary.expand(set, keys)
        self.onward_count = 0
        for node in self.waiting[set]:
            fan = &self.plain.fans[node]
            if fan.edges.size() <= EDGES_PER_SEARCH * self.summary.keys.size():
                self.follow(fan, 0, fan.edges.size())
                continue
            for key in self.summary.keys:
                self.follow(fan, count_below(fan.edges, pack(key, 0)), count_below(fan.edges, pack(key + 1, 0)))
        self.waiting[set].clear()
        self.waiting.resize(max(self.waiting.size(), self.summary.sets.size()))
        for index in range(self.onward_count):
            node = <Id>self.onward[index]
            prefetch(&self.plain.fans[node])
            self.waiting[self.onward[index] >> 32].push_back(node)

    cdef inline void follow(self, Fan* fan, size_t start, size_t stop) noexcept nogil:
        """Whether an edge leads anywhere is a coin's toss, so this loop counts instead of branching."""
        cdef size_t answers = self.answered_count, onward = self.onward_count, index
        if self.answered.size() < answers + stop - start:
            self.answered.resize(2 * (answers + stop - start))
        if self.onward.size() < onward + stop - start:
            self.onward.resize(2 * (onward + stop - start))
        cdef const Id* targets = self.summary.targets.data()
        cdef uint64_t edge
        cdef size_t leads, is_query
        for index in range(start, stop):
            edge = fan.edges[index]
            leads, is_query = targets[edge >> 32] != 0, edge & IS_QUERY != 0
            self.onward[onward] = pack(targets[edge >> 32], <Id>edge)
            self.answered[answers] = Answered(<Id>edge ^ IS_QUERY, targets[edge >> 32])
            answers += leads & is_query
            onward += leads & ~is_query
        self.answered_count, self.onward_count = answers, onward

    cdef void clear(self) noexcept nogil:
        self.answered_count = 0
        self.summary.clear()
        if self.waiting.size() > KEPT_SETS:
            self.waiting.clear()
            self.waiting.shrink_to_fit()
