"""What can be true of a document, as far as any query cares.

A fact is that some document node at an index node passes a term. A standing fact needs no value: it holds as soon
as the index node is reached, so the automaton's states list them.

Each term links its facts, one for each index node that asks for it.
"""

cimport cython

from xfilter.index.automaton cimport Valued, nodes_of
from xfilter.index.paths cimport PathNode
from xfilter.index.terms cimport Term
from xfilter.native.containers cimport holds


@cython.final
cdef class Facts:
    def __cinit__(self, Paths paths):
        self.paths, self.terms = paths, Terms()

    cdef Id acquire(self, Id node_id, Look look, Text key) noexcept:
        cdef PathNode* node = self.paths.nodes.at(node_id)
        cdef Id term_id = self.terms.intern(node.label, look, key)
        cdef Term* term = self.terms.terms.at(term_id)
        cdef Id id = term.first_fact if term.facts == 1 else self.ids.get(term_id, node_id)
        if self.facts.at(id).node != node_id:
            id = self.facts.add()
            self.facts.at(id)[0] = Fact(node_id, term_id, 0, term.first_fact, 0, 0, 0)
            # Most terms have one fact, which needs no entry in the table.
            if term.facts == 1:
                self.ids.put(term_id, self.facts.at(term.first_fact).node, term.first_fact)
            if term.facts:
                self.ids.put(term_id, node_id, id)
                self.facts.at(term.first_fact).previous = id
            term.first_fact, term.facts = id, term.facts + 1
        if not node.looks & 1 << look:
            node.looks |= 1 << look
            self.paths.version += 1
        self.facts.at(id).uses += 1
        return id

    cdef Id acquire_standing(self, Id node_id, int which) noexcept:
        cdef PathNode* node = self.paths.nodes.at(node_id)
        if not node.standing[which]:
            node.standing[which] = self.facts.add()
            self.facts.at(node.standing[which])[0] = Fact(node_id, 0, which, 0, 0, 0, 0)
            self.paths.version += 1
        self.facts.at(node.standing[which]).uses += 1
        return node.standing[which]

    cdef void release(self, Id id) noexcept:
        cdef Fact* fact = self.facts.at(id)
        cdef Term* term = self.terms.terms.at(fact.term)
        fact.uses -= 1
        if fact.uses:
            return
        if not fact.term:
            self.paths.nodes.at(fact.node).standing[fact.previous] = 0
            self.paths.version += 1
        elif term.facts == 1:
            self.terms.forget(fact.term)
        else:
            if fact.previous:
                self.facts.at(fact.previous).next = fact.next
            else:
                term.first_fact = fact.next
            if fact.next:
                self.facts.at(fact.next).previous = fact.previous
            self.ids.erase(fact.term, fact.node)
            term.facts -= 1
            if term.facts == 1:
                self.ids.erase(fact.term, self.facts.at(term.first_fact).node)
        self.facts.release(id)

    cdef void find_all(self, Automaton automaton, Id state, Text value, vector[Id]& found) noexcept nogil:
        """The facts that a document node with this state and value makes true."""
        cdef Valued valued
        cdef Id term
        found.clear()
        for valued in automaton.states.at(state).valued:
            self.terms.look_up(valued.label, valued.looks, value, self.passed_terms)
            for term in self.passed_terms:
                self.find(term, nodes_of(automaton, state), found)

    cdef void find(self, Id term_id, Span nodes, vector[Id]& found) noexcept nogil:
        """Adds the term's facts at any of these index nodes, going through whichever are fewer."""
        cdef Term* term = self.terms.terms.at(term_id)
        cdef Id id = term.first_fact
        cdef size_t index
        if term.facts <= nodes.size:
            while id:
                if holds(nodes, self.facts.at(id).node):
                    found.push_back(id)
                id = self.facts.at(id).next
            return
        for index in range(nodes.size):
            id = self.ids.get(term_id, nodes.items[index])
            if id:
                found.push_back(id)
