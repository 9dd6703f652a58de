"""The binding of prepared.h: the product's streams and joins, for the papers' comparisons."""

from array import array

cimport cython
from libc.stdint cimport uint32_t
from libcpp.vector cimport vector

from xfilter.document.tape cimport CTape, Row, Tape, Text

from loadgen.baselines.twigs import Joined, TwigNode
from xfilter.document.reader import Reader


cdef extern from "loadgen/baselines/prepared.h":
    cdef cppclass Rows "xfilter::Rows":
        const Row* data()
        size_t size()

    cdef cppclass CTwigNode "xfilter::joins::TwigNode":
        int parent
        bint child_edge
        Rows rows

    cdef struct CJoined "xfilter::loadgen::Joined":
        size_t nodes, examined
        double seconds

    cdef cppclass CPrepared "xfilter::loadgen::Prepared":
        CPrepared() except +
        vector[CTwigNode] twig
        int output
        uint32_t add(Text) except +
        void read(CTape&) except +
        Rows ends()
        Rows parents()
        void extract(uint32_t) except +
        CJoined join_twig(uint32_t) except +
        CJoined join_all(uint32_t) except +


cdef object array_of(Rows rows):
    return array("I", (<const char*>rows.data())[:rows.size() * sizeof(Row)] if rows.size() else b"")


@cython.final
cdef class Prepared:
    """One document, scanned for some queries. Each is then named by its text."""

    cdef CPrepared* c
    cdef Tape tape
    cdef dict queries
    cdef readonly object ends, parents

    def __cinit__(self, bytes document, xpaths):
        cdef bytes text
        self.c, self.queries = new CPrepared(), {}
        for xpath in xpaths:
            text = xpath.encode()
            self.queries[xpath] = self.c.add(Text(text, len(text)))
        self.tape = Reader().parse(document)
        self.c.read(self.tape.c[0])
        self.ends, self.parents = array_of(self.c.ends()), array_of(self.c.parents())

    def __dealloc__(self):
        del self.c

    def twig(self, str xpath):
        """Its extracted streams. Raises `ValueError` unless it is one twig."""
        cdef CTwigNode* node
        cdef int number
        self.c.extract(self.queries[xpath])
        nodes = []
        for number in range(<int>self.c.twig.size()):
            node = &self.c.twig[number]
            nodes.append(TwigNode(node.parent, node.child_edge, number == self.c.output, array_of(node.rows)))
        return nodes

    def join_twig(self, str xpath):
        """QuickStack or TQS alone, on those streams."""
        return Joined(**self.c.join_twig(self.queries[xpath]))

    def join_all(self, str xpath):
        """All its joins, as the product composes them."""
        return Joined(**self.c.join_all(self.queries[xpath]))
