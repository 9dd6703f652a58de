"""QuickStack and TQS: narrow a twig's streams to the elements that take part in its matches.

Batal and Labrinidis 2008, sections 3 and 4. The cursors of one root-to-leaf path move forward together. An element
that ends before the next element of the step below cannot be an ancestor of anything still to come, and one with no
open ancestor cannot be a descendant, so whole runs are skipped unread.

The paper lists tuples, of which recursive data has exponentially many. Here a leaf marks the entries that it reaches
through the stacks, each of them once, and the marked ones are the streams of the next path.

Invariant: each stack holds a chain of nested elements, all of them ancestors of the current position.
"""

cimport cython
from libc.stdint cimport uint64_t

from xfilter.engines.joins.cursors cimport advance, move_to, open_cursor, skip_past
from xfilter.engines.joins.run cimport QUICKSTACK, TQS
from xfilter.index.scan cimport NO_ROW
from xfilter.native.containers cimport gallop, pack, recycle, sort_all, span_of

cdef enum:
    SHORT_SKIP = 4


cdef inline bint lies_above(vector[TwigNode]& twig, int node, int lower) noexcept nogil:
    while lower > node:
        lower = twig[lower].parent
    return lower == node


@cython.final
cdef class QuickStack:
    def __cinit__(self, Run run):
        self.run = run

    cdef bint narrow_twig(self, vector[TwigNode]& twig, int output) noexcept nogil:
        """TQS: one path after another, the shortest leaf stream first. False if the twig has no match."""
        cdef vector[uint64_t] leaves
        cdef uint64_t leaf = 0
        cdef size_t node
        for node in range(twig.size()):
            self.run.stream_elements += twig[node].rows.size
            # A node's first child comes right after it.
            if node + 1 == twig.size() or twig[node + 1].parent != <int>node:
                leaves.push_back(pack(twig[node].rows.size, node))
        self.run.algorithms |= QUICKSTACK | (TQS if leaves.size() > 1 else 0)
        sort_all(leaves)
        for leaf in leaves:
            if not self.narrow_path(twig, <Id>leaf):
                return False
        # A later path may have disqualified an ancestor of the output.
        return lies_above(twig, output, <Id>leaf) or self.narrow_path(twig, output)

    cdef bint narrow_path(self, vector[TwigNode]& twig, int last) noexcept nogil:
        cdef int node = last
        cdef size_t index
        cdef Level* level
        cdef vector[Id]* survivors
        if twig[last].parent < 0:
            return twig[last].rows.size != 0
        self.path.clear()
        while node >= 0:
            self.path.push_back(node)
            node = twig[node].parent
        self.length = self.path.size()
        self.levels.resize(max(self.levels.size(), self.length))
        for index in range(self.length):
            level, node = &self.levels[index], self.path[self.length - 1 - index]
            open_cursor(&level.cursor, twig[node].rows)
            level.child_edge, level.top, level.top_end = twig[node].child_edge, 0, NO_ROW
            level.pushed.assign(1, Entry(NO_ROW, NO_ROW, 0, 0, True))
        self.leaves = self.run.buffer()
        self.join()

        twig[last].rows = span_of(self.leaves[0])
        for index in range(self.length - 1):
            level, survivors = &self.levels[index], self.run.buffer()
            for node in range(1, <int>level.pushed.size()):
                if level.pushed[node].in_solution:
                    survivors.push_back(level.pushed[node].row)
            twig[self.path[self.length - 1 - index]].rows = span_of(survivors[0])
            recycle(level.pushed)
        return not self.leaves.empty()

    cdef void join(self) noexcept nogil:
        cdef Level* levels = self.levels.data()
        cdef size_t q_min, q_max, index
        while True:
            # An element in two streams goes to the lower step first, so that it is never its own ancestor.
            q_min = q_max = 0
            for index in range(1, self.length):
                if levels[index].cursor.start <= levels[q_min].cursor.start:
                    q_min = index
                if levels[index].cursor.start >= levels[q_max].cursor.start:
                    q_max = index
            if self.quick_end(levels[q_min].cursor.start):
                return
            self.run.examined += 1
            if q_max > q_min and self.skip_ancestors(q_max - 1, levels[q_max].cursor.start):
                continue
            if q_min and not levels[q_min - 1].top:
                self.skip_descendants(q_min)
            else:
                self.move_stream_to_stack(q_min)

    cdef inline bint quick_end(self, Id start) noexcept nogil:
        """Cleans the stacks. True if some step has neither elements left nor any open."""
        cdef Level* level
        cdef size_t index
        for index in range(self.length):
            level = &self.levels[index]
            while level.top_end < start:
                level.top = level.pushed[level.top].below
                level.top_end = level.pushed[level.top].end
            if level.cursor.start == NO_ROW and not level.top:
                return True
        return False

    cdef inline bint skip_ancestors(self, size_t lowest, Id child_start) noexcept nogil:
        cdef bint skipped = False
        cdef Cursor* cursor
        cdef size_t level
        for level in reversed(range(lowest + 1)):
            cursor = &self.levels[level].cursor
            if cursor.start != NO_ROW and self.run.regions.ends[cursor.start] < child_start:
                move_to(cursor, self.first_reaching(cursor, child_start))
                skipped = True
            child_start = max(child_start, cursor.start)
        return skipped

    cdef size_t first_reaching(self, Cursor* cursor, Id target) noexcept nogil:
        """The first element that ends at or after `target`.

        Ends are not sorted, so they cannot be searched. But the element either starts at or after the target, or is
        one of its ancestors. So this climbs from the target and steps through the stream, until either is done.
        """
        cdef Span stream = cursor.stream
        cdef size_t index = cursor.index + 1, best, found
        cdef Id ancestor = target
        if target == NO_ROW:
            return stream.size
        # Most skips are short, and then a search costs more than it saves.
        best = min(index + SHORT_SKIP, stream.size)
        if best == stream.size or stream.items[best] >= target:
            while index < best and self.run.regions.ends[stream.items[index]] < target:
                self.run.examined += 1
                index += 1
            return index
        best = gallop(stream, best, target)
        while index < best and self.run.regions.ends[stream.items[index]] < target:
            self.run.examined += 1
            ancestor = self.run.regions.parents[ancestor]
            if ancestor <= stream.items[index]:
                return best
            index += 1
            if index < best and stream.items[best - 1] >= ancestor:
                found = gallop(stream, index, ancestor)
                best = found if stream.items[found] == ancestor else best
        return index

    cdef inline void skip_descendants(self, size_t highest) noexcept nogil:
        cdef size_t level
        for level in range(highest, self.length):
            # An open element above may still have descendants before the next one starts.
            if self.levels[level - 1].top:
                return
            skip_past(&self.levels[level].cursor, self.levels[level - 1].cursor.start)

    cdef inline void move_stream_to_stack(self, size_t index) noexcept nogil:
        cdef Level* level = &self.levels[index]
        cdef Level* above = &self.levels[index - 1 if index else 0]
        cdef Id row = level.cursor.start
        advance(&level.cursor)
        if index and level.child_edge and above.pushed[above.top].row != self.run.regions.parents[row]:
            return
        if index + 1 == self.length:
            self.leaves.push_back(row)
            self.mark_solutions(index - 1, above.top)
        else:
            level.top_end = self.run.regions.ends[row]
            level.pushed.push_back(Entry(row, level.top_end, level.top, above.top, False))
            level.top = level.pushed.size() - 1

    cdef void mark_solutions(self, size_t index, Id id) noexcept nogil:
        """Under a descendant edge, the entries below a marked one are marked too, so the walk stops at the first."""
        cdef Entry* entry = &self.levels[index].pushed[id]
        while not entry.in_solution:
            entry.in_solution = True
            if index:
                self.mark_solutions(index - 1, entry.up)
            if self.levels[index + 1].child_edge:
                return
            entry = &self.levels[index].pushed[entry.below]
