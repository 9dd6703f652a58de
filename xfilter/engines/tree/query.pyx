"""The tree engine alone, without the index: for the diagnosis, and for the engine's own tests."""

import time
from collections import Counter, namedtuple

from libc.math cimport INFINITY
from libc.stdint cimport uint32_t
from libcpp.optional cimport optional
from libcpp.string cimport string
from libcpp.string_view cimport string_view
from libcpp.vector cimport vector

from xfilter.document.tape cimport NO_ROW, CTape, Row, Tape
from xfilter.xpath.binding cimport Arena, Expr, Options, parsed, query_text, read_options, rewritten, utf8_of


cdef extern from "xfilter/engines/tree/query.h" namespace "xfilter::tree" nogil:
    void raise_error()

    cdef cppclass Budget "xfilter::Budget":
        void restart(double deadline)

    cdef cppclass Rows "xfilter::Rows":
        Rows(const Row* rows, size_t size)

    cdef cppclass Programs:
        Programs() except +
        uint32_t add(const Expr&) except +raise_error
        void release(uint32_t)
        size_t size()

    cdef cppclass Item:
        int sort
        Row row
        string_view name, text

    cdef cppclass Derived:
        int sort
        string_view text
        double number

    const int ROW "xfilter::tree::Item::ROW"
    const int EMPTY "xfilter::tree::Derived::EMPTY"
    const int TEXT "xfilter::tree::Derived::TEXT"
    const int NUMBER "xfilter::tree::Derived::NUMBER"

    cdef cppclass Evaluator:
        Evaluator() except +
        void begin(const Programs&, CTape&, double now, Budget&)
        void select(uint32_t, Rows, vector[Item]&) except +raise_error
        optional[string_view] text(uint32_t, const Item&) except +raise_error
        bint holds(uint32_t, Row) except +raise_error
        Derived derive(uint32_t, Row) except +raise_error

    cdef cppclass RequiredLiterals:
        vector[string] any_of
        bint folded, at_start, at_end, exact

    RequiredLiterals required_literals(string_view pattern, string_view flags) except +raise_error


cdef enum:
    LONGEST_QUERY = 0x7FFFFFFF
    DEEPEST_QUERY = 200


class EvaluationError(Exception):
    """A dynamic error, or a fixed limit."""


class Overrun(Exception):
    """The deadline passed."""


Selected = namedtuple("Selected", "row name text")
"""A node on the tape has only a row, a value has only a text, and a namespace node has its element's row and both."""


cdef str as_str(string_view text):
    return text.data()[:text.size()].decode() if text.size() else ""


cdef class TreeQueries:
    """Compiled queries and one evaluator, for one thread. The tape must not change after `begin`."""

    cdef Programs* programs
    cdef Evaluator* evaluator
    cdef Budget budget
    cdef Tape tape
    cdef double now
    cdef object uses

    def __cinit__(self):
        self.programs = new Programs()
        self.evaluator = new Evaluator()
        self.uses = Counter()

    def __dealloc__(self):
        del self.evaluator
        del self.programs

    def add(self, xpath, namespaces=None, *, bint ignore_namespaces=False, version=None, bint rewrite=False):
        """The number of its program. Raises QueryError."""
        cdef Arena arena
        cdef Options options
        read_options(arena, &options, namespaces, ignore_namespaces, version, DEEPEST_QUERY)
        cdef const Expr* expr = parsed(arena, query_text(xpath, LONGEST_QUERY), options)
        if rewrite:
            expr = rewritten(arena, expr)
        program = self.programs.add(expr[0])
        self.uses[program] += 1
        if self.tape is not None:
            self.begin(self.tape, self.now)
        return program

    def release(self, program):
        self.programs.release(self.known(program))
        self.uses[program] -= 1

    def __len__(self):
        """How many distinct expressions and names are stored."""
        return self.programs.size()

    def begin(self, Tape tape not None, now=None):
        self.tape, self.now = tape, time.time() if now is None else now
        self.evaluator.begin(self.programs[0], tape.c[0], self.now, self.budget)

    def select(self, program, rows=(0,), double deadline=INFINITY):
        cdef uint32_t id = self.known(program)
        cdef vector[Row] contexts = [self.checked(row) for row in sorted(set(rows))]
        cdef vector[Item] items
        if contexts.empty():
            return []
        self.budget.restart(deadline)
        with nogil:
            self.evaluator.select(id, Rows(contexts.data(), contexts.size()), items)
        return [selected(items[index]) for index in range(items.size())]

    def survey(self, program, fields=()):
        """How many items it selects from the document node, and then each field's text for each of them."""
        cdef uint32_t id = self.known(program)
        cdef vector[uint32_t] questions = [self.known(field) for field in fields]
        cdef Row document = self.checked(0)
        cdef vector[Item] items
        self.budget.restart(INFINITY)
        with nogil:
            self.evaluator.select(id, Rows(&document, 1), items)
        return items.size(), [
            tuple([as_str(self.evaluator.text(field, items[index]).value_or(string_view())) for field in questions])
            for index in range(items.size() if fields else 0)
        ]

    def holds(self, program, row=0):
        self.budget.restart(INFINITY)
        return self.evaluator.holds(self.known(program), self.checked(row))

    def derive(self, program, row=0):
        """As the index sees it: a text, a number, () for the empty sequence, or None if it is unknown."""
        self.budget.restart(INFINITY)
        cdef Derived value = self.evaluator.derive(self.known(program), self.checked(row))
        if value.sort == TEXT:
            return as_str(value.text)
        return value.number if value.sort == NUMBER else () if value.sort == EMPTY else None

    cdef uint32_t known(self, program) except 0:
        if self.uses[program] <= 0:
            raise KeyError(program)
        return program

    cdef Row checked(self, row) except? 0:
        if self.tape is None:
            raise RuntimeError("begin() has not been called")
        return self.tape.checked(row)


cdef object selected(const Item& item):
    if item.sort == ROW:
        return Selected(item.row, None, None)
    if item.row == NO_ROW:
        return Selected(None, None, as_str(item.text))
    return Selected(item.row, as_str(item.name), as_str(item.text))


def literals_of(str pattern, str flags=""):
    """The texts of which a match needs one, and which of "folded", "at_start", "at_end" and "exact" hold."""
    cdef RequiredLiterals found = required_literals(utf8_of(pattern), utf8_of(flags))
    facts = {"folded": found.folded, "at_start": found.at_start, "at_end": found.at_end, "exact": found.exact}
    return [text.decode() for text in found.any_of], {name for name, holds in facts.items() if holds}
