"""A shape: the numbered geometric sequence of a document, less its values. Documents of one shape share it.

Wang, Feng and Shen, "Efficient XPath Evaluation", sections 3.1 and 3.3.

    <A x="1"><B>v</B><B/></A>        A1s @x2 B3s text4 B3e A1i B5s B5e A1e

Only start and end items are stored. An intermediate item follows every child but the last, and a node's number is the
count of start items up to its own, so both come back on reading. Node 0 is the document node.
"""

cimport cython

from xfilter.archive.varints cimport read_bytes, read_varint


cdef inline uint32_t below(size_t index, size_t size) except? 0:
    if index >= size:
        raise ValueError("a shape refers to a name that it does not hold")
    return index


@cython.final
cdef class Shape:
    def __init__(self, bytes stored not None):
        cdef Text unread = Text(stored, len(stored))
        self.stored = stored
        self.read_labels(&unread)
        self.read_items(&unread)

    def __len__(self):
        return self.nodes.size()

    cdef int read_labels(self, Text* unread) except -1:
        cdef Label label
        cdef size_t _
        for _ in range(read_varint(unread)):
            self.strings.push_back(read_bytes(unread, read_varint(unread)))
        for _ in range(read_varint(unread)):
            label.kind = read_varint(unread)
            label.uri = below(read_varint(unread), self.strings.size())
            label.local = below(read_varint(unread), self.strings.size())
            self.labels.push_back(label)
        return 0

    cdef int read_items(self, Text* unread) except -1:
        cdef uint32_t innermost = NO_NODE, label, number
        cdef size_t item
        self.nodes.reserve(unread.size())
        while self.nodes.empty() or innermost != NO_NODE:
            item = read_varint(unread)
            number = self.nodes.size()
            if item == END_ITEM and number:
                self.nodes[innermost].end = number - 1
                innermost = self.nodes[innermost].parent
                continue
            label = below(item - 1, self.labels.size())
            self.nodes.push_back(Node(label, innermost, number))
            if self.labels[label].kind & (DOCUMENT | ELEMENT):
                innermost = number
        return 0

    cdef uint32_t kind(self, uint32_t node) noexcept:
        return self.labels[self.nodes[node].label].kind

    cdef uint32_t next_sibling(self, uint32_t node) noexcept:
        if node == 0 or self.kind(node) == ATTRIBUTE or self.nodes[node].end == self.nodes[self.nodes[node].parent].end:
            return NO_NODE
        return self.nodes[node].end + 1

    cdef uint32_t previous_sibling(self, uint32_t node) noexcept:
        cdef uint32_t parent = self.nodes[node].parent, before = node - 1
        if node == 0 or before == parent:
            return NO_NODE
        while self.nodes[before].parent != parent:
            before = self.nodes[before].parent
        return NO_NODE if self.kind(before) == ATTRIBUTE else before

    cdef uint32_t value_sharer(self, uint32_t node) noexcept:
        """The parent, if the node's value is indexed for both: a lone text's element, or the root's document."""
        cdef uint32_t parent = self.nodes[node].parent
        if self.kind(node) == TEXT and self.next_sibling(node) == NO_NODE and self.previous_sibling(node) == NO_NODE:
            return parent
        return parent if parent == 0 and self.kind(node) == ELEMENT else NO_NODE
