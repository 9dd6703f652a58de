"""One complete node's value, looked up in the index at most once, and read out as the lanes that pass a test."""

cimport cython

from xfilter.engines.stream.lanes cimport passing_number
from xfilter.index.values cimport string_value
from xfilter.native.containers cimport Span, span_of, subspan
from xfilter.planner.program cimport RANGE, Formula
from xfilter.xpath.numbers cimport to_number


@cython.final
cdef class Reading:
    def __cinit__(self, Automaton automaton, Facts facts):
        self.automaton, self.facts = automaton, facts

    cdef LaneSet passing(self, Constants* constants, Id formula) noexcept nogil:
        cdef LaneSet lanes
        cdef Span posted
        cdef Id fact, posting
        cdef Formula* test = &constants.program.formulas[formula]
        if test.form == RANGE:
            if not self.has_number:
                self.has_number, self.number = True, to_number(string_value(self.c_node, self.scratch))
            return passing_number(&constants.columns[formula], test.relation, self.number)
        if not self.has_facts:
            self.has_facts = True
            self.facts.find_all(self.automaton, self.state, string_value(self.c_node, self.scratch), self.found_facts)
        for fact in self.found_facts:
            posting = constants.posting_of.get(formula, fact)
            if posting:
                posted = subspan(span_of(constants.postings), constants.starts[posting - 1], constants.starts[posting])
                lanes = lanes.either(LaneSet.view(posted, constants.queries.size()))
        return lanes
