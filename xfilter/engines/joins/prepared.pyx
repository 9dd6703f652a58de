"""A scanned document, held open so that other join algorithms can be measured on the very same streams."""

from array import array
from time import perf_counter

cimport cython
from libcpp.vector cimport vector
from lxml.includes.etreepublic cimport _Element
from lxml.includes.tree cimport xmlNode

from xfilter.engines.joins.evaluator cimport Joins
from xfilter.engines.joins.quickstack cimport TwigNode
from xfilter.index.scan cimport Scan
from xfilter.index.subscriptions cimport Index
from xfilter.native.containers cimport Id, Span, Text, bytes_of, no_span, span_of
from xfilter.planner.program cimport Step

from xfilter import routing


cdef object array_of(Span rows):
    cdef Text data = bytes_of(rows)
    return array("I", data.bytes[:data.size] if data.size else b"")


@cython.final
cdef class Prepared:
    """It takes the index over: nothing else may use it afterwards."""

    cdef Index index
    cdef _Element root
    cdef Joins joins
    cdef readonly object ends
    cdef readonly object parents

    def __cinit__(self, Index index not None, _Element root not None):
        # Only this automaton has streams for plain paths.
        cdef Scan scan = Scan(index.stream_automaton, index.queries.facts)
        scan.read(<xmlNode*>root._c_node.doc, 0)
        self.index, self.root, self.joins = index, root, Joins(scan, index.queries)
        self.joins.narrows_early = False
        self.ends, self.parents = array_of(span_of(scan.ends)), array_of(span_of(scan.parents))

    def twig(self, str id):
        cdef vector[TwigNode] twig
        cdef int output = self.extract(id, twig), node
        return [
            routing.TwigNode(
                twig[node].parent, twig[node].child_edge and node > 0, node == output, array_of(twig[node].rows)
            )
            for node in range(<int>twig.size())
        ]

    def evaluate(self, str id):
        """(nodes selected, elements examined, seconds) of the join alone, once the streams are extracted."""
        cdef vector[TwigNode] twig
        cdef int output = self.extract(id, twig)
        self.joins.run.examined = 0
        started = perf_counter()
        cdef bint matches = self.joins.quickstack.narrow_twig(twig, output)
        seconds = perf_counter() - started
        return twig[output].rows.size if matches else 0, self.joins.run.examined, seconds

    cdef int extract(self, str id, vector[TwigNode]& twig) except -1:
        """Gives the output node. Extraction stops at an empty stream, which then stands in for it."""
        cdef Id subscription = self.index.find(id)
        if not subscription:
            raise KeyError(id)
        self.joins.begin(self.index.subscriptions.at(subscription).query)
        cdef Step* step = self.joins.step(self.joins.run.program.heads[0])
        cdef int output = self.joins.add_run(twig, &step, self.joins.candidates(step, no_span()))
        if not self.joins.run.program.joins or self.joins.run.program.heads.size() > 1 or (output >= 0 and step.next):
            raise ValueError(f"the subscription {id!r} is not one twig of child and descendant steps")
        return output if output >= 0 else twig.size() - 1
