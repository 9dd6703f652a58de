"""PathStack¬: which elements satisfy a chain of steps with negated edges, such as a[not(.//b/c[not(d)])].

Jiao, Ling and Chan 2005, sections 3 and 4. One pass over the streams, with no intermediate results. An element with
a negated edge below it is satisfied until shown otherwise, and its verdict goes up the stacks when it is popped.

Both of the paper's improvements are here. Only steps with a negated edge have a boolean stack: any other element is
satisfied the moment that its child is, and passes the news up at once. And once all the open elements of a boolean
stack have failed, the streams below it skip to its next element. Under a child edge the innermost one is enough,
for as long as it is open.
"""

from xfilter.engines.joins.cursors cimport Cursor, advance, open_cursor, skip_past
from xfilter.engines.joins.run cimport PATHSTACK_NOT
from xfilter.index.scan cimport NO_ROW
from xfilter.native.containers cimport Id, sort_all, span_of


cdef struct Entry:
    Id row
    Id end
    # How many entries of the stack above were its ancestors.
    Id up


cdef struct Level:
    Cursor cursor
    bint child_edge
    bint negative
    vector[Entry] stack
    # Beside the stack, if `negative`.
    vector[char] satisfy
    size_t undecided
    # Under a descendant edge, news reaches the bottom of the stack first: this many entries have had it.
    size_t informed


cdef Span satisfying_chain(Run run, vector[ChainStep]& chain) noexcept nogil:
    """The rows of the first step that satisfy the chain. That step has a negated edge."""
    cdef vector[Level] levels
    cdef vector[Id]* answer = run.buffer()
    cdef size_t index, n_min
    run.algorithms |= PATHSTACK_NOT
    levels.resize(chain.size())
    for index in range(chain.size()):
        open_cursor(&levels[index].cursor, chain[index].rows)
        levels[index].child_edge, levels[index].negative = chain[index].child_edge, chain[index].negative
        run.stream_elements += chain[index].rows.size
    while True:
        # An element in two streams goes to the lower step first, so that it is never its own ancestor.
        n_min = 0
        for index in range(1, levels.size()):
            if levels[index].cursor.start <= levels[n_min].cursor.start:
                n_min = index
        for index in reversed(range(levels.size() - 1)):
            clean_stack(levels, index, levels[n_min].cursor.start, answer)
        if levels[n_min].cursor.start == NO_ROW:
            break
        run.examined += 1
        if not skip_nodes(levels, n_min):
            move_stream_to_stack(run, levels, n_min)
    # Nested elements are popped innermost first.
    sort_all(answer[0])
    return span_of(answer[0])


cdef inline void clean_stack(vector[Level]& levels, size_t index, Id start, vector[Id]* answer) noexcept nogil:
    cdef Level* level = &levels[index]
    while not level.stack.empty() and level.stack.back().end < start:
        if level.negative:
            if level.satisfy.back():
                level.undecided -= 1
                if index:
                    update_satisfy(levels, index, level.stack.back().up)
                else:
                    answer.push_back(level.stack.back().row)
            level.satisfy.pop_back()
        level.stack.pop_back()
        level.informed = min(level.informed, level.stack.size())


cdef void update_satisfy(vector[Level]& levels, size_t index, size_t up) noexcept nogil:
    """An element of this step is satisfied. `up` entries of the stack above are its ancestors."""
    cdef Level* above = &levels[index - 1]
    cdef size_t entry, first = up - 1
    if not levels[index].child_edge:
        first, above.informed = above.informed, max(above.informed, up)
    for entry in range(first, up):
        if not above.negative:
            update_satisfy(levels, index - 1, above.stack[entry].up)
        elif above.satisfy[entry]:
            above.satisfy[entry] = False
            above.undecided -= 1


cdef inline bint skip_nodes(vector[Level]& levels, size_t index) noexcept nogil:
    """If some step above has no open element that could still change, skips to that step's next element."""
    cdef size_t above, below
    for above in range(index):
        if not (levels[above].undecided if levels[above].negative else levels[above].stack.size()):
            for below in range(above + 1, levels.size()):
                skip_past(&levels[below].cursor, levels[above].cursor.start)
            return True
    return False


cdef inline void move_stream_to_stack(Run run, vector[Level]& levels, size_t index) noexcept nogil:
    cdef Level* level = &levels[index]
    cdef Level* above = &levels[index - 1 if index else 0]
    cdef Id row = level.cursor.start
    advance(&level.cursor)
    if index and level.child_edge:
        if above.negative and not above.satisfy.back():
            skip_past(&level.cursor, min(above.stack.back().end, above.cursor.start))
            return
        if above.stack.back().row != run.regions.parents[row]:
            return
    if index + 1 == levels.size():
        update_satisfy(levels, index, above.stack.size())
        return
    level.stack.push_back(Entry(row, run.regions.ends[row], above.stack.size()))
    if level.negative:
        level.satisfy.push_back(True)
        level.undecided += 1
