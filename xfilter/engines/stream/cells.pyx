"""XSQ's begin and end handlers (Peng and Chawathe, sections 3 to 5), for many queries at once.

When a node begins, it gets a cell for each node of an evaluation tree that it matches. The cell's value is a signal:
its predicates, and its link to the rest of the path. A subquery that looks up reads a provider, left on a stack by an
open ancestor. One that looks down opens a slot, which later cells feed and the end tag closes. So neither scans the
stack, as the paper's checkStack and requiredInStack do: nested providers and slots are chained when they are made.

A cell is made only if some slot still wants it, and a step without predicates passes its link on without a gate.
"""

cimport cython

from xfilter.engines.stream.circuit cimport FALSE, TRUE, both, either, release, shared
from xfilter.engines.stream.machines cimport Counter, Provider
from xfilter.engines.stream.readings cimport turn_to
from xfilter.native.containers cimport pushed
from xfilter.planner.program cimport (
    ANCESTOR, ANCESTOR_OR_SELF, AND, CHILD, DESCENDANT, DESCENDANT_OR_SELF, EXISTS, FIRST, NOT, OR, PARENT, POSITION,
    Formula, Step,
)


cdef inline Value shared_value(Circuit circuit, Value value) noexcept nogil:
    return Value(shared(circuit, value.found), shared(circuit, value.passed))


cdef inline void release_value(Circuit circuit, Value value) noexcept nogil:
    release(circuit, value.found)
    release(circuit, value.passed)


cdef inline Value followed_by(Circuit circuit, Value first, Value second) noexcept nogil:
    """Of two sets of nodes, one after the other. Takes over the uses of both."""
    if second.passed != FALSE:
        first.passed = either(circuit, first.passed, both(circuit, shared(circuit, first.found) ^ 1, second.passed))
    return Value(either(circuit, first.found, second.found), first.passed)


cdef inline Slot* wanting_slot(Circuit circuit, Stacks* stacks, size_t depth) noexcept nogil:
    """The slot that a match at this depth would feed, unless its answer is known or of no interest."""
    if stacks.slots.empty() or (stacks.step.reach == CHILD and stacks.slots.back().depth + 1 != depth):
        return NULL
    cdef Slot* slot = &stacks.slots.back()
    return slot if is_listening(circuit, slot.found) or is_listening(circuit, slot.passed) else NULL


cdef inline bint is_listening(Circuit circuit, Id gate) noexcept nogil:
    return circuit.gates.at(gate).open and not circuit.gates.at(gate).decided


@cython.final
cdef class Cells:
    def __cinit__(self, Reading reading, bint keeps_nodes):
        self.circuit, self.reading = Circuit(), reading
        self.tallies, self.buffer = Tallies(self.circuit), Buffer(self.circuit, keeps_nodes)

    cdef void begin(self, vector[Action]& actions, xmlNode* c_node, Id state, bint open) noexcept nogil:
        """Actions come shape by shape, children before parents. `open` means that more of the node is to be read."""
        cdef Signal selected = FALSE
        cdef Action action
        self.depth, self.open, self.order = self.scopes.size(), open, self.order + 1
        pushed(self.scopes).first_duty = self.duties.size()
        turn_to(self.reading, c_node, state)
        for action in actions:
            if action.machine != self.machine and selected != FALSE:
                self.output(self.machine, selected, c_node)
                selected = FALSE
            self.machine = action.machine
            if action.stacks.step.output:
                # The paths of a union may select the same node.
                selected = either(self.circuit, selected, self.evaluate(action.stacks).found)
            else:
                self.make_cell(action.stacks)
        if selected != FALSE:
            self.output(self.machine, selected, c_node)

    cdef void end(self, xmlNode* c_node, Id state) noexcept nogil:
        cdef Scope scope = self.scopes.back()
        cdef OpenCounter counter
        cdef Stacks* stacks
        cdef size_t index
        cdef AtEnd at_end
        turn_to(self.reading, c_node, state)
        for index in range(scope.first_duty, self.duties.size()):
            at_end = self.duties[index]
            stacks = at_end.action.stacks
            if at_end.duty == POP_PROVIDER:
                release_value(self.circuit, stacks.providers.back().value)
                stacks.providers.pop_back()
            elif at_end.duty == CLOSE_SLOT:
                self.circuit.unpin(stacks.slots.back().found)
                self.circuit.unpin(stacks.slots.back().passed)
                release(self.circuit, stacks.slots.back().seen)
                stacks.slots.pop_back()
            elif at_end.duty == REVIEW_SLOT:
                self.review(&stacks.slots[at_end.gate])
            else:
                if is_listening(self.circuit, at_end.gate):
                    self.circuit.feed_lanes(
                        at_end.gate, self.reading.passing(at_end.action.machine.outlet.constants, at_end.formula)
                    )
                self.circuit.unpin(at_end.gate)
        self.duties.resize(scope.first_duty)
        self.scopes.pop_back()
        if self.scopes.size() < self.counters.size():
            for counter in self.counters.back():
                self.tallies.end(counter.stacks.counters[counter.predicate].back().tally)
                counter.stacks.counters[counter.predicate].pop_back()
            self.counters.pop_back()
        if scope.held:
            if self.buffer.held.at(scope.held).open:
                self.buffer.held.at(scope.held).open = False
                self.buffer.uncopied.push_back(scope.held)
            self.buffer.let_go(scope.held)
        if not self.circuit.news.empty():
            self.hear_news()

    cdef void close_slots(self, size_t depth, int children_to_come, int descendants_to_come) noexcept nogil:
        """Of the innermost node, or the document: those that wait for kinds of node that can no longer come."""
        cdef size_t stop = self.scopes[depth + 1].first_duty if depth + 1 < self.scopes.size() else self.duties.size()
        cdef Stacks* stacks
        cdef size_t index
        cdef Slot* slot
        for index in range(self.scopes[depth].first_duty, stop):
            stacks = self.duties[index].action.stacks
            if self.duties[index].duty == CLOSE_SLOT:
                if not stacks.kinds & (children_to_come if stacks.step.reach == CHILD else descendants_to_come):
                    slot = &stacks.slots.back() if depth else &stacks.slots.front()
                    self.circuit.close(slot.found)
                    self.circuit.close(slot.passed)

    cdef bint needs_text(self, size_t depth) noexcept nogil:
        """Whether the open node at this depth must stay whole: it may be selected, or its value is still asked for."""
        cdef size_t stop = self.scopes[depth + 1].first_duty if depth + 1 < self.scopes.size() else self.duties.size()
        cdef size_t index
        for index in range(self.scopes[depth].first_duty, stop):
            if self.duties[index].duty == TEST_VALUE and is_listening(self.circuit, self.duties[index].gate):
                return True
        return self.buffer.held.at(self.scopes[depth].held).uses > 1

    cdef void settle(self) noexcept nogil:
        while not self.circuit.stale.empty() or not self.circuit.news.empty():
            self.circuit.settle()
            self.hear_news()

    cdef void hear_news(self) noexcept nogil:
        """A gate's id may have been reused since. Listeners check what is new, so that does no harm."""
        cdef Id gate
        while not self.circuit.news.empty():
            gate = self.circuit.news.back()
            self.circuit.news.pop_back()
            if self.circuit.gates.at(gate).waiting:
                self.buffer.update(self.circuit.gates.at(gate).waiting)
            elif self.circuit.gates.at(gate).tally:
                self.tallies.advance(self.circuit.gates.at(gate).tally)

    cdef void output(self, Machine* machine, Signal signal, xmlNode* c_node) noexcept nogil:
        cdef Scope* scope = &self.scopes.back()
        cdef Id held
        if self.buffer.keeps_nodes and machine.outlet.constants.program.boolean:
            held = self.buffer.hold(NULL, 0, False)
            self.buffer.offer(&machine.outlet, signal, held)
            self.buffer.let_go(held)
            return
        if self.buffer.keeps_nodes and not scope.held:
            scope.held = self.buffer.hold(c_node, self.order, self.open)
        self.buffer.offer(&machine.outlet, signal, scope.held)

    cdef inline void make_cell(self, Stacks* stacks) noexcept nogil:
        cdef Step* step = stacks.step
        cdef Slot* slot = NULL
        cdef Value value
        if step.reach in (CHILD, DESCENDANT, DESCENDANT_OR_SELF):
            slot = wanting_slot(self.circuit, stacks, self.depth)
            if slot == NULL and step.reach != DESCENDANT_OR_SELF:
                return
        elif step.reach in (ANCESTOR, ANCESTOR_OR_SELF) and not stacks.providers.empty():
            if stacks.providers.back().value.found == TRUE:
                return
        value = self.evaluate(stacks)
        if slot != NULL:
            self.feed_slot(stacks, slot, value)
            if step.reach == CHILD and step.counted and not step.leading:
                if self.tallies.is_past(stacks.counters[0].back().tally, step.predicates[0]):
                    self.circuit.close(slot.found)
                    self.circuit.close(slot.passed)
        if step.reach in (CHILD, DESCENDANT) or value.found == FALSE:
            release_value(self.circuit, value)
        else:
            self.provide(stacks, value)

    cdef Value evaluate(self, Stacks* stacks) noexcept nogil:
        cdef Step* step = stacks.step
        cdef Value link = Value(TRUE, FALSE)
        cdef Signal passes = TRUE, predicate
        cdef size_t index
        self.made += 1
        # Positions count among all siblings, so the rest of the path can rule the node out only if there are none.
        if step.link and not step.counted:
            link = self.reach(step.link)
            if link.found == FALSE:
                return link
        for index in range(step.predicates.size()):
            if step.leading <= index < step.counted:
                self.tally, self.counts = self.tally_for(stacks, index), passes
            predicate = self.signal_for(step.predicates[index])
            if step.leading <= index < step.counted:
                self.tallies.add_sibling(self.tally, passes)
            passes = both(self.circuit, passes, predicate)
            if passes == FALSE:
                release_value(self.circuit, link)
                return Value(FALSE, FALSE)
        if step.link and step.counted:
            link = self.reach(step.link)
        if step.verdict:
            link.passed = self.own_value(step.verdict)
        if link.passed != FALSE:
            link.passed = both(self.circuit, shared(self.circuit, passes), link.passed)
        return Value(both(self.circuit, passes, link.found), link.passed)

    cdef Id tally_for(self, Stacks* stacks, size_t predicate) noexcept nogil:
        cdef vector[Counter]* counters = &stacks.counters[predicate]
        if counters.empty() or counters.back().depth != self.depth:
            counters.push_back(Counter(self.depth, self.tallies.tallies.add()))
            self.tallies.tallies.at(counters.back().tally).constants = self.machine.outlet.constants
            # The parent's end closes it.
            self.counters.resize(self.depth)
            self.counters.back().push_back(OpenCounter(stacks, predicate))
        return counters.back().tally

    cdef Signal signal_for(self, Id id) noexcept nogil:
        cdef Formula* formula = &self.machine.outlet.constants.program.formulas[id]
        cdef Signal signal = FALSE, is_and = formula.form == AND
        cdef Value value
        cdef Id part
        if formula.form in (EXISTS, FIRST):
            value = self.reach(formula.step)
            release(self.circuit, value.found if formula.form == FIRST else value.passed)
            return value.passed if formula.form == FIRST else value.found
        if formula.form == NOT:
            return self.signal_for(formula.parts[0]) ^ 1
        if formula.form == POSITION:
            return self.tallies.ask(self.tally, id, self.counts)
        if formula.form not in (AND, OR):
            return self.own_value(id)
        for part in formula.parts:
            if signal != TRUE:
                signal = either(self.circuit, signal, self.signal_for(part) ^ is_and)
        return signal ^ is_and

    cdef Signal own_value(self, Id formula) noexcept nogil:
        if not self.open:
            return self.circuit.constant(self.reading.passing(self.machine.outlet.constants, formula))
        self.duties.push_back(AtEnd(TEST_VALUE, Action(self.machine, NULL), formula, self.circuit.open_gate()))
        return 2 * self.duties.back().gate

    cdef Value reach(self, Id step) noexcept nogil:
        """The subquery that starts with this step, from the current node."""
        cdef Stacks* stacks = &self.machine.stacks[step]
        cdef size_t above = stacks.providers.size()
        cdef Value value = Value(FALSE, FALSE)
        cdef int reach = stacks.step.reach
        if reach in (CHILD, DESCENDANT):
            return self.open_slot(stacks)
        cdef size_t rise = stacks.step.levels if reach in (PARENT, ANCESTOR) else 0
        while above and stacks.providers[above - 1].depth + rise > self.depth:
            above -= 1
        if above and (reach in (ANCESTOR, ANCESTOR_OR_SELF) or stacks.providers[above - 1].depth + rise == self.depth):
            value = shared_value(self.circuit, stacks.providers[above - 1].value)
        if reach == DESCENDANT_OR_SELF and value.found != TRUE:
            return followed_by(self.circuit, value, self.open_slot(stacks))
        return value

    cdef Value open_slot(self, Stacks* stacks) noexcept nogil:
        cdef Slot slot = Slot(self.depth, self.circuit.open_gate(), 0, FALSE)
        cdef Slot* outer = NULL
        if stacks.step.reach != CHILD:
            outer = wanting_slot(self.circuit, stacks, self.depth)
        if stacks.step.ordered:
            slot.passed = self.circuit.open_gate()
        # What lies below this node lies below the outer one too, which hears of it through this slot.
        if outer != NULL:
            self.feed_slot(stacks, outer, Value(2 * slot.found, 2 * slot.passed))
        stacks.slots.push_back(slot)
        self.add_duty(CLOSE_SLOT, stacks)
        return Value(2 * slot.found, 2 * slot.passed)

    cdef void feed_slot(self, Stacks* stacks, Slot* slot, Value value) noexcept nogil:
        """The slot is the top of its stack. The caller keeps its uses of the value."""
        cdef Signal first_passes
        self.circuit.feed(slot.found, value.found)
        if is_listening(self.circuit, slot.passed) and value.found != FALSE:
            first_passes = both(self.circuit, shared(self.circuit, slot.seen) ^ 1, shared(self.circuit, value.passed))
            self.circuit.feed(slot.passed, first_passes)
            release(self.circuit, first_passes)
            slot.seen = either(self.circuit, slot.seen, shared(self.circuit, value.found))
            self.review(slot)
            if slot.seen != TRUE:
                self.duties.push_back(AtEnd(REVIEW_SLOT, Action(self.machine, stacks), 0, stacks.slots.size() - 1))

    cdef void review(self, Slot* slot) noexcept nogil:
        """Once its first node is known, no later one matters."""
        cdef Signal seen = shared(self.circuit, slot.seen)
        if seen == TRUE:
            self.circuit.close(slot.passed)
        release(self.circuit, seen)

    cdef void provide(self, Stacks* stacks, Value value) noexcept nogil:
        if stacks.step.reach in (ANCESTOR, ANCESTOR_OR_SELF) and not stacks.providers.empty():
            value = followed_by(self.circuit, shared_value(self.circuit, stacks.providers.back().value), value)
        cdef Provider* provider = pushed(stacks.providers)
        provider.depth, provider.value = self.depth, value
        self.add_duty(POP_PROVIDER, stacks)

    cdef inline void add_duty(self, Duty duty, Stacks* stacks) noexcept nogil:
        cdef AtEnd* at_end = pushed(self.duties)
        at_end.duty, at_end.action.machine, at_end.action.stacks = duty, self.machine, stacks
