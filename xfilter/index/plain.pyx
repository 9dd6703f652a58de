"""Paths without predicates, which are answered from the document's summary with no stream and no join.

Many of them, with `*` and `//`, would swamp the automaton: each state would hold thousands of index nodes, and new
documents keep reaching new states. So the roles are swapped, and the document is the automaton. Its states are the
summary's sets, the path tree is run through it, and an edge costs one load from a table. Nothing needs warming up.
"""

cimport cython
from libc.stdint cimport uint32_t

from xfilter.index.paths cimport ROOT_NODE, PathNode, edge_key
from xfilter.index.scan cimport Scan
from xfilter.index.summary cimport key_bit
from xfilter.native.containers cimport pack
from xfilter.planner.program cimport ELEMENT

cdef size_t MOST_SET_BYTES = 1 << 30
cdef size_t KEPT_SETS = 1 << 12
cdef size_t EDGES_PER_SEARCH = 16
cdef size_t WORTH_PACKING = 500


@cython.final
cdef class PlainPaths:
    """The part of the path tree that leads to them, with each node's edges side by side."""

    def __cinit__(self, Paths paths):
        self.paths = paths

    cdef void add(self, Id query, Id node) noexcept:
        self.count(node, 1)
        self.fan_of_node.resize(self.paths.nodes.end())
        self.retarget(node, 0, query | IS_QUERY)
        if self.total > self.total_when_packed * 5 // 4 + WORTH_PACKING:
            self.pack_fans()

    cdef void remove(self, Id query, Id node) noexcept:
        self.count(node, -1)
        self.retarget(node, query | IS_QUERY, 0)

    cdef void retarget(self, Id id, Id before, Id after) noexcept:
        """Changes an edge to this node, 0 being none. If its parent's fan moves, the edge to the parent follows."""
        cdef PathNode* node
        cdef Id key, fan
        while id != ROOT_NODE and before != after:
            node = self.paths.nodes.at(id)
            id, key = node.parent, edge_key(node.label, node.deep)
            fan = self.fan_of_node[id]
            if not before:
                fan = self.fans.insert(fan, pack(key, after))
                self.fans.add_to_tag(fan, key_bit(key))
            elif not after:
                fan = self.fans.erase(fan, pack(key, before))
            else:
                self.fans.replace(fan, pack(key, before), pack(key, after))
            before, after = self.fan_of_node[id], fan
            self.fan_of_node[id] = fan

    cdef void pack_fans(self) noexcept:
        """Depth first, so that the fans which one document reaches share cache lines. Only growth calls for it."""
        cdef SortedLists packed
        cdef vector[Id] nodes = [ROOT_NODE]
        cdef Id node, fan, child
        cdef uint64_t edge
        cdef size_t index
        self.fan_of_node[ROOT_NODE] = packed.copy_of(self.fans, self.fan_of_node[ROOT_NODE])
        while not nodes.empty():
            node, fan = nodes.back(), self.fan_of_node[nodes.back()]
            nodes.pop_back()
            for index in range(packed.size(fan)):
                edge = packed.item(fan, index)
                if not edge & IS_QUERY:
                    child = self.paths.edges.get(node, edge >> 32)
                    self.fan_of_node[child] = packed.copy_of(self.fans, <Id>edge)
                    packed.replace(fan, edge, pack(edge >> 32, self.fan_of_node[child]))
                    nodes.push_back(child)
        self.fans.swap(packed)
        self.total_when_packed = self.total

    cdef void count(self, Id node, int change) noexcept:
        cdef int kinds
        self.total += change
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
        self.waiting[1].push_back(self.plain.fan_of_node[ROOT_NODE])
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
        cdef size_t onward = self.follow(self.gather_edges(set)), index
        self.waiting[set].clear()
        self.waiting.resize(max(self.waiting.size(), self.summary.sets.size()))
        for index in range(onward):
            self.plain.fans.prefetch(<Id>self.edges[index])
            self.waiting[self.edges[index] >> 32].push_back(<Id>self.edges[index])

    cdef size_t gather_edges(self, Id set) noexcept nogil:
        """Expands the set, and fills `edges` from its fans. One far wider than the document is searched, not read."""
        cdef SortedLists* fans = &self.plain.fans
        cdef size_t count = 0, start
        cdef uint32_t keys = 0
        cdef Id fan, key
        for fan in self.waiting[set]:
            keys |= fans.tag(fan)
            fans.prefetch_rest(fan)
        self.summary.expand(set, keys)
        cdef size_t widest = EDGES_PER_SEARCH * self.summary.keys.size()
        for fan in self.waiting[set]:
            if fans.size(fan) <= widest:
                count = fans.copy_out(fan, 0, fans.size(fan), self.edges, count)
                continue
            for key in self.summary.keys:
                start = fans.count_below(fan, pack(key, 0))
                count = fans.copy_out(fan, start, fans.count_below(fan, pack(key + 1, 0)), self.edges, count)
        return count

    cdef size_t follow(self, size_t count) noexcept nogil:
        """Notes the queries that `edges` answer, and leaves in it each set and fan that they lead on to.

        Where an edge leads is a coin's toss, so these loops count instead of branching.
        """
        cdef const Id* targets = self.summary.targets.data()
        cdef uint64_t* edges = self.edges.data()
        cdef size_t taken = 0, onward = 0, answers = self.answered_count, index
        cdef uint64_t edge
        for index in range(count):
            edge = pack(targets[edges[index] >> 32], <Id>edges[index])
            edges[taken] = edge
            taken += edge >> 32 != 0
        self.answered.resize(max(self.answered.size(), answers + taken))
        cdef Answered* answered = self.answered.data()
        for index in range(taken):
            edge = edges[index]
            edges[onward], answered[answers] = edge, Answered(<Id>edge ^ IS_QUERY, edge >> 32)
            answers += edge & IS_QUERY != 0
            onward += edge & IS_QUERY == 0
        self.answered_count = answers
        return onward

    cdef void clear(self) noexcept nogil:
        self.answered_count = 0
        self.summary.clear()
        if self.waiting.size() > KEPT_SETS:
            self.waiting.clear()
            self.waiting.shrink_to_fit()
