"""Compose the join algorithms over one query's extracted streams.

A run of child and descendant steps, with the branches of its predicates, is one twig for TQS. Every other condition
narrows one node's stream before that twig is joined: a value test by the index's facts, a negated path by PathStack¬,
positions and the other axes by EPPP. Each of those evaluates the conditions inside it in the same way, so any mix
needs no case of its own.
"""

cimport cython

from xfilter.engines.joins.negation cimport ChainStep, satisfying_chain
from xfilter.engines.joins.positions cimport select
from xfilter.engines.joins.windows cimport least_values, selected_rows
from xfilter.index.queries cimport shape_of
from xfilter.index.scan cimport Scan
from xfilter.native.containers cimport append, holds, no_span, sort_distinct, span_of, subspan
from xfilter.planner.program cimport (
    AND, BRANCH, CHILD, EXISTS, FILTER, FIRST, LOOK_UP, MEMBER, NOT, OR, POSITION, RANGE, WHOLE,
)


cdef inline Conditions after_positions(Step* step, Id path) noexcept nogil:
    return Conditions(subspan(span_of(step.predicates), step.counted, step.predicates.size()), 0, path, 0)


cdef Span call_passing(void* joins, Id formula, Span rows, uint64_t truths) noexcept nogil:
    return (<Joins>joins).passing(formula, rows, truths)


@cython.final
cdef class Joins:
    def __cinit__(self, Scan scan, Queries queries):
        self.queries, self.run, self.narrows_early = queries, Run(scan), True
        self.run.passing, self.run.evaluator = call_passing, <void*>self
        self.quickstack = QuickStack(self.run)

    cdef void begin(self, Id query) noexcept nogil:
        self.run.regions = self.run.scan.regions
        self.run.program = shape_of(self.queries, query).program
        self.run.nodes = span_of(shape_of(self.queries, query).nodes)
        self.run.words = span_of(self.queries.queries.at(query).words)
        self.run.buffers_used = self.run.algorithms = 0

    cdef Span evaluate(self, Id query) noexcept nogil:
        """The rows that the query selects. They last until the next evaluation."""
        cdef vector[Id]* rows
        cdef Id head
        self.begin(query)
        if self.run.program.heads.size() == 1:
            return self.evaluate_path(self.step(self.run.program.heads[0]))
        rows = self.run.buffer()
        for head in self.run.program.heads:
            append(rows[0], self.evaluate_path(self.step(head)))
            self.run.buffers_used = 1
            if rows.size() > 2 * self.run.scan.ends.size():
                sort_distinct(rows[0])
        sort_distinct(rows[0])
        return span_of(rows[0])

    cdef Span evaluate_path(self, Step* step) noexcept nogil:
        cdef size_t first_buffer = self.run.buffers_used
        cdef Span rows = self.candidates(step, no_span())
        cdef vector[TwigNode] twig
        cdef Selection selection
        cdef int output
        while True:
            output = self.add_run(twig, &step, rows)
            if output < 0 or not self.quickstack.narrow_twig(twig, output):
                return no_span()
            if not step.next:
                return twig[output].rows
            step = self.step(step.next)
            self.choose(&selection, step, twig[output].rows)
            rows = self.run.keep_only(selected_rows(self.run, &selection), first_buffer)
            twig.clear()

    cdef int add_run(self, vector[TwigNode]& twig, Step** step, Span rows) noexcept nogil:
        """The twig from these rows down the main path, as far as it is joinable. Gives its last node, or -1."""
        cdef int node = -1, parent
        while True:
            parent, node = node, twig.size()
            if not self.add_node(twig, TwigNode(parent, step[0].move == CHILD, rows), after_positions(step[0], 0)):
                return -1
            if not step[0].next or not self.step(step[0].next).joinable:
                return node
            step[0] = self.step(step[0].next)
            rows = self.candidates(step[0], twig[node].rows)

    cdef inline Step* step(self, Id number) noexcept nogil:
        return &self.run.program.steps[number]

    cdef Span candidates(self, Step* step, Span contexts) noexcept nogil:
        """A joinable step's stream, with its positions applied: they count among siblings, whatever the context."""
        cdef Span rows = self.run.stream_of(step)
        cdef Selection selection
        if not step.counted:
            return rows
        rows = self.before_positions(step, self.run.under(rows, contexts) if contexts.size else rows)
        select(self.run, &selection, step, CHILD, self.run.parents_of(rows), rows)
        return selected_rows(self.run, &selection)

    cdef void choose(self, Selection* selection, Step* step, Span contexts) noexcept nogil:
        """What any step selects from each context, before the predicates that follow its last position."""
        cdef Span targets = contexts if step.move == WHOLE else self.run.stream_of(step)
        cdef Step plain
        if step.joinable:
            plain.leading = plain.counted = 0
            targets = self.run.under(self.candidates(step, contexts), contexts)
            select(self.run, selection, &plain, step.move, contexts, targets)
        else:
            contexts = subspan(contexts, 0, 1) if step.move == WHOLE else contexts
            select(self.run, selection, step, step.move, contexts, self.before_positions(step, targets))

    cdef Span before_positions(self, Step* step, Span rows) noexcept nogil:
        return self.satisfying(rows, Conditions(subspan(span_of(step.predicates), 0, step.leading), 0, 0, 0))

    cdef bint add_node(self, vector[TwigNode]& twig, TwigNode added, Conditions conditions) noexcept nogil:
        """A node with its extracted stream, then its branches. False as soon as a stream is empty."""
        cdef int node = twig.size(), treatment
        cdef bint narrowed = not self.narrows_early
        cdef Formula* formula
        cdef size_t index, first_buffer = self.run.buffers_used
        cdef Id id
        twig.push_back(added)
        for treatment in range(LOOK_UP, BRANCH + 1):
            for index in range(conditions.formulas.size):
                id = conditions.formulas.items[index]
                formula = &self.run.program.formulas[id]
                if formula.treatment != treatment or id == conditions.left_out:
                    continue
                if not twig[node].rows.size:
                    return False
                if treatment == BRANCH:
                    if not self.add_branch(twig, node, self.step(formula.step)):
                        return False
                    continue
                # A filter reads every row, so it pays to join with a selective ancestor first.
                if treatment == FILTER and not narrowed and 8 * twig[0].rows.size < twig[node].rows.size:
                    narrowed = True
                    self.quickstack.narrow_path(twig, node)
                    first_buffer = self.run.buffers_used
                twig[node].rows = self.run.keep_only(self.passing(id, twig[node].rows, conditions.truths), first_buffer)
        if conditions.path and twig[node].rows.size:
            if self.step(conditions.path).joinable:
                return self.add_branch(twig, node, self.step(conditions.path))
            twig[node].rows = self.having(self.step(conditions.path), twig[node].rows)
        return twig[node].rows.size != 0

    cdef bint add_branch(self, vector[TwigNode]& twig, int parent, Step* step) noexcept nogil:
        cdef TwigNode node = TwigNode(parent, step.move == CHILD, self.candidates(step, twig[parent].rows))
        return self.add_node(twig, node, after_positions(step, step.next))

    cdef Span satisfying(self, Span rows, Conditions conditions) noexcept nogil:
        cdef vector[TwigNode] twig
        if not conditions.formulas.size and not conditions.path:
            return rows
        if not self.add_node(twig, TwigNode(-1, False, rows), conditions):
            return no_span()
        return twig[0].rows if twig.size() == 1 or self.quickstack.narrow_twig(twig, 0) else no_span()

    cdef Span passing(self, Id id, Span rows, uint64_t truths) noexcept nogil:
        cdef Formula* formula = &self.run.program.formulas[id]
        if not rows.size:
            return rows
        if formula.form == MEMBER:
            return self.run.both(self.run.members(formula), rows)
        if formula.form == RANGE:
            return self.run.in_range(formula, rows)
        if formula.form == POSITION:
            return rows if truths >> formula.bit & 1 else no_span()
        if formula.form == EXISTS:
            return self.having(self.step(formula.step), rows)
        if formula.form == FIRST:
            return self.whose_first_passes(self.step(formula.step), rows)
        if formula.form == AND:
            return self.satisfying(rows, Conditions(span_of(formula.parts), 0, 0, truths))
        if formula.form == OR:
            return self.passing_any(formula, rows, truths)
        if self.negated_path(id):
            return self.lacking(self.negated_path(id), rows)
        return self.run.without(rows, self.passing(formula.parts[0], rows, truths))

    cdef Span passing_any(self, Formula* formula, Span rows, uint64_t truths) noexcept nogil:
        cdef vector[Id]* passed = self.run.buffer()
        cdef size_t buffers_used = self.run.buffers_used
        cdef Id part
        for part in formula.parts:
            append(passed[0], self.passing(part, rows, truths))
            self.run.buffers_used = buffers_used
            if passed.size() > 2 * rows.size:
                sort_distinct(passed[0])
        sort_distinct(passed[0])
        return span_of(passed[0])

    cdef Span having(self, Step* step, Span contexts) noexcept nogil:
        """The contexts from which the path selects something."""
        cdef Conditions rest = after_positions(step, step.next)
        cdef vector[TwigNode] twig
        cdef Selection selection
        cdef Span rows
        if step.folds:
            rows = self.satisfying(self.run.inside(self.run.stream_of(step), contexts), rest)
            return self.run.both(self.run.parents_of(rows), contexts)
        if step.joinable:
            twig.push_back(TwigNode(-1, False, contexts))
            if self.add_branch(twig, 0, step) and self.quickstack.narrow_twig(twig, 0):
                return twig[0].rows
            return no_span()
        self.choose(&selection, step, contexts)
        rows = self.satisfying(selected_rows(self.run, &selection), rest)
        return least_values(self.run, &selection, contexts, Valuation(rows, rows)).rows

    cdef Step* negated_path(self, Id id) noexcept nogil:
        """The first step of the path, if this formula says that a downward path is absent."""
        if self.run.program.formulas[id].form != NOT:
            return NULL
        cdef Formula* inner = &self.run.program.formulas[self.run.program.formulas[id].parts[0]]
        return self.step(inner.step) if inner.form == EXISTS and self.step(inner.step).joinable else NULL

    cdef Span lacking(self, Step* step, Span contexts) noexcept nogil:
        """The chain follows the path, and at its end goes on into a negated path, to any depth."""
        cdef vector[ChainStep] chain
        cdef Conditions conditions
        cdef Step* below
        cdef size_t index
        cdef Span rows
        chain.push_back(ChainStep(contexts, False, True))
        while step != NULL:
            conditions = after_positions(step, step.next)
            below = NULL
            if step.next and self.step(step.next).joinable:
                conditions.path, below = 0, self.step(step.next)
            for index in range(conditions.formulas.size):
                if below == NULL and self.negated_path(conditions.formulas.items[index]):
                    conditions.left_out = conditions.formulas.items[index]
                    below = self.negated_path(conditions.left_out)
            rows = self.satisfying(self.run.under(self.candidates(step, contexts), contexts), conditions)
            chain.push_back(ChainStep(rows, step.move == CHILD, conditions.left_out != 0))
            step = below
        return satisfying_chain(self.run, chain)

    cdef Span whose_first_passes(self, Step* step, Span contexts) noexcept nogil:
        cdef Step* last = step
        while last.next:
            last = self.step(last.next)
        cdef Span passed = self.passing(last.verdict, self.run.stream_of(last), 0)
        cdef vector[Id]* rows = self.run.buffer()
        cdef size_t index
        if last == step and step.move == CHILD:
            contexts = self.run.both(self.run.parents_of(passed), contexts)
        if not passed.size or not contexts.size:
            return no_span()
        cdef Valuation firsts = self.first_nodes(step, contexts)
        for index in range(firsts.rows.size):
            if holds(passed, firsts.values.items[index]):
                rows.push_back(firsts.rows.items[index])
        return span_of(rows[0])

    cdef Valuation first_nodes(self, Step* step, Span contexts) noexcept nogil:
        """The contexts from which the path selects something, each with the first such row."""
        cdef Selection selection
        self.choose(&selection, step, contexts)
        cdef Span rows = self.satisfying(selected_rows(self.run, &selection), after_positions(step, 0))
        if not step.next or not rows.size:
            return least_values(self.run, &selection, contexts, Valuation(rows, rows))
        return least_values(self.run, &selection, contexts, self.first_nodes(self.step(step.next), rows))
