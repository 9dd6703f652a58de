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
cdef size_t EDGES_PER_SEARCH = 32


@cython.final
cdef class PlainPaths:
    """The part of the path tree that leads to them, with each node's edges side by side."""

    def __cinit__(self, Paths paths):
        self.paths = paths

    cdef void add(self, Id query, Id node) noexcept:
        self.count(node, 1)
        self.fan_of_node.resize(self.paths.nodes.end())
        self.retarget(node, 0, query | IS_QUERY)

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
        cdef SortedLists* fans = &self.plain.fans
        cdef uint32_t keys = 0
        cdef size_t index
        cdef Id fan, key
        for fan in self.waiting[set]:
            keys |= fans.tag(fan)
            fans.prefetch_end(fan)
        self.summary.expand(set, keys)
        self.onward_count = 0
        for fan in self.waiting[set]:
            if fans.size(fan) <= EDGES_PER_SEARCH * self.summary.keys.size():
                self.follow(fan, 0, fans.size(fan))
                continue
            for key in self.summary.keys:
                self.follow(fan, fans.count_below(fan, pack(key, 0)), fans.count_below(fan, pack(key + 1, 0)))
        self.waiting[set].clear()
        self.waiting.resize(max(self.waiting.size(), self.summary.sets.size()))
        for index in range(self.onward_count):
            fan = <Id>self.onward[index]
            fans.prefetch(fan)
            self.waiting[self.onward[index] >> 32].push_back(fan)

    cdef inline void follow(self, Id fan, size_t start, size_t stop) noexcept nogil:
        """Whether an edge leads anywhere is a coin's toss, so this loop counts instead of branching."""
        cdef size_t answers = self.answered_count, onward = self.onward_count, index
        if self.answered.size() < answers + stop - start:
            self.answered.resize(2 * (answers + stop - start))
        if self.onward.size() < onward + stop - start:
            self.onward.resize(2 * (onward + stop - start))
        cdef const Id* targets = self.summary.targets.data()
        cdef const uint64_t* edges = self.plain.fans.items(fan)
        cdef uint64_t* all_onward = self.onward.data()
        cdef Answered* answered = self.answered.data()
        cdef size_t leads, is_query
        cdef Id target, set
        for index in range(start, stop):
            target, set = <Id>edges[index], targets[edges[index] >> 32]
            leads, is_query = set != 0, target & IS_QUERY != 0
            all_onward[onward] = pack(set, target)
            answered[answers] = Answered(target ^ IS_QUERY, set)
            answers += leads & is_query
            onward += leads & ~is_query
        self.answered_count, self.onward_count = answers, onward

    cdef void clear(self) noexcept nogil:
        self.answered_count = 0
        self.summary.clear()
        if self.waiting.size() > KEPT_SETS:
            self.waiting.clear()
            self.waiting.shrink_to_fit()
