from cpython.ref cimport PyObject
from libc.stdint cimport uint64_t
from libcpp.vector cimport vector

from xfilter.index.automaton cimport Automaton
from xfilter.index.queries cimport Queries
from xfilter.native.containers cimport Id, IdTable, Pool
from xfilter.xpath.lexer cimport Outline


cdef struct Subscription:
    # An exact str, of which this record owns a reference.
    PyObject* id
    uint64_t serial
    Id query
    # The other subscriptions of its query, newest first.
    Id previous
    Id next


cdef class Index:
    cdef Queries queries
    cdef Automaton automaton
    cdef Automaton stream_automaton
    cdef Outline outline
    cdef Pool[Subscription] subscriptions
    cdef IdTable by_id
    # By query: its subscriber's id if it has only one, which spares a match two cache misses.
    cdef vector[PyObject*] only_ids
    cdef readonly uint64_t serial
    cdef readonly uint64_t removals
    cdef readonly size_t unstreamable

    cdef Id find(self, str id) except? 0
    cdef void drop(self, Id subscription) except *
    cdef void note_only_id(self, Id query) noexcept
    cdef list ids_of(self, Id query, uint64_t newest)


cdef inline Subscription* first_subscription(Index index, Id query) noexcept nogil:
    return index.subscriptions.at(index.queries.queries.at(query).first_subscription)


cdef inline PyObject* only_id_of(Index index, Id query, uint64_t newest) noexcept:
    """The one id that `ids_of` would give, if that is known without reading the subscription. Otherwise NULL."""
    if newest != index.serial:
        return NULL
    return index.only_ids[query]
