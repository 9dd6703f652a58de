"""PathStack and TwigStack, on the streams that the product's own joins read.

Bruno, Koudas and Srivastava, "Holistic Twig Joins: Optimal XML Pattern Matching", as section 2 of the QuickStack
paper describes them. Both move a cursor one element at a time. PathStack always takes the element that starts first.
TwigStack takes one only when the cursors below it could complete it, and passes over the others.

The paper lists every root-to-leaf solution and then merges the lists. XPath wants only the distinct nodes of one
step, and the product lists no tuples, so neither do these: what was pushed is kept with its links, and the merge is
one pass up the twig and one down. A plain path needs no merge, and keeps nothing but its stacks.

Invariant: from a step's `top`, the `below` links give a chain of nested elements, innermost first.
"""

cimport cython
from libc.stdint cimport UINT32_MAX, uint8_t, uint32_t
from libcpp.vector cimport vector

cdef uint32_t ENDED = UINT32_MAX


cdef struct Span:
    const uint32_t* items
    size_t size


cdef struct Entry:
    uint32_t row
    uint32_t end
    uint32_t above  # the top of the parent step's stack when this was pushed
    uint32_t below  # the entry under this one on its own stack


cdef cppclass Step:
    Span stream
    size_t cursor
    uint32_t start  # the row at the cursor, or ENDED
    Step* parent
    vector[Step*] children
    bint child_edge
    vector[Entry] entries  # entry 0 is the floor of the stack, and never ends
    uint32_t top
    vector[uint8_t] kept


@cython.final
cdef class Twig:
    """One query's streams. Step 0 is the document node, and a step comes after its parent."""

    cdef vector[Step] steps
    cdef Step* output
    cdef Span ends, parents
    cdef vector[uint32_t] answer
    cdef size_t open_leaves
    cdef bint is_path
    cdef object owners
    cdef readonly size_t examined
    """The elements that the last run read."""
    cdef readonly size_t path_solutions
    """The leaves that it pushed. On data without recursion, each is one root-to-leaf solution."""

    def __cinit__(self, nodes, ends, parents):
        cdef Step* step
        self.owners = nodes, ends, parents
        self.ends, self.parents = view(ends), view(parents)
        self.steps.resize(len(nodes) + 1)
        for number, node in enumerate(nodes, 1):
            if not -1 <= node.parent < number - 1:
                raise ValueError("each node of a twig must come after its parent")
            step = &self.steps[number]
            step.stream, step.child_edge, step.parent = view(node.rows), node.child_edge, &self.steps[node.parent + 1]
            step.parent.children.push_back(step)
            if node.output:
                self.output = step
        if self.output == NULL or self.steps[0].children.size() != 1:
            raise ValueError("a twig needs one root and an output node")
        self.is_path = self.output.children.empty() and self.count_leaves() == 1

    def path_stack(self):
        """The number of nodes selected."""
        cdef Step* first
        cdef size_t number
        self.rewind()
        while self.open_leaves:
            # Of two steps at the same element the lower goes first, so that the element is not its own ancestor.
            first = &self.steps[1]
            for number in range(2, self.steps.size()):
                if self.steps[number].start <= first.start:
                    first = &self.steps[number]
            self.take(first)
        return self.merge()

    def twig_stack(self):
        """The number of nodes selected."""
        self.rewind()
        while self.open_leaves:
            self.take(self.get_next(&self.steps[1]))
        return self.merge()

    def rows(self):
        """The rows that the last run selected."""
        return self.answer

    cdef size_t count_leaves(self) noexcept:
        cdef size_t number, leaves = 0
        for number in range(self.steps.size()):
            leaves += self.steps[number].children.empty()
        return leaves

    cdef void rewind(self) noexcept:
        cdef Step* step
        cdef size_t number
        self.answer.clear()
        self.examined = self.path_solutions = self.open_leaves = 0
        for number in range(self.steps.size()):
            step = &self.steps[number]
            step.cursor = step.top = 0
            step.start = step.stream.items[0] if step.stream.size else ENDED
            step.entries.assign(1, Entry(ENDED, ENDED, 0, 0))
            self.open_leaves += step.children.empty() and step.start != ENDED
        self.steps[0].entries.push_back(Entry(0, ENDED, 0, 0))
        self.steps[0].top = 1

    cdef Step* get_next(self, Step* step) noexcept:
        """The next step to take from. It is `step` at its end only when nothing is left below it."""
        cdef Step* child
        cdef Step* found
        cdef Step* first = NULL
        cdef uint32_t last_start = 0
        for child in step.children:
            if not child.children.empty():
                found = self.get_next(child)
                if found != child:
                    return found
            if first == NULL or child.start < first.start:
                first = child
            last_start = max(last_start, child.start)
        if first == NULL:
            return step
        if last_start == ENDED:
            step.start = ENDED
        while step.start != ENDED and self.ends.items[step.start] < last_start:
            advance(step)
        return step if step.start < first.start or first.start == ENDED else first

    cdef inline void take(self, Step* step) noexcept:
        """Move the element at the cursor to the stack, if the parent's stack has a place for it."""
        cdef uint32_t row = step.start
        cdef Step* parent = step.parent
        cdef bint is_leaf = step.children.empty()
        advance(step)
        self.open_leaves -= is_leaf and step.start == ENDED
        clean_stack(parent, row)
        if not parent.top or (step.child_edge and parent.entries[parent.top].row != self.parents.items[row]):
            return
        self.path_solutions += is_leaf
        if is_leaf and self.is_path:
            self.answer.push_back(row)
        elif is_leaf:
            step.entries.push_back(Entry(row, row, parent.top, 0))
        else:
            clean_stack(step, row)
            if self.is_path:
                step.entries.resize(step.top + 1)
            step.entries.push_back(Entry(row, self.ends.items[row], parent.top, step.top))
            step.top = step.entries.size() - 1

    cdef size_t merge(self) noexcept:
        cdef size_t number
        for number in range(1, self.steps.size()):
            self.examined += self.steps[number].cursor
        if not self.is_path:
            keep_complete(&self.steps[0])
            keep_reachable(self.output)
            for number in range(1, self.output.entries.size()):
                if self.output.kept[number]:
                    self.answer.push_back(self.output.entries[number].row)
        return self.answer.size()


cdef Span view(const uint32_t[::1] rows):
    return Span(&rows[0], rows.shape[0]) if rows.shape[0] else Span(NULL, 0)


cdef inline void advance(Step* step) noexcept:
    step.cursor += 1
    step.start = step.stream.items[step.cursor] if step.cursor < step.stream.size else ENDED


cdef inline void clean_stack(Step* step, uint32_t start) noexcept:
    while step.entries[step.top].end < start:
        step.top = step.entries[step.top].below


cdef void keep_complete(Step* step) noexcept:
    """Up the twig: keep the entries that have a kept entry under them in every branch."""
    cdef vector[uint8_t] found
    cdef Step* child
    cdef size_t at
    step.kept.assign(step.entries.size(), True)
    for child in step.children:
        keep_complete(child)
        found.assign(step.entries.size(), False)
        for at in range(1, child.entries.size()):
            found[child.entries[at].above] |= child.kept[at]
        for at in reversed(range(1, step.entries.size())):
            step.kept[at] &= found[at]
            if not child.child_edge:
                found[step.entries[at].below] |= found[at]


cdef void keep_reachable(Step* step) noexcept:
    """Down to this step: keep the entries that have a kept entry above them."""
    cdef Step* parent = step.parent
    cdef size_t at
    if parent == NULL:
        return
    keep_reachable(parent)
    if not step.child_edge:
        parent.kept[0] = False
        for at in range(1, parent.entries.size()):
            parent.kept[at] |= parent.kept[parent.entries[at].below]
    for at in range(1, step.entries.size()):
        step.kept[at] &= parent.kept[step.entries[at].above]
