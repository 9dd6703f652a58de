"""Triggers: a trie of the conjunctions of facts that queries wait for.

In `[region = 'EU' and side = 'buy' and qty > 500]` each test is common, and only the combination is rare. So the
query waits at the end of the path region, side, qty, and a document walks only the paths whose facts all hold.

Facts come in one order along every path: newest first, since a value that few queries have asked for is likely to
be rare, and last the fact that there are numbers, whose waiters are then chosen by their bands.
"""

cimport cython
from libc.math cimport INFINITY

from xfilter.index.facts cimport is_about_numbers
from xfilter.index.intervals cimport Interval, find_overlapping, with_interval, without_interval
from xfilter.native.tables cimport prefetch


@cython.final
cdef class Conjunctions:
    def __cinit__(self, Facts facts):
        self.facts = facts

    cdef Id extended(self, Id parent_id, Id fact) noexcept:
        cdef Id id = self.edges.get(parent_id, fact) if parent_id else self.facts.facts.at(fact).conjunction
        cdef Conjunction* parent
        if id:
            return id
        id = self.conjunctions.add()
        parent = self.conjunctions.at(parent_id)
        self.conjunctions.at(id)[0] = Conjunction(parent_id, fact, 0, 0, 0, parent.first_child, 0)
        self.facts.facts.at(fact).uses += 1
        if not parent_id:
            self.facts.facts.at(fact).conjunction = id
            return id
        if parent.first_child:
            self.conjunctions.at(parent.first_child).previous = id
        parent.first_child, parent.children = id, parent.children + 1
        self.edges.put(parent_id, fact, id)
        return id

    cdef Id wait(self, Id query, Id earlier, Span facts, double low, double high) noexcept:
        """A waiter for these facts, in the trie's order, linked to the query's `earlier` one."""
        cdef Id id = self.waiters.add(), conjunction_id = 0
        cdef Waiter* waiter = self.waiters.at(id)
        cdef Conjunction* conjunction
        cdef size_t index
        for index in range(facts.size):
            conjunction_id = self.extended(conjunction_id, facts.items[index])
        conjunction = self.conjunctions.at(conjunction_id)
        waiter.conjunction, waiter.query, waiter.next_of_query = conjunction_id, query, earlier
        if is_about_numbers(self.facts.facts.at(conjunction.fact)):
            waiter.interval = self.intervals.add()
            self.intervals.at(waiter.interval)[0] = Interval(low, high, high, 0, 0, query)
            conjunction.waiting = with_interval(&self.intervals, conjunction.waiting, waiter.interval)
        else:
            if conjunction.waiting:
                self.waiters.at(conjunction.waiting).previous = id
            waiter.next, conjunction.waiting = conjunction.waiting, id
        return id

    cdef void cancel(self, Id id) noexcept:
        """A waiter, and all the earlier ones of its query."""
        cdef Waiter waiter
        cdef Conjunction* conjunction
        while id:
            waiter = self.waiters.at(id)[0]
            conjunction = self.conjunctions.at(waiter.conjunction)
            if waiter.interval:
                conjunction.waiting = without_interval(&self.intervals, conjunction.waiting, waiter.interval)
                self.intervals.release(waiter.interval)
            elif waiter.previous:
                self.waiters.at(waiter.previous).next = waiter.next
            else:
                conjunction.waiting = waiter.next
            if waiter.next:
                self.waiters.at(waiter.next).previous = waiter.previous
            self.waiters.release(id)
            self.prune(waiter.conjunction)
            id = waiter.next_of_query

    cdef void prune(self, Id id) noexcept:
        cdef Conjunction conjunction
        while id and not self.conjunctions.at(id).waiting and not self.conjunctions.at(id).children:
            conjunction = self.conjunctions.at(id)[0]
            if not conjunction.parent:
                self.facts.facts.at(conjunction.fact).conjunction = 0
            else:
                if conjunction.previous:
                    self.conjunctions.at(conjunction.previous).next = conjunction.next
                else:
                    self.conjunctions.at(conjunction.parent).first_child = conjunction.next
                if conjunction.next:
                    self.conjunctions.at(conjunction.next).previous = conjunction.previous
                self.conjunctions.at(conjunction.parent).children -= 1
                self.edges.erase(conjunction.parent, conjunction.fact)
            self.facts.release(conjunction.fact)
            self.conjunctions.release(id)
            id = conjunction.parent

    cdef void find_true(self, Span held, size_t numbers_from) noexcept nogil:
        """Fills `reached`. The facts that hold are ascending, and those about numbers come after the others."""
        cdef size_t index
        cdef Id id
        self.reached.clear()
        for index in range(held.size):
            id = self.facts.facts.at(held.items[index]).conjunction
            if id:
                prefetch(self.conjunctions.at(id))
                self.reached.push_back(id)
        # Breadth first, so that each record has been fetched by the time it is read.
        index = 0
        while index < self.reached.size():
            if self.conjunctions.at(self.reached[index]).children:
                self.find_true_children(self.reached[index], held, numbers_from)
            index += 1

    cdef void find_true_children(self, Id parent_id, Span held, size_t numbers_from) noexcept nogil:
        cdef Conjunction* parent = self.conjunctions.at(parent_id)
        cdef size_t older = self.facts.facts.at(parent.fact).held - 1, index
        cdef size_t candidates = older + held.size - numbers_from
        cdef Id id = parent.first_child
        # Following the list misses the cache at each child. Probes can overlap, so they count for less.
        if 2 * parent.children < candidates:
            while id:
                if self.facts.facts.at(self.conjunctions.at(id).fact).held:
                    self.reached.push_back(id)
                id = self.conjunctions.at(id).next
            return
        for index in range(candidates):
            self.edges.prefetch(parent_id, held.items[index if index < older else index - older + numbers_from])
        for index in range(candidates):
            id = self.edges.get(parent_id, held.items[index if index < older else index - older + numbers_from])
            if id:
                prefetch(self.conjunctions.at(id))
                self.reached.push_back(id)

    cdef void wake(self, Id conjunction, vector[Id]& queries) noexcept nogil:
        cdef Id id = self.conjunctions.at(conjunction).waiting
        while id:
            queries.push_back(self.waiters.at(id).query)
            id = self.waiters.at(id).next

    cdef void wake_overlapping(self, Id conjunction, vector[Extent]& extents, vector[Id]& queries) noexcept nogil:
        find_overlapping(&self.intervals, self.conjunctions.at(conjunction).waiting, -INFINITY, extents, queries)
