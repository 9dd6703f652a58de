from libcpp.string cimport string
from libcpp.vector cimport vector
from lxml.includes.tree cimport xmlNode

from xfilter.engines.stream.lanes cimport Constants
from xfilter.index.automaton cimport Automaton
from xfilter.index.facts cimport Facts
from xfilter.native.containers cimport Id
from xfilter.native.lane_sets cimport LaneSet


cdef class Reading:
    cdef Automaton automaton
    cdef Facts facts
    cdef xmlNode* c_node
    cdef Id state
    cdef bint has_facts
    cdef bint has_number
    cdef vector[Id] found_facts
    cdef double number
    cdef string scratch

    cdef LaneSet passing(self, Constants* constants, Id formula) noexcept nogil


cdef inline void turn_to(Reading reading, xmlNode* c_node, Id state) noexcept nogil:
    reading.c_node, reading.state = c_node, state
    reading.has_facts = reading.has_number = False
