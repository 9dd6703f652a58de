"""Postings, and the blocks in which the PB index stores them.

A posting says that a symbol occurs, under a tag, at a node of an owner. Blocks hold postings in the order of
(symbol, tag, owner, node). A block starts with a base, which no owner in it is below. Then each posting is

    varint   step << 2 | what changed since the last posting
    8 bytes  the symbol, if it changed
    2 bytes  the tag, if either changed
    varint   the node

The step leads to the owner: from the last posting's owner if nothing changed, else from the base.
"""

cimport cython
from libcpp.algorithm cimport lower_bound, sort
from libcpp.string cimport string

from xfilter.archive.varints cimport read_fixed, read_varint, write_fixed, write_varint
from xfilter.document.tape cimport Text

cdef enum:
    # Four blocks fill a page of 4,096 bytes.
    BLOCK_BYTES = 990

cdef enum Change:
    SAME_KEY, NEW_TAG, NEW_SYMBOL


cdef inline bint precedes(const Posting& a, const Posting& b) noexcept nogil:
    if a.symbol != b.symbol:
        return a.symbol < b.symbol
    if a.tag != b.tag:
        return a.tag < b.tag
    return a.owner < b.owner if a.owner != b.owner else a.node < b.node


cdef int unpack(bytes block, vector[Posting]& postings) except -1:
    cdef Text unread = Text(block, len(block))
    cdef uint64_t base = read_varint(&unread), head
    cdef Posting posting = Posting(0, 0, 0, base)
    postings.clear()
    while unread.size() or postings.empty():
        head = read_varint(&unread)
        if head & NEW_SYMBOL:
            posting.symbol = read_fixed(&unread, 8)
        if head & (NEW_SYMBOL | NEW_TAG):
            posting.tag = read_fixed(&unread, 2)
            posting.owner = base
        posting.owner += head >> 2
        posting.node = read_varint(&unread)
        postings.push_back(posting)
    return 0


@cython.final
cdef class Packer:
    """Takes postings in order, and gives each block with the key and owner of its last posting."""

    cdef uint64_t base
    cdef string block
    cdef Posting last

    def __init__(self, uint64_t base):
        self.base = base

    cdef bint fills(self, Posting posting) except -1:
        """Add a posting, and say whether the block is full."""
        cdef Change change = SAME_KEY
        if self.block.empty() or posting.symbol != self.last.symbol:
            change = NEW_SYMBOL
        elif posting.tag != self.last.tag:
            change = NEW_TAG
        if self.block.empty():
            write_varint(self.block, self.base)
        write_varint(self.block, (posting.owner - (self.last.owner if change == SAME_KEY else self.base)) << 2 | change)
        if change == NEW_SYMBOL:
            write_fixed(self.block, posting.symbol, 8)
        if change != SAME_KEY:
            write_fixed(self.block, posting.tag, 2)
        write_varint(self.block, posting.node)
        self.last = posting
        return self.block.size() >= BLOCK_BYTES

    cdef tuple take(self):
        cdef bytes block = self.block
        self.block.clear()
        return self.last.symbol, self.last.tag, self.last.owner, block


@cython.final
cdef class Postings:
    """Postings in memory, in any order."""

    def __len__(self):
        return self.items.size()

    def extend(self, Postings more not None, uint64_t owner):
        cdef Posting posting
        for posting in more.items:
            posting.owner = owner
            self.items.push_back(posting)

    def blocks(self, uint64_t base):
        cdef Packer packer = Packer(base)
        cdef size_t index
        with nogil:
            sort(self.items.begin(), self.items.end(), precedes)
        for index in range(self.items.size()):
            if packer.fills(self.items[index]) or index + 1 == self.items.size():
                yield packer.take()


@cython.final
cdef class Cursor:
    """Reads the postings of a run of blocks."""

    cdef object blocks
    cdef vector[Posting] postings
    cdef size_t index

    def __init__(self, blocks):
        self.blocks = iter(blocks)

    cdef bint advance(self) except -1:
        self.index += 1
        if self.index >= self.postings.size():
            block = next(self.blocks, None)
            if block is None:
                return False
            unpack(block, self.postings)
            self.index = 0
        return True


cdef Cursor foremost(list cursors):
    cdef Cursor best = <Cursor>cursors[0], other
    cdef Py_ssize_t index
    for index in range(1, len(cursors)):
        other = <Cursor>cursors[index]
        if precedes(other.postings[other.index], best.postings[best.index]):
            best = other
    return best


def merge(runs, uint64_t base, const unsigned char[:] alive):
    """The blocks of several runs as one. A posting is kept if `alive[owner - base]` is set."""
    cdef Packer packer = Packer(base)
    cdef Cursor cursor
    cdef Posting posting
    cdef list cursors = [cursor for cursor in map(Cursor, runs) if cursor.advance()]
    while cursors:
        cursor = foremost(cursors)
        posting = cursor.postings[cursor.index]
        if posting.owner - base < <size_t>alive.shape[0] and alive[posting.owner - base] and packer.fills(posting):
            yield packer.take()
        if not cursor.advance():
            cursors.remove(cursor)
    if not packer.block.empty():
        yield packer.take()


@cython.final
cdef class Occurrences:
    """The places (owner, node) that satisfy one test of a query."""

    @property
    def count(self):
        return self.places.size()

    def collect(self, rows, uint64_t symbol, uint32_t first_tag, uint32_t last_tag, uint64_t first, uint64_t last):
        """Add the places of a symbol, within these tags and owners, from rows that each hold one block."""
        cdef vector[Posting] postings
        cdef Posting posting
        self.ordered = False
        for (block,) in rows:
            unpack(block, postings)
            for posting in postings:
                if posting.symbol == symbol and first_tag <= posting.tag <= last_tag and first <= posting.owner <= last:
                    self.places.push_back(Place(posting.owner, posting.node))

    def owners(self, among=None):
        """In ascending order."""
        cdef list found = []
        cdef uint64_t owner
        cdef size_t index
        self.put_in_order()
        if among is None:
            for index in range(self.places.size()):
                if index == 0 or self.places[index].first != self.places[index - 1].first:
                    found.append(self.places[index].first)
            return found
        for owner in among:
            index = self.first_of(owner)
            if index < self.places.size() and self.places[index].first == owner:
                found.append(owner)
        return found

    cdef void put_in_order(self) noexcept:
        if not self.ordered:
            sort_distinct(self.places)
            self.ordered = True

    cdef size_t first_of(self, uint64_t owner) noexcept:
        return lower_bound(self.places.begin(), self.places.end(), Place(owner, 0)) - self.places.begin()

    cdef int nodes_of(self, uint64_t owner, vector[uint32_t]& nodes) except -1:
        cdef size_t index
        self.put_in_order()
        index = self.first_of(owner)
        nodes.clear()
        while index < self.places.size() and self.places[index].first == owner:
            nodes.push_back(self.places[index].second)
            index += 1
        return 0
