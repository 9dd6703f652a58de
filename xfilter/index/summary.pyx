"""A scanned document's distinct paths from the root, and the sets of them that steps lead to.

    <a><b/><c><b/></c><b/></a>      1 /   2 /a   3 /a/b   4 /a/c   5 /a/c/b      //b is {3, 5}, and so is /a//b

Very many queries come to the same few sets. So the steps out of a set are worked out once, for all of them.
"""

cimport cython

from xfilter.index.automaton cimport ids_in
from xfilter.index.paths cimport edge_key
from xfilter.native.containers cimport append, bytes_of, recycle, sort_all, sort_between, span_of, subspan

cdef uint32_t CHILD_KEYS = 0x55555555
cdef size_t LARGE_DOCUMENT_ROWS = 1 << 16


@cython.final
cdef class Summary:
    def __cinit__(self, Scan scan):
        self.scan = scan

    cdef void read(self) noexcept nogil:
        cdef size_t rows = self.scan.ends.size(), keys = edge_key(self.scan.paths.labels.end(), False), row
        cdef Id id, parent
        self.sightings.assign(2, Sighting(0, 0, 1, 1, 1, 2))
        self.sighting_of_row.assign(rows, 1)
        for row in range(1, rows):
            parent = self.sighting_of_row[self.scan.parents[row]]
            id = self.ids.get(parent, self.scan.symbols[row])
            if not id:
                id = self.sightings.size()
                self.sightings.push_back(Sighting(parent, self.scan.symbols[row], 0, 1, 0, 0))
                self.ids.put(parent, self.scan.symbols[row], id)
            self.sighting_of_row[row] = id
            self.sightings[id].rows += 1
        self.number_paths()
        self.targets.resize(keys)
        self.by_key.resize(keys)

    cdef void number_paths(self) noexcept nogil:
        cdef size_t count = self.sightings.size(), id
        cdef Sighting* path
        self.paths.resize(count)
        self.sets.resize(count)
        for id in reversed(range(2, count)):
            self.sightings[self.sightings[id].parent].size += self.sightings[id].size
        for id in range(1, count):
            path = &self.sightings[id]
            if path.parent:
                path.number = self.sightings[path.parent].next_free
                path.next_free = path.number + 1
                self.sightings[path.parent].next_free += path.size
            self.paths[path.number] = Path(path.number + path.size - 1, path.symbol, 0)
            self.sets[path.number] = PathSet(path.rows, 0)

    cdef Span members(self, Id set) noexcept nogil:
        """Ascending. They last until the next call, or until a set is added."""
        if set >= self.paths.size():
            return ids_in(self.larger_sets.key(set + 1 - self.paths.size()))
        self.only_member = set
        return Span(&self.only_member, 1)

    cdef void expand(self, Id set, uint32_t wanted) noexcept nogil:
        """Fills `targets`, for at least the keys whose bits are wanted. Each target starts later than the set does."""
        cdef Id key, path, label
        cdef int deep
        for key in self.keys:
            self.targets[key] = 0
        self.keys.clear()
        for deep in range(2):
            if wanted & CHILD_KEYS << deep:
                self.reach(self.members(set), deep)
                for path in self.reached:
                    for label in self.scan.automaton.symbols.at(self.paths[path].symbol).labels:
                        key = edge_key(label, deep)
                        if wanted & key_bit(key):
                            if self.by_key[key].empty():
                                self.keys.push_back(key)
                            self.by_key[key].push_back(path)
        for key in self.keys:
            self.targets[key] = self.intern(self.by_key[key])
            self.by_key[key].clear()

    cdef void reach(self, Span members, bint deep) noexcept nogil:
        cdef Id covered = 0, path, end
        cdef size_t index
        self.reached.clear()
        for index in range(members.size):
            path, end = members.items[index] + 1, self.paths[members.items[index]].end
            if deep and end <= covered:
                continue
            covered = end
            while path <= end:
                self.reached.push_back(path)
                path = 1 + (path if deep else self.paths[path].end)
        sort_all(self.reached)

    cdef Id intern(self, vector[Id]& members) noexcept nogil:
        if members.size() == 1:
            return members[0]
        cdef Id id = self.larger_sets.find(0, bytes_of(span_of(members))), rows = 0, path
        if not id:
            id = self.larger_sets.add(0, bytes_of(span_of(members)))
            for path in members:
                rows += self.sets[path].rows
            self.sets.push_back(PathSet(rows, self.sets[members[0]].next))
            self.sets[members[0]].next = self.sets.size() - 1
            self.set_bytes += members.size() * sizeof(Id)
        return self.paths.size() - 1 + id

    cdef void append_rows(self, Id set, vector[Id]& rows) noexcept nogil:
        cdef Span members = self.members(set)
        cdef size_t start = rows.size(), index
        cdef Id path, offset
        if self.grouped.empty():
            self.group_rows()
        for index in range(members.size):
            path = members.items[index]
            offset = self.paths[path].offset
            append(rows, subspan(span_of(self.grouped), offset, offset + self.sets[path].rows))
        if members.size > 1:
            sort_between(rows, start, rows.size())

    cdef void group_rows(self) noexcept nogil:
        cdef Id offset = 0, number, row
        cdef Path* path
        for number in range(1, self.paths.size()):
            offset += self.sets[number].rows
            self.paths[number].offset = offset
        self.grouped.resize(offset)
        for row in reversed(range(offset)):
            path = &self.paths[self.sightings[self.sighting_of_row[row]].number]
            path.offset -= 1
            self.grouped[path.offset] = row

    cdef void clear(self) noexcept nogil:
        cdef Id key
        for key in self.keys:
            self.targets[key] = 0
        self.keys.clear()
        self.ids.recycle()
        if self.set_bytes:
            self.larger_sets.clear()
        self.set_bytes = 0
        if self.sighting_of_row.size() > LARGE_DOCUMENT_ROWS:
            self.by_key.clear()
        recycle(self.sightings)
        recycle(self.sighting_of_row)
        recycle(self.paths)
        recycle(self.grouped)
        recycle(self.sets)
        recycle(self.reached)
