"""Put a step's stream in an order in which what each context reaches is a few windows, and never a list of pairs.

    descendant, following    document order: one window
    child, siblings          by parent, which gives EPPP's context-sibling lists: one window
    ancestor                 by heavy paths: at most log n windows
    preceding                by end label: one window. With positions, the gaps between ancestors, by heavy paths

Contexts in a row with the same windows have counted the same nodes so far. They are one PredicateGroup (Vagena,
Koudas, Srivastava and Tsotras 2005, section 3.1), and their positions are decided once.
"""

from libc.stdint cimport uint64_t
from lxml.includes.tree cimport xmlNode

from xfilter.index.scan cimport NO_ROW
from xfilter.native.containers cimport append, gallop, pack, sort_all, span_of, subspan
from xfilter.planner.program cimport (
    ANCESTOR, ANCESTOR_OR_SELF, CHILD, DESCENDANT, DESCENDANT_OR_SELF, FOLLOWING, FOLLOWING_SIBLING, PARENT, PRECEDING,
    PRECEDING_SIBLING, SELF,
)

cdef Id NONE = NO_ROW


cdef struct Forest:
    # By index into the targets: the nearest target above each target, and above each context.
    vector[Id] up
    vector[Id] nearest
    # For each target: the next on its heavy path, and the first.
    vector[Id] heaviest
    vector[Id] heads


cdef void lay_out(Run run, Layout* layout, Move move, bint counted, Span contexts, Span targets) noexcept nogil:
    layout.order = without_leading_root(run, targets) if move == PRECEDING else targets
    layout.reverse = move in (ANCESTOR, ANCESTOR_OR_SELF, PRECEDING, PRECEDING_SIBLING)
    layout.group_of.assign(contexts.size, 0)
    layout.windows.clear()
    layout.windows.reserve(contexts.size)
    layout.groups = layout.previous_windows = layout.pending_windows = 0
    run.stream_elements += contexts.size + targets.size
    run.examined += contexts.size
    if move == CHILD:
        lay_out_children(run, layout, contexts)
    elif move in (FOLLOWING_SIBLING, PRECEDING_SIBLING):
        lay_out_siblings(run, layout, contexts)
    elif move in (ANCESTOR, ANCESTOR_OR_SELF):
        lay_out_ancestors(run, layout, contexts, move == ANCESTOR_OR_SELF)
    elif move == PRECEDING and counted:
        lay_out_gaps(run, layout, contexts)
    elif move == PRECEDING:
        lay_out_ended(run, layout, contexts)
    else:
        lay_out_in_document_order(run, layout, move, contexts)


cdef Span without_leading_root(Run run, Span targets) noexcept nogil:
    """To libxml2 a root that has content and is the document's first node precedes nothing. All engines must agree."""
    cdef xmlNode* c_first = run.scan.c_nodes[0].children
    if targets.size and run.scan.c_nodes[targets.items[0]] == c_first and c_first.children != NULL:
        return subspan(targets, 1, targets.size)
    return targets


cdef inline void add_window(Layout* layout, size_t start, size_t stop) noexcept nogil:
    if start < stop:
        layout.windows.push_back(Window(layout.groups + 1, 0, start, stop))
        layout.pending_windows += 1


cdef inline void end_context(Layout* layout, size_t context) noexcept nogil:
    """The windows just added make a new group, unless they are those of the last one."""
    cdef size_t count = layout.pending_windows, first = layout.windows.size() - count, index
    cdef bint same = count == layout.previous_windows
    if not count:
        return
    for index in range(first, first + count if same else 0):
        same &= layout.windows[index].start == layout.windows[index - count].start
        same &= layout.windows[index].stop == layout.windows[index - count].stop
    if same:
        layout.windows.resize(first)
    else:
        layout.groups += 1
    layout.group_of[context], layout.previous_windows, layout.pending_windows = layout.groups, count, 0


cdef void lay_out_in_document_order(Run run, Layout* layout, Move move, Span contexts) noexcept nogil:
    cdef size_t index, start = 0
    cdef Id row, first, last, previous_first = 0
    for index in range(contexts.size):
        row = contexts.items[index]
        if move in (DESCENDANT, DESCENDANT_OR_SELF):
            first, last = row + (move == DESCENDANT), run.regions.ends[row]
        elif move in (SELF, PARENT):
            first = last = row if move == SELF else run.regions.parents[row]
        else:
            first, last = run.regions.ends[row] + 1 if move == FOLLOWING else 0, NONE
        start = gallop(layout.order, start if first >= previous_first else 0, first)
        add_window(layout, start, layout.order.size if last == NONE else gallop(layout.order, start, last + 1))
        end_context(layout, index)
        previous_first = first


cdef Span reorder(Run run, Layout* layout, const Id* keys) noexcept nogil:
    """Sorts the places by a column, and gives that column in the new order."""
    cdef vector[Id]* sorted_keys = run.buffer()
    cdef vector[Id]* order = run.buffer()
    cdef vector[uint64_t] pairs
    cdef bint in_order = True
    cdef size_t index
    run.examined += layout.order.size
    sorted_keys.resize(layout.order.size)
    for index in range(layout.order.size):
        sorted_keys[0][index] = keys[layout.order.items[index]]
        in_order &= index == 0 or sorted_keys[0][index - 1] <= sorted_keys[0][index]
    if not in_order:
        for index in range(layout.order.size):
            pairs.push_back(pack(sorted_keys[0][index], layout.order.items[index]))
        sort_all(pairs)
        for index in range(pairs.size()):
            sorted_keys[0][index] = pairs[index] >> 32
            order.push_back(<Id>pairs[index])
        layout.order = span_of(order[0])
    return span_of(sorted_keys[0])


cdef void lay_out_children(Run run, Layout* layout, Span contexts) noexcept nogil:
    cdef Span parents = reorder(run, layout, run.regions.parents)
    cdef size_t index, start, stop = 0
    for index in range(contexts.size):
        start = gallop(parents, stop, contexts.items[index])
        stop = gallop(parents, start, contexts.items[index] + 1)
        add_window(layout, start, stop)
        end_context(layout, index)


cdef void lay_out_siblings(Run run, Layout* layout, Span contexts) noexcept nogil:
    cdef Span parents = reorder(run, layout, run.regions.parents)
    cdef vector[uint64_t] by_parent
    cdef size_t index, start = 0, stop = 0, cut = 0
    cdef Id parent = NONE, row
    cdef uint64_t context
    by_parent.resize(contexts.size)
    for index in range(contexts.size):
        by_parent[index] = pack(run.regions.parents[contexts.items[index]], index)
    sort_all(by_parent)
    for context in by_parent:
        if context >> 32 == NONE:
            break
        if context >> 32 != parent:
            parent = context >> 32
            cut = start = gallop(parents, stop, parent)
            stop = gallop(parents, start, parent + 1)
        row = contexts.items[<Id>context]
        cut = gallop(subspan(layout.order, 0, stop), cut, row + (not layout.reverse))
        add_window(layout, start if layout.reverse else cut, cut if layout.reverse else stop)
        end_context(layout, <Id>context)


cdef void lay_out_ended(Run run, Layout* layout, Span contexts) noexcept nogil:
    cdef Span ends = reorder(run, layout, run.regions.ends)
    cdef size_t index, stop = 0
    for index in range(contexts.size):
        stop = gallop(ends, stop, contexts.items[index])
        add_window(layout, 0, stop)
        end_context(layout, index)


cdef void grow_forest(Run run, Forest* forest, Span contexts, Span targets, bint or_self) noexcept nogil:
    """Targets after the last context are left out."""
    cdef size_t context = 0, target = 0
    cdef Id top = NONE, row
    cdef bint is_target
    while context < contexts.size:
        is_target = target < targets.size and targets.items[target] < contexts.items[context] + or_self
        row = targets.items[target] if is_target else contexts.items[context]
        while top != NONE and run.regions.ends[targets.items[top]] < row:
            top = forest.up[top]
        if is_target:
            forest.up.push_back(top)
            top, target = target, target + 1
        else:
            forest.nearest.push_back(top)
            context += 1
    run.examined += target


cdef void find_heavy_paths(Forest* forest) noexcept nogil:
    """A target continues its parent's path if it has the most below it, so a way up changes path log n times."""
    cdef vector[Id] sizes
    cdef size_t index
    cdef Id node
    sizes.assign(forest.up.size(), 1)
    forest.heaviest.assign(forest.up.size(), NONE)
    for index in reversed(range(forest.up.size())):
        node = forest.up[index]
        if node != NONE:
            sizes[node] += sizes[index]
            if forest.heaviest[node] == NONE or sizes[index] > sizes[forest.heaviest[node]]:
                forest.heaviest[node] = index
    forest.heads.resize(forest.up.size())
    for index in range(forest.up.size()):
        node = forest.up[index]
        forest.heads[index] = forest.heads[node] if node != NONE and forest.heaviest[node] == index else index


cdef void lay_out_ancestors(Run run, Layout* layout, Span contexts, bint or_self) noexcept nogil:
    cdef Forest forest
    cdef vector[Id] places
    cdef vector[Id]* order = run.buffer()
    cdef size_t index
    cdef Id node
    grow_forest(run, &forest, contexts, layout.order, or_self)
    find_heavy_paths(&forest)
    places.resize(forest.up.size())
    for index in range(forest.up.size()):
        node = index if forest.heads[index] == index else NONE
        while node != NONE:
            places[node] = order.size()
            order.push_back(layout.order.items[node])
            node = forest.heaviest[node]
    layout.order = span_of(order[0])
    for index in range(contexts.size):
        node = forest.nearest[index]
        while node != NONE:
            add_window(layout, places[forest.heads[node]], places[node] + 1)
            node = forest.up[forest.heads[node]]
        end_context(layout, index)


cdef void lay_out_gaps(Run run, Layout* layout, Span contexts) noexcept nogil:
    """The targets in document order, then for each heavy path the gaps between its nodes once more, end to end."""
    cdef Forest forest
    cdef Span targets = layout.order
    cdef vector[Id] gap_ends
    cdef vector[Id]* order = run.buffer()
    cdef size_t index, before = 0, stop
    cdef Id node
    grow_forest(run, &forest, contexts, targets, False)
    find_heavy_paths(&forest)
    append(order[0], subspan(targets, 0, forest.up.size()))
    gap_ends.resize(forest.up.size())
    for index in range(forest.up.size()):
        node = index if forest.heads[index] == index else NONE
        while node != NONE:
            if node != index:
                append(order[0], subspan(targets, forest.up[node] + 1, node))
            gap_ends[node], node = order.size(), forest.heaviest[node]
    layout.order = span_of(order[0])
    run.examined += order.size() - forest.up.size()
    for index in range(contexts.size):
        stop = before = gallop(targets, before, contexts.items[index])
        node = forest.nearest[index]
        while node != NONE:
            add_window(layout, node + 1, stop)
            stop = forest.heads[node]
            add_window(layout, gap_ends[stop], gap_ends[node])
            node = forest.up[stop]
        add_window(layout, 0, stop)
        end_context(layout, index)
