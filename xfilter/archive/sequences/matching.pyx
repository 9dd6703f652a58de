"""OptGeoMatching: does a query sequence occur in a document's numbered geometric sequence?

Wang, Feng and Shen, "Efficient XPath Evaluation", section 4.2. Matching starts at the occurrences of the query's
first item, its most selective value, and works bottom-up. The call stack is the paper's symbol stacks: a frame holds
the numbered node that an item stands on, and every branch of that item resumes the range of that same node. That rules
out ViST's false alarms, and lets branches match in any order, as XPath wants.

The paper backtracks. Here the verdict on an item at a node is kept, and failed stretches are skipped, so the work is
about the size of the query times the size of the document at worst, on recursive documents too.
"""

cimport cython
from libc.stdint cimport uint8_t, uint32_t, uint64_t
from libc.string cimport memcmp
from libcpp.algorithm cimport binary_search, lower_bound
from libcpp.vector cimport vector

from xfilter.archive.index.blocks cimport Occurrences, sort_distinct
from xfilter.archive.sequences.shape cimport NO_NODE, Label, Shape
from xfilter.document.tape cimport Text


cpdef enum Relation:
    SELF, CHILD, PARENT, DESCENDANT, ANCESTOR, DESCENDANT_OR_SELF, ANCESTOR_OR_SELF
    FOLLOWING_SIBLING, PRECEDING_SIBLING, ROOT


cpdef enum Junction:
    ALL, ANY, NONE


cdef enum Memory:
    # What is known of an item at a node: whether it matches there, and whether it does further along its axis.
    MATCHES = 1
    FAILS = 2
    LEADS_ON = 4
    DEAD_END = 8

cdef enum:
    ANY_NAME = -1
    ABSENT_NAME = -2


@cython.final
cdef class Item:
    """One item of a query sequence. It stands in `relation` to the item that it is a branch of."""

    cdef Relation relation
    cdef uint32_t kinds
    cdef bytes uri, local
    cdef Occurrences values
    cdef Junction junction
    cdef list branches

    cdef Shape shape
    cdef long uri_index, local_index
    cdef uint64_t attempt
    cdef vector[uint8_t] memory
    cdef vector[uint32_t] positions
    # For each of `positions`, itself, or a later one before which all have failed.
    cdef vector[uint32_t] skips

    def __init__(self, Relation relation, kinds, uri, local, Occurrences values, Junction junction, branches):
        self.relation = relation
        self.kinds = kinds
        self.uri = None if uri is None else uri.encode("utf-8", "surrogatepass")
        self.local = None if local is None else local.encode("utf-8", "surrogatepass")
        self.values = values
        self.junction = junction
        self.branches = [<Item?>branch for branch in branches]

    cdef bint fits(self, uint32_t node) noexcept:
        cdef Label label = self.shape.labels[self.shape.nodes[node].label]
        return (
            label.kind & self.kinds
            and self.local_index in (ANY_NAME, <long>label.local)
            and self.uri_index in (ANY_NAME, <long>label.uri)
        )

    cdef bint has_position(self, uint32_t node) noexcept:
        return binary_search(self.positions.begin(), self.positions.end(), node)

    cdef size_t first_from(self, uint32_t node) noexcept:
        return lower_bound(self.positions.begin(), self.positions.end(), node) - self.positions.begin()

    cdef size_t first_unfailed(self, size_t index) noexcept:
        while self.skips[index] != index:
            self.skips[index] = self.skips[self.skips[index]]
            index = self.skips[index]
        return index


cdef long name_index(Shape shape, bytes name) noexcept:
    cdef size_t index
    cdef Text held
    if name is None:
        return ANY_NAME
    for index in range(shape.strings.size()):
        held = shape.strings[index]
        if held.size() == <size_t>len(name) and memcmp(held.data(), <const char*>name, held.size()) == 0:
            return index
    return ABSENT_NAME


@cython.final
cdef class OptGeoMatching:
    cdef Item first
    cdef Shape shape
    cdef uint64_t document, attempt
    # How many times an item has been tried at a node.
    cdef readonly uint64_t examined

    def __init__(self, Item first not None):
        self.first = first

    def matches(self, Shape shape not None, uint64_t document=0):
        self.shape = shape
        self.document = document
        self.attempt += 1
        return self.occurs(self.first, 0)

    cdef bint occurs(self, Item item, uint32_t context) except -1:
        """Whether the item matches at some node that stands in its relation to the context."""
        if item.attempt != self.attempt:
            self.prepare(item)
        if item.relation == SELF:
            return self.matches_at(item, context)
        if item.relation == ROOT:
            return self.matches_at(item, 0)
        if item.relation == PARENT:
            return context != 0 and self.matches_at(item, self.shape.nodes[context].parent)
        if item.relation == CHILD:
            return self.among_children(item, context)
        if item.relation == DESCENDANT:
            return self.in_range(item, context + 1, self.shape.nodes[context].end)
        if item.relation == DESCENDANT_OR_SELF:
            return self.in_range(item, context, self.shape.nodes[context].end)
        return (item.relation == ANCESTOR_OR_SELF and self.matches_at(item, context)) or self.along(item, context)

    cdef bint matches_at(self, Item item, uint32_t node) except -1:
        if not item.fits(node) or (item.values is not None and not item.has_position(node)):
            return False
        if not item.memory[node] & (MATCHES | FAILS):
            self.examined += 1
            item.memory[node] |= MATCHES if self.branches_hold(item, node) else FAILS
        return item.memory[node] & MATCHES

    cdef bint branches_hold(self, Item item, uint32_t node) except -1:
        cdef bint decisive = item.junction != ALL
        for branch in item.branches:
            if self.occurs(<Item>branch, node) == decisive:
                return item.junction == ANY
        return item.junction != ANY

    cdef bint among_children(self, Item item, uint32_t parent) except -1:
        cdef uint32_t child = parent + 1
        while child <= self.shape.nodes[parent].end:
            if self.matches_at(item, child):
                return True
            child = self.shape.nodes[child].end + 1
        return False

    cdef bint in_range(self, Item item, uint32_t first, uint32_t last) except -1:
        cdef size_t index
        if item.skips.empty():
            self.list_positions(item)
        index = item.first_unfailed(item.first_from(first))
        while index < item.positions.size() and item.positions[index] <= last:
            if self.matches_at(item, item.positions[index]):
                return True
            item.skips[index] = index + 1
            index = item.first_unfailed(index)
        return False

    cdef bint along(self, Item item, uint32_t context) except -1:
        """Walk over ancestors or siblings, and leave the outcome on the nodes passed, for later walks."""
        cdef uint32_t node = context, ahead
        cdef uint8_t outcome
        while not item.memory[node] & (LEADS_ON | DEAD_END):
            ahead = self.step(item.relation, node)
            if ahead == NO_NODE:
                item.memory[node] |= DEAD_END
            elif self.matches_at(item, ahead):
                item.memory[node] |= LEADS_ON
            else:
                node = ahead
        outcome = item.memory[node] & (LEADS_ON | DEAD_END)
        while context != node:
            item.memory[context] |= outcome
            context = self.step(item.relation, context)
        return outcome == LEADS_ON

    cdef uint32_t step(self, Relation relation, uint32_t node) noexcept:
        if relation == FOLLOWING_SIBLING:
            return self.shape.next_sibling(node)
        if relation == PRECEDING_SIBLING:
            return self.shape.previous_sibling(node)
        return self.shape.nodes[node].parent

    cdef int prepare(self, Item item) except -1:
        if item.shape is not self.shape:
            item.shape = self.shape
            item.uri_index = name_index(self.shape, item.uri)
            item.local_index = name_index(self.shape, item.local)
        item.attempt = self.attempt
        item.memory.clear()
        item.memory.resize(self.shape.nodes.size(), 0)
        item.positions.clear()
        item.skips.clear()
        if item.values is not None:
            self.place_values(item)
        return 0

    cdef int place_values(self, Item item) except -1:
        cdef size_t index = 0
        cdef uint32_t sharer
        item.values.nodes_of(self.document, item.positions)
        while index < item.positions.size():
            if item.positions[index] >= self.shape.nodes.size():
                raise ValueError("a value lies outside its document")
            sharer = self.shape.value_sharer(item.positions[index])
            if sharer != NO_NODE:
                item.positions.push_back(sharer)
            index += 1
        sort_distinct(item.positions)
        return 0

    cdef int list_positions(self, Item item) except -1:
        cdef uint32_t index
        if item.values is None:
            for index in range(self.shape.nodes.size()):
                if item.fits(index):
                    item.positions.push_back(index)
        for index in range(item.positions.size() + 1):
            item.skips.push_back(index)
        return 0
