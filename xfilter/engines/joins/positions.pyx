"""EPPP: decide positional predicates during the join, without listing the pairs that they would filter.

Vagena, Koudas, Srivastava and Tsotras 2005. The paper keeps a counter for each PredicateGroup, as its difference from
the next. Here a group's counter is the distance from the start of its window, which is the same difference and also
gives last(). A predicate cuts each group's windows where one of its position tests changes, and drops the pieces
that fail. Where a piece's fate depends on the nodes themselves, as in [position() < 3 or @top], it moves to a mask:
the nodes that pass, found once for all groups.
"""

from libc.math cimport ceil, floor
from libc.stdint cimport uint64_t

from xfilter.engines.joins.axes cimport Window, lay_out
from xfilter.engines.joins.run cimport EPPP
from xfilter.native.containers cimport gallop, holds, no_span, sort_distinct, span_of
from xfilter.planner.program cimport AND, NOT, OR, POSITION, Formula, number_at, related


cdef enum Truth:
    NO
    DEPENDS
    YES


cdef struct Test:
    int relation
    double offset
    bint from_last
    bint of_last
    uint64_t bit


cdef struct Narrowed:
    Id wider
    uint64_t truths
    Id mask


cdef struct Piece:
    # Positions start to stop - 1, counted from 0.
    size_t start
    size_t stop
    uint64_t truths
    Truth truth


cdef struct Predicate:
    Id formula
    vector[Test] tests
    vector[Narrowed] narrowed
    # The pieces of a group of `size` nodes. Unless last() is used, they suit every size.
    vector[Piece] pieces
    size_t size
    bint uses_last


cdef void select(Run run, Selection* selection, Step* step, Move move, Span contexts, Span targets) noexcept nogil:
    """Applies the step's predicates from its first position to its last. The targets have passed those before."""
    cdef size_t index
    run.algorithms |= EPPP
    lay_out(run, &selection.layout, move, step.counted != 0, contexts, targets)
    selection.masks.assign(1, no_span())
    for index in range(step.leading, step.counted):
        apply_predicate(run, selection, step.predicates[index])


cdef void apply_predicate(Run run, Selection* selection, Id formula) noexcept nogil:
    cdef vector[Window] before
    cdef Predicate predicate
    cdef size_t first = 0, last, size
    predicate.formula, predicate.size, predicate.uses_last = formula, 0, False
    collect_tests(run, formula, &predicate)
    before.swap(selection.layout.windows)
    selection.layout.windows.reserve(before.size())
    run.examined += before.size()
    while first < before.size():
        last, size = first, 0
        while last < before.size() and before[last].group == before[first].group:
            size += before[last].stop - before[last].start
            last += 1
        if not predicate.size or (predicate.uses_last and size != predicate.size):
            cut_pieces(run, &predicate, size if predicate.uses_last else selection.layout.order.size)
        size = 0
        while first < last:
            keep_pieces(run, selection, &predicate, before[first], size)
            size += before[first].stop - before[first].start
            first += 1


cdef void collect_tests(Run run, Id id, Predicate* predicate) noexcept nogil:
    cdef Formula* formula = &run.program.formulas[id]
    cdef double offset
    cdef Id part
    if formula.form == POSITION:
        offset = number_at(run.words, formula.word) if formula.size else 0
        predicate.tests.push_back(
            Test(formula.relation, offset, formula.from_last, formula.of_last, <uint64_t>1 << formula.bit)
        )
        predicate.uses_last |= formula.from_last or formula.of_last
    for part in formula.parts:
        collect_tests(run, part, predicate)


cdef void cut_pieces(Run run, Predicate* predicate, size_t size) noexcept nogil:
    """The runs of positions over which no test changes, less those that fail."""
    cdef vector[size_t] cuts
    cdef Piece piece = Piece(0, 0, 0, NO)
    cdef Test test
    cdef double bound
    cuts.push_back(size)
    for test in predicate.tests:
        bound = test.offset + size * test.from_last
        if 1 <= bound <= size and not test.of_last:
            cuts.push_back(<size_t>ceil(bound) - 1)
            cuts.push_back(<size_t>floor(bound))
    sort_distinct(cuts)
    predicate.size = size
    predicate.pieces.clear()
    for piece.stop in cuts:
        piece.truths = 0
        for test in predicate.tests:
            if related(size if test.of_last else piece.start + 1, test.relation, test.offset + size * test.from_last):
                piece.truths |= test.bit
        piece.truth = truth_of(run, predicate.formula, piece.truths)
        if piece.truth != NO and piece.start < piece.stop:
            predicate.pieces.push_back(piece)
        piece.start = piece.stop


cdef Truth truth_of(Run run, Id id, uint64_t truths) noexcept nogil:
    cdef Formula* formula = &run.program.formulas[id]
    cdef int truth = YES if formula.form == AND else NO, other
    cdef Id part
    if formula.form == POSITION:
        return YES if truths >> formula.bit & 1 else NO
    if formula.form == NOT:
        return <Truth>(YES - truth_of(run, formula.parts[0], truths))
    if formula.form not in (AND, OR):
        return DEPENDS
    for part in formula.parts:
        other = truth_of(run, part, truths)
        truth = min(truth, other) if formula.form == AND else max(truth, other)
    return <Truth>truth


cdef inline void keep_pieces(
    Run run, Selection* selection, Predicate* predicate, Window window, size_t counter
) noexcept nogil:
    """`counter` nodes of the group come before this window."""
    cdef size_t size = window.stop - window.start, start, stop
    cdef Window kept
    cdef Piece piece
    for piece in predicate.pieces:
        start, stop = max(piece.start, counter), min(piece.stop, counter + size)
        if start >= stop:
            continue
        start, stop = start - counter, stop - counter
        if selection.layout.reverse:
            start, stop = size - stop, size - start
        kept = Window(window.group, window.mask, window.start + start, window.start + stop)
        if piece.truth == DEPENDS:
            kept = moved(selection, kept, narrowed_mask(run, selection, predicate, window.mask, piece.truths))
        if kept.start < kept.stop:
            selection.layout.windows.push_back(kept)


cdef Window moved(Selection* selection, Window window, Id mask) noexcept nogil:
    cdef size_t start = gallop(selection.masks[mask], 0, place_in(selection, window.mask, window.start))
    cdef size_t stop = gallop(selection.masks[mask], start, place_in(selection, window.mask, window.stop - 1) + 1)
    return Window(window.group, mask, start, stop)


cdef Id narrowed_mask(Run run, Selection* selection, Predicate* predicate, Id wider, uint64_t truths) noexcept nogil:
    cdef Narrowed known
    for known in predicate.narrowed:
        if known.wider == wider and known.truths == truths:
            return known.mask
    cdef vector[Id]* rows = run.buffer()
    cdef vector[Id]* places = run.buffer()
    cdef size_t index
    for index in range(size_of_mask(selection, wider)):
        rows.push_back(row_in(selection, wider, index))
    sort_distinct(rows[0])
    run.examined += rows.size()
    cdef Span passed = run.passing(run.evaluator, predicate.formula, span_of(rows[0]), truths)
    for index in range(size_of_mask(selection, wider)):
        if holds(passed, row_in(selection, wider, index)):
            places.push_back(place_in(selection, wider, index))
    selection.masks.push_back(span_of(places[0]))
    predicate.narrowed.push_back(Narrowed(wider, truths, selection.masks.size() - 1))
    return selection.masks.size() - 1
