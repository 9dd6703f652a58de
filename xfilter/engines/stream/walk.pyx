"""Walk a tree while it grows, hand its nodes to XSQ, and delete what is no longer needed.

After each chunk the caller calls `advance`, `take` until it gives nothing, and `prune`, all under the index's lock.
The walk stops at the open right-hand spine and goes on from there. It runs on the index's own automaton, so a node
that no query's path reaches costs one look-up, and a subtree that none can enter costs nothing.
"""

cimport cython
from cpython.ref cimport PyObject
from libc.stdint cimport uint64_t
from libcpp.deque cimport deque
from libcpp.vector cimport vector
from lxml.includes.etreepublic cimport _Element, elementFactory, import_lxml__etree
from lxml.includes.tree cimport xmlNode

from xfilter.document.marks cimport is_open
from xfilter.engines.nodes cimport Copy, copy_node, make_match, make_node
from xfilter.engines.stream.buffer cimport Buffer, Held, Ready, Waiting
from xfilter.engines.stream.cells cimport Cells
from xfilter.engines.stream.circuit cimport Gate, Wire
from xfilter.engines.stream.lanes cimport Lanes, Roster, Use
from xfilter.engines.stream.machines cimport Action, Machine, Stacks
from xfilter.engines.stream.readings cimport Reading
from xfilter.index.automaton cimport Automaton, nodes_of
from xfilter.index.subscriptions cimport Index, only_id_of
from xfilter.index.values cimport kind_of
from xfilter.native.containers cimport Id, pushed, sort_all
from xfilter.native.tables cimport PairMap, prefetch
from xfilter.planner.program cimport ATTRIBUTE, COMMENT, DOCUMENT, ELEMENT, INSTRUCTION, TEXT, Program

from xfilter.engines.nodes import TRUE
from xfilter.errors import LimitExceeded

import_lxml__etree()

cdef enum:
    CONTENT = ELEMENT | TEXT | COMMENT | INSTRUCTION
    AFTER_ROOT = COMMENT | INSTRUCTION
    BATCH_BYTES = 1 << 20
    AHEAD = 2

cdef object ALL_BUT_LAST = slice(-1)


cdef struct Frame:
    xmlNode* c_node
    xmlNode* c_last_child
    Id state
    # The kinds of child that need a look.
    int wanted
    # How much had been read when it began.
    uint64_t fed


cdef struct Dispatch:
    bint known
    vector[Action] actions


@cython.final
cdef class Walk:
    cdef Index index
    cdef Automaton automaton
    cdef Roster roster
    cdef Cells cells
    cdef Buffer buffer
    cdef readonly uint64_t newest
    cdef _Element root
    cdef vector[Frame] frames
    cdef uint64_t epoch
    cdef vector[Dispatch] by_state
    cdef deque[Machine] machines
    cdef PairMap machine_of_shape
    cdef list lanes
    cdef bint exhausted
    cdef uint64_t fed
    cdef uint64_t fed_at_last_node
    cdef size_t taken
    cdef vector[Ready] incomplete

    def __cinit__(self, Index index, Roster roster, bint keeps_nodes):
        self.index, self.automaton, self.roster, self.newest = index, index.stream_automaton, roster, index.serial
        self.cells = Cells(Reading(self.automaton, index.queries.facts), keeps_nodes)
        self.buffer, self.lanes = self.cells.buffer, []

    @property
    def cells_made(self):
        return self.cells.made

    @property
    def buffered(self):
        """The candidates that are pending or incomplete. An open element's own record is not one of them."""
        cdef size_t depth, idle = 0
        for depth in range(self.cells.scopes.size()):
            idle += self.buffer.held.at(self.cells.scopes[depth].held).uses == 1
        return self.buffer.held.size() - idle

    def advance(self, _Element root not None, uint64_t fed, bint finished):
        self.root, self.fed = root, fed
        with nogil:
            self.automaton.begin()
            self.renew_states()
            if self.frames.empty():
                self.begin_node(<xmlNode*>root._c_node.doc, DOCUMENT, self.automaton.start, True)
            self.walk(finished)
            self.cells.settle()
            sort_all(self.buffer.ready)
        if self.exhausted:
            raise LimitExceeded("the document has more distinct paths than the index can follow")

    def take(self, list orders=None):
        """Some of the matches that are ready, in document order. `orders` gets each node's number in that order."""
        cdef list matches = []
        cdef size_t size = 0, before
        cdef Id id, last = 0
        cdef Ready ready
        cdef Held* held
        cdef Copy copy
        node = None
        while self.taken < self.buffer.ready.size() and size < BATCH_BYTES:
            if self.taken + 2 * AHEAD < self.buffer.ready.size():
                prefetch(&self.index.only_ids[<Id>self.buffer.ready[self.taken + 2 * AHEAD].second])
                prefetch(self.index.only_ids[<Id>self.buffer.ready[self.taken + AHEAD].second])
            ready = self.buffer.ready[self.taken]
            id, self.taken = ready.second >> 32, self.taken + 1
            held = self.buffer.held.at(id)
            if held.open:
                self.incomplete.push_back(ready)
                continue
            if id != last:
                if held.c_node != NULL:
                    copy_node(held.c_node, &copy)
                    node = make_node(&copy)
                else:
                    node = make_node(self.buffer.copies.at(held.copy)) if held.copy else TRUE
                last, size = id, size + len(node.xml)
            before = len(matches)
            self.deliver(<Id>ready.second, node, matches)
            size += 64 * (len(matches) - before)
            if orders is not None:
                orders += [ready.first] * (len(matches) - before)
            self.buffer.let_go(id)
        return matches if matches or self.taken == self.buffer.ready.size() else self.take(orders)

    def prune(self, size_t most_bytes, bint keeps_tree):
        """Frees what it can, and gives about how many bytes are still held."""
        cdef uint64_t kept_since = self.fed_at_last_node
        cdef size_t depth
        self.buffer.ready.swap(self.incomplete)
        self.incomplete.clear()
        self.taken = 0
        if keeps_tree:
            return self.fed + self.bookkeeping()
        self.buffer.copy_out(most_bytes)
        if self.buffer.bytes_held > most_bytes:
            return self.buffer.bytes_held
        for depth in range(self.frames.size()):
            if self.cells.needs_text(depth):
                kept_since = self.frames[depth].fed
                break
            if depth and has_earlier_children(self.frames[depth].c_last_child):
                del elementFactory(self.root._doc, self.frames[depth].c_node)[ALL_BUT_LAST]
        return self.fed - kept_since + self.buffer.bytes_held + self.bookkeeping()

    def counts(self):
        cdef Machine* machine
        cdef size_t index, lane
        counts = {}
        for index in range(self.machines.size()):
            machine = &self.machines[index]
            for lane in range(machine.outlet.counts.size()):
                if machine.outlet.counts[lane] + machine.outlet.count_for_all:
                    for id in self.index.ids_of(machine.outlet.constants.queries[lane], self.newest):
                        counts[id] = machine.outlet.counts[lane] + machine.outlet.count_for_all
        return counts

    cdef void deliver(self, Id query, object node, list matches) except *:
        cdef PyObject* only_id = only_id_of(self.index, query, self.newest)
        if only_id != NULL:
            matches.append(make_match(<object>only_id, node))
        else:
            matches += [make_match(id, node) for id in self.index.ids_of(query, self.newest)]

    cdef size_t bookkeeping(self) noexcept:
        """For nodes that have ended. What the open ones need is bounded by the depth and the subscriptions."""
        cdef size_t gates = self.cells.circuit.gates.size(), for_open = 4 * self.cells.duties.size()
        return (gates - min(gates, for_open)) * (sizeof(Gate) + 2 * sizeof(Wire) + sizeof(Waiting))

    cdef void renew_states(self) noexcept nogil:
        cdef size_t depth
        if self.epoch == self.automaton.epoch:
            return
        self.epoch = self.automaton.epoch
        self.by_state.clear()
        for depth in range(self.frames.size()):
            self.frames[depth].state = (
                self.follow(self.frames[depth - 1].state, self.frames[depth].c_node, ELEMENT)
                if depth else self.automaton.start
            )

    cdef inline Id follow(self, Id state, xmlNode* c_node, int kind) noexcept nogil:
        state = self.automaton.follow(state, c_node, kind)
        self.exhausted |= not state
        return state

    cdef void walk(self, bint finished) noexcept nogil:
        cdef xmlNode* c_node
        cdef Frame* frame
        cdef int kind
        while not self.frames.empty() and not self.exhausted:
            frame = &self.frames.back()
            c_node = frame.c_node.children if frame.c_last_child == NULL else frame.c_last_child.next
            kind = 0 if c_node == NULL else kind_of(c_node)
            # The last text of an open element may still get longer.
            if c_node == NULL or (kind == TEXT and c_node.next == NULL):
                if is_open(frame.c_node) if self.frames.size() > 1 else not finished:
                    return
            if c_node == NULL:
                self.cells.end(frame.c_node, frame.state)
                self.frames.pop_back()
                if self.frames.size() == 1:
                    self.cells.close_slots(0, AFTER_ROOT, AFTER_ROOT)
                continue
            frame.c_last_child, self.fed_at_last_node = c_node, self.fed
            if kind == ELEMENT and (frame.wanted & ELEMENT or is_open(c_node)):
                self.begin_node(c_node, kind, self.follow(frame.state, c_node, kind), is_open(c_node))
            elif kind & frame.wanted:
                self.visit_leaf(c_node, kind, frame.state)

    cdef void begin_node(self, xmlNode* c_node, int kind, Id state, bint open) noexcept nogil:
        cdef int wanted = self.automaton.states.at(state).kinds_below
        cdef xmlNode* c_attribute
        cdef Frame* frame
        if self.automaton.states.at(state).closure:
            wanted |= ELEMENT
        self.cells.begin(self.actions_of(state)[0], c_node, state, open)
        if kind == ELEMENT and wanted & ATTRIBUTE:
            c_attribute = <xmlNode*>c_node.properties
            while c_attribute != NULL:
                self.visit_leaf(c_attribute, ATTRIBUTE, state)
                c_attribute = c_attribute.next
            self.cells.close_slots(self.frames.size(), CONTENT, CONTENT | ATTRIBUTE)
        if self.frames.size() == 1:
            self.cells.close_slots(0, AFTER_ROOT, CONTENT | ATTRIBUTE)
        if open or wanted & CONTENT or self.frames.size() == 1:
            frame = pushed(self.frames)
            frame.c_node, frame.state, frame.wanted, frame.fed = c_node, state, wanted, self.fed
        else:
            self.cells.end(c_node, state)

    cdef inline void visit_leaf(self, xmlNode* c_node, int kind, Id parent_state) noexcept nogil:
        cdef Id state = self.follow(parent_state, c_node, kind)
        if not self.actions_of(state).empty():
            self.cells.begin(self.actions_of(state)[0], c_node, state, False)
            self.cells.end(c_node, state)

    cdef inline vector[Action]* actions_of(self, Id state) noexcept nogil:
        if state >= self.by_state.size() or not self.by_state[state].known:
            self.dispatch(state)
        return &self.by_state[state].actions

    cdef void dispatch(self, Id state) noexcept nogil:
        cdef vector[Use] uses
        cdef Machine* machine
        cdef Use use
        self.by_state.resize(max(self.by_state.size(), <size_t>state + 1))
        self.by_state[state].known = True
        self.roster.find_uses(nodes_of(self.automaton, state), uses)
        for use in uses:
            if not self.machine_of_shape.get(use.shape, 0):
                with gil:
                    self.start_machine(use.shape)
            machine = &self.machines[self.machine_of_shape.get(use.shape, 0) - 1]
            self.by_state[state].actions.push_back(Action(machine, &machine.stacks[use.step]))

    cdef void start_machine(self, Id shape) noexcept:
        cdef Lanes lanes = self.roster.lanes_of(shape)
        cdef Program* program = lanes.constants.program
        cdef Machine* machine
        cdef Stacks* stacks
        cdef Id step
        self.lanes.append(lanes)
        self.machines.resize(self.machines.size() + 1)
        self.machine_of_shape.put(shape, 0, self.machines.size())
        machine = &self.machines.back()
        machine.outlet.constants = &lanes.constants
        machine.outlet.counts.resize(0 if self.buffer.keeps_nodes else lanes.constants.queries.size())
        machine.stacks.resize(program.steps.size())
        for step in program.evaluation_order:
            stacks = &machine.stacks[step]
            stacks.step = &program.steps[step]
            stacks.kinds = program.places[stacks.step.place].kinds
            stacks.counters.resize(stacks.step.counted)


cdef bint has_earlier_children(xmlNode* c_child) noexcept:
    """Whether lxml sees more than one child up to this one. It counts text as part of its neighbour."""
    cdef int seen = 0
    while c_child != NULL and seen < 2:
        seen += kind_of(c_child) != TEXT
        c_child = c_child.prev
    return seen == 2
