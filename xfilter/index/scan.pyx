"""One pass over a parsed document, for all queries: it labels the nodes, and finds the facts that hold.

Each node that the automaton does not rule out becomes a row, attributes too. The rows of one state are kept
together, and an index node's stream is the rows of the states that hold it, put together only when a woken query
asks. That a stream matches its whole path from the root is the paper's "depth evaluation" (section 6), made exact.
"""

cimport cython
from libc.float cimport DBL_MIN

from xfilter.index.automaton cimport Valued, nodes_of
from xfilter.index.facts cimport Fact, is_about_numbers
from xfilter.index.values cimport kind_of, only_piece, string_value
from xfilter.native.containers cimport (
    append, c_text, holds, no_span, pack, prefetch_beyond, recycle, sort_all, span_of, subspan,
)
from xfilter.native.tables cimport prefetch
from xfilter.planner.program cimport ATTRIBUTE, DOCUMENT, ELEMENT
from xfilter.xpath.numbers cimport to_number

# If a value really is this, it is only converted again.
cdef double NOT_CONVERTED = DBL_MIN
cdef size_t VALUES_AT_ONCE = 16
cdef size_t CACHED_FACTS = 10_000


@cython.final
cdef class Scan:
    def __cinit__(self, Automaton automaton, Facts facts):
        self.automaton, self.paths, self.facts = automaton, automaton.paths, facts

    cdef void read(self, xmlNode* c_document, int everywhere) noexcept nogil:
        """The index must not change until `clear`."""
        self.automaton.begin()
        self.exhausted, self.everywhere = False, everywhere
        self.visits.resize(1)
        self.visits_by_name.resize(self.paths.names.end())
        self.stream_of_node.resize(self.paths.nodes.end())
        self.streams.assign(1, no_span())
        self.read_node(c_document, DOCUMENT, 0, self.automaton.start, NO_ROW)
        self.test_values()
        self.regions = Regions(self.ends.data(), self.parents.data())
        self.gather_facts()

    cdef void read_node(self, xmlNode* c_node, int kind, Id symbol, Id state_id, Id parent) noexcept nogil:
        cdef State* state = self.automaton.states.at(state_id)
        cdef int below = state.kinds_below | self.everywhere if kind & (ELEMENT | DOCUMENT) else 0
        cdef Id row = self.ends.size()
        if self.everywhere:
            self.symbols.push_back(symbol)
        elif not below and not state.matches:
            return
        self.ends.push_back(row)
        self.parents.push_back(parent)
        self.c_nodes.push_back(c_node)
        if not state.visit:
            self.visit(state_id)
        self.visit_of_row.push_back(state.visit)
        self.visits[state.visit].size += 1
        if not state.valued.empty():
            self.untested.push_back(row)
            if self.untested.size() == VALUES_AT_ONCE:
                self.test_values()
        if below:
            if below & ATTRIBUTE and kind == ELEMENT:
                self.read_list(<xmlNode*>c_node.properties, state_id, row)
            self.read_list(c_node.children, state_id, row)
            self.ends[row] = self.ends.size() - 1

    cdef void read_list(self, xmlNode* c_node, Id state, Id parent) noexcept nogil:
        cdef int wanted = self.automaton.states.at(state).kinds_below | self.everywhere, kind
        cdef Id symbol, below
        if self.automaton.states.at(state).closure:
            wanted |= ELEMENT
        while c_node != NULL:
            prefetch_beyond(c_node)
            prefetch(c_node.next)
            prefetch(c_node.children)
            kind = kind_of(c_node)
            if kind & wanted:
                symbol = self.automaton.symbol_of(c_node, kind)
                below = self.automaton.step(state, symbol)
                if not below or self.ends.size() == NO_ROW:
                    self.exhausted = True
                    return
                self.read_node(c_node, kind, symbol, below, parent)
            c_node = c_node.next

    cdef void visit(self, Id id) noexcept nogil:
        cdef State* state = self.automaton.states.at(id)
        state.visit = self.visits.size()
        self.visits.push_back(Visit(id, 0, 0, self.visits_by_name[state.local]))
        self.visits_by_name[state.local] = state.visit

    cdef void test_values(self) noexcept nogil:
        """A few at a time, so that in a large index their cache misses overlap."""
        cdef Id row, state, fact
        cdef xmlNode* c_piece
        cdef Valued valued
        if self.facts.facts.size() > CACHED_FACTS:
            for row in self.untested:
                c_piece, state = only_piece(self.c_nodes[row]), self.visits[self.visit_of_row[row]].state
                if c_piece != NULL:
                    for valued in self.automaton.states.at(state).valued:
                        self.facts.terms.prefetch(valued.label, valued.looks, c_text(c_piece.content))
        for row in self.untested:
            state = self.visits[self.visit_of_row[row]].state
            self.facts.find_all(self.automaton, state, string_value(self.c_nodes[row], self.scratch), self.found_facts)
            for fact in self.found_facts:
                self.hits.push_back(pack(fact, row))
        self.found_facts.clear()
        self.untested.clear()

    cdef void gather_facts(self) noexcept nogil:
        """Numbers the facts that hold, in the order that the triggers need, and groups their rows by counting."""
        cdef uint64_t hit
        cdef size_t index
        cdef Fact* fact
        cdef Id id
        for hit in self.hits:
            if not self.facts.facts.at(hit >> 32).held:
                self.facts.facts.at(hit >> 32).held = True
                self.held.push_back(hit >> 32)
        for index in range(1, self.visits.size()):
            for id in self.automaton.states.at(self.visits[index].state).standing:
                fact = self.facts.facts.at(id)
                if not fact.held:
                    fact.held = True
                    if is_about_numbers(fact):
                        self.found_facts.push_back(id)
                    else:
                        self.held.push_back(id)
        sort_all(self.held)
        self.numbers_from = self.held.size()
        append(self.held, span_of(self.found_facts))
        self.found_facts.clear()
        for index in range(self.held.size()):
            self.facts.facts.at(self.held[index]).held = index + 1

        self.held_offsets.assign(self.held.size() + 2, 0)
        for hit in self.hits:
            self.held_offsets[self.facts.facts.at(hit >> 32).held + 1] += 1
        for index in range(1, self.held_offsets.size()):
            self.held_offsets[index] += self.held_offsets[index - 1]
        self.held_rows.resize(self.hits.size())
        for hit in self.hits:
            id = self.facts.facts.at(hit >> 32).held
            self.held_rows[self.held_offsets[id]] = <Id>hit
            self.held_offsets[id] += 1

    cdef Span rows_of_fact(self, Id fact) noexcept nogil:
        cdef Id held = self.facts.facts.at(fact).held
        if not held:
            return no_span()
        return subspan(span_of(self.held_rows), self.held_offsets[held - 1], self.held_offsets[held])

    cdef void group_rows(self) noexcept nogil:
        cdef size_t index
        cdef Id offset = 0, row
        cdef Visit* visit
        for index in range(self.visits.size()):
            offset += self.visits[index].size
            self.visits[index].offset = offset
        self.grouped.resize(offset)
        for row in reversed(range(offset)):
            visit = &self.visits[self.visit_of_row[row]]
            visit.offset -= 1
            self.grouped[visit.offset] = row

    cdef Span stream(self, Id node) noexcept nogil:
        """The rows that match an index node, ascending."""
        if self.stream_of_node[node]:
            return self.streams[self.stream_of_node[node]]
        cdef Id local = self.paths.labels.at(self.paths.nodes.at(node).label).local
        cdef Id visit = self.visits_by_name[local] if local else self.visits.size() - 1
        self.chosen.clear()
        while visit:
            if holds(nodes_of(self.automaton, self.visits[visit].state), node):
                self.chosen.push_back(visit)
            visit = self.visits[visit].next_of_name if local else visit - 1
        self.stream_of_node[node] = self.streams.size()
        self.streamed_nodes.push_back(node)
        self.streams.push_back(self.merge_chosen())
        return self.streams.back()

    cdef Span merge_chosen(self) noexcept nogil:
        cdef size_t total = 0
        cdef Span rows = no_span()
        cdef vector[char] is_chosen
        cdef Id visit, row
        if self.grouped.empty():
            self.group_rows()
        for visit in self.chosen:
            total += self.visits[visit].size
        if self.chosen.size() > 1:
            self.merged.resize(self.merged.size() + 1)
            self.merged.back().reserve(total)
        # A pass over all rows costs about as much as sorting a twentieth of them.
        if self.chosen.size() > 1 and 20 * total > self.ends.size():
            is_chosen.resize(self.visits.size())
            for visit in self.chosen:
                is_chosen[visit] = True
            for row in range(self.ends.size()):
                if is_chosen[self.visit_of_row[row]]:
                    self.merged.back().push_back(row)
            return span_of(self.merged.back())
        for visit in self.chosen:
            rows = span_of(self.grouped)
            rows = subspan(rows, self.visits[visit].offset, self.visits[visit].offset + self.visits[visit].size)
            if self.chosen.size() > 1:
                append(self.merged.back(), rows)
        if self.chosen.size() > 1:
            sort_all(self.merged.back())
            return span_of(self.merged.back())
        return rows

    cdef double number(self, Id row) noexcept nogil:
        if self.numbers.empty():
            self.numbers.assign(self.ends.size(), NOT_CONVERTED)
        if self.numbers[row] == NOT_CONVERTED:
            self.numbers[row] = to_number(string_value(self.c_nodes[row], self.scratch))
        return self.numbers[row]

    cdef void clear(self) noexcept nogil:
        """Takes this document's marks off the index."""
        cdef size_t index
        cdef State* state
        cdef string empty
        cdef Id id
        for index in range(1, self.visits.size()):
            state = self.automaton.states.at(self.visits[index].state)
            state.visit = self.visits_by_name[state.local] = 0
        for id in self.held:
            self.facts.facts.at(id).held = 0
        for id in self.streamed_nodes:
            self.stream_of_node[id] = 0
        self.streamed_nodes.clear()
        self.held.clear()
        self.merged.clear()
        recycle(self.visits)
        recycle(self.ends)
        recycle(self.parents)
        recycle(self.symbols)
        recycle(self.visit_of_row)
        recycle(self.c_nodes)
        recycle(self.numbers)
        recycle(self.grouped)
        recycle(self.hits)
        recycle(self.held_rows)
        if self.scratch.capacity() > 1 << 20:
            self.scratch.swap(empty)
