from libcpp.string cimport string
from libcpp.vector cimport vector

from xfilter.index.conjunctions cimport Conjunctions
from xfilter.index.facts cimport Facts
from xfilter.index.paths cimport Paths
from xfilter.index.plain cimport PlainPaths
from xfilter.index.shapes cimport Shape, Shapes
from xfilter.native.containers cimport Id, Span, Text
from xfilter.native.tables cimport Keyed
from xfilter.planner.program cimport Conjunct, Operand
from xfilter.xpath.lexer cimport Outline


cdef struct Query:
    Id first_subscription
    Id last_waiter
    # The other queries of its shape.
    Id previous
    Id next
    # Its constants, as the program's operands lay them out.
    vector[Id] words


cdef class Queries:
    cdef Paths paths
    cdef PlainPaths plain
    cdef Facts facts
    cdef Conjunctions conjunctions
    cdef Shapes shapes
    cdef Keyed[Query] queries
    cdef string key
    cdef vector[Id] chosen

    cdef Id intern(self, Id shape, Outline outline) noexcept
    cdef void bind(self, Query* query, Shape* shape, Operand operand, Text constant) noexcept
    cdef void arm(self, Id query, Shape* shape) noexcept
    cdef void arm_conjunct(self, Id query, Shape* shape, Conjunct* conjunct) noexcept
    cdef void forget(self, Id query) except *
    cdef tuple source_of(self, Id query)


cdef inline Shape* shape_of(Queries queries, Id query) noexcept nogil:
    return queries.shapes.shapes.at(queries.queries.scope(query))
