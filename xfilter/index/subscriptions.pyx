"""The index's front door: subscriptions by id. The caller serializes all use of it.

Each subscription has a serial number, so that a stream can tell the ones that were there when it began.
"""

cimport cython
from cpython.ref cimport Py_INCREF, Py_XDECREF

from xfilter.index.queries cimport Query, shape_of
from xfilter.index.shapes cimport Shape
from xfilter.index.tries cimport MOST_BRANCHES
from xfilter.native.containers cimport Probe

from xfilter.errors import QueryError


cdef inline Id hash_of(str id) except? 0:
    return <Id>hash(id)


cdef str exact(object text, str what):
    """Subclasses of str may compare, hash or be freed in ways that run code while the index is changing."""
    if not isinstance(text, str):
        raise TypeError(f"{what} must be a str, not {type(text).__name__}")
    return <str>text if type(text) is str else str.__str__(text)


@cython.final
cdef class Index:
    def __cinit__(self, planner):
        self.queries = Queries(planner)
        self.automaton = Automaton(self.queries.paths, False)
        self.stream_automaton = Automaton(self.queries.paths, True)
        self.outline = Outline()

    def __dealloc__(self):
        cdef size_t slot
        for slot in range(self.subscriptions.end()):
            Py_XDECREF(self.subscriptions.at(slot).id)

    def __len__(self):
        return self.subscriptions.size()

    def __contains__(self, id):
        return isinstance(id, str) and self.find(exact(id, "an id")) != 0

    @property
    def shapes(self):
        return self.queries.shapes.shapes.size()

    def add(self, id, xpath, namespaces, bint ignore_namespaces):
        cdef str key = exact(id, "a subscription's id")
        self.outline.read(exact(xpath, "an XPath"))
        if self.queries.facts.terms.trie.branches.size() + len(xpath) >= MOST_BRANCHES:
            raise QueryError("the index has no room for more text in contains() and starts-with()")
        cdef Id shape = self.queries.shapes.intern(self.outline, namespaces, ignore_namespaces)
        cdef Id query_id = self.queries.intern(shape, self.outline), replaced = self.find(key)
        if replaced and self.subscriptions.at(replaced).query == query_id:
            return
        cdef Query* query = self.queries.queries.at(query_id)
        cdef Id slot = self.subscriptions.add()
        self.serial += 1
        Py_INCREF(key)
        cdef Id following = query.first_subscription
        self.subscriptions.at(slot)[0] = Subscription(<PyObject*>key, self.serial, query_id, 0, following)
        if following:
            self.subscriptions.at(following).previous = slot
        query.first_subscription = slot
        self.note_only_id(query_id)
        self.by_id.insert(hash_of(key), slot)
        self.unstreamable += not shape_of(self.queries, query_id).program.streams
        if replaced:
            self.drop(replaced)

    def remove(self, id):
        cdef Id slot = self.find(exact(id, "an id")) if isinstance(id, str) else 0
        if not slot:
            raise KeyError(id)
        self.drop(slot)

    def source_of(self, id):
        """The subscription's (xpath, namespaces, ignore_namespaces), with blanks and unused prefixes tidied away."""
        cdef Id slot = self.find(exact(id, "an id")) if isinstance(id, str) else 0
        if not slot:
            raise KeyError(id)
        return self.queries.source_of(self.subscriptions.at(slot).query)

    def ids(self):
        cdef size_t slot
        slots = range(self.subscriptions.end())
        return [<object>self.subscriptions.at(slot).id for slot in slots if self.subscriptions.at(slot).id != NULL]

    def was_there(self, str id, uint64_t newest):
        """Whether this subscription is still the one that it was when `serial` was `newest`."""
        cdef Id slot = self.find(id)
        return slot != 0 and self.subscriptions.at(slot).serial <= newest

    def some_unstreamable(self, size_t most):
        cdef Shape* shape
        cdef Id query
        cdef size_t slot
        ids = []
        for slot in range(self.queries.shapes.shapes.end() if self.unstreamable else 0):
            shape = self.queries.shapes.shapes.at(slot)
            query = shape.first_query
            while query and not shape.program.streams and <size_t>len(ids) < most:
                ids += self.ids_of(query, self.serial)
                query = self.queries.queries.at(query).next
        return ids[:most]

    def census(self):
        """How many records of each kind the index holds."""
        cdef Queries queries = self.queries
        return {
            "subscriptions": self.subscriptions.size(),
            "queries": queries.queries.size(),
            "shapes": queries.shapes.shapes.size(),
            "templates": len(queries.shapes.templates),
            "names": queries.paths.names.size(),
            "labels": queries.paths.labels.size() - 1,
            "path nodes": queries.paths.nodes.size() - 1,
            "path edges": queries.paths.edges.size(),
            "terms": queries.facts.terms.terms.size(),
            "trie branches": queries.facts.terms.trie.branches.size(),
            "trie steps": queries.facts.terms.trie.steps.size(),
            "facts": queries.facts.facts.size(),
            "shared facts": queries.facts.ids.size(),
            "conjunctions": queries.conjunctions.conjunctions.size(),
            "conjunction edges": queries.conjunctions.edges.size(),
            "waiters": queries.conjunctions.waiters.size(),
            "intervals": queries.conjunctions.intervals.size(),
        }

    cdef Id find(self, str id) except? 0:
        cdef Probe probe = self.by_id.probe(hash_of(id))
        cdef Id slot = self.by_id.next(&probe)
        while slot and <str>self.subscriptions.at(slot).id != id:
            slot = self.by_id.next(&probe)
        return slot

    cdef void drop(self, Id slot) except *:
        cdef Subscription subscription = self.subscriptions.at(slot)[0]
        cdef Query* query = self.queries.queries.at(subscription.query)
        if subscription.previous:
            self.subscriptions.at(subscription.previous).next = subscription.next
        else:
            query.first_subscription = subscription.next
        if subscription.next:
            self.subscriptions.at(subscription.next).previous = subscription.previous
        self.by_id.erase(hash_of(<str>subscription.id), slot)
        self.subscriptions.release(slot)
        self.note_only_id(subscription.query)
        Py_XDECREF(subscription.id)
        self.removals += 1
        self.unstreamable -= not shape_of(self.queries, subscription.query).program.streams
        if not query.first_subscription:
            self.queries.forget(subscription.query)

    cdef void note_only_id(self, Id query) noexcept:
        cdef Subscription* first = first_subscription(self, query)
        self.only_ids.resize(self.queries.queries.end())
        self.only_ids[query] = first.id
        if first.next:
            self.only_ids[query] = NULL

    cdef list ids_of(self, Id query, uint64_t newest):
        cdef Subscription* subscription = first_subscription(self, query)
        ids = []
        while subscription.id != NULL:
            if subscription.serial <= newest:
                ids.append(<object>subscription.id)
            subscription = self.subscriptions.at(subscription.next)
        return ids
