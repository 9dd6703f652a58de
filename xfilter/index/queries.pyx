"""A query is a shape and its constants. Identical queries are one, however many subscribe to it."""

cimport cython
from libc.math cimport INFINITY, nextafter
from libc.string cimport memcpy
from libcpp.algorithm cimport reverse

from xfilter.index.facts cimport NUMBERS, PRESENCE
from xfilter.index.shapes cimport append_field
from xfilter.native.containers cimport decode, make_text, sort_between, sort_distinct, span_of, subtext, text_of
from xfilter.planner.program cimport BOUND, EQUAL, MEMBER, NUMBER, Formula, Program, number_at
from xfilter.xpath.numbers cimport to_number


cdef double band_end(Program* program, Id test, Span words, double outward) noexcept:
    """The last number that passes a range test, going toward `outward`."""
    if not test:
        return outward
    cdef Formula* formula = &program.formulas[test]
    cdef double bound = number_at(words, formula.word)
    return bound if formula.relation & EQUAL else nextafter(bound, -outward)


cdef Id output_node(Shape* shape) noexcept:
    return shape.nodes[shape.program.steps[shape.program.heads[0]].place]


@cython.final
cdef class Queries:
    def __cinit__(self, planner):
        self.paths = Paths()
        self.plain = PlainPaths(self.paths)
        self.facts = Facts(self.paths)
        self.conjunctions = Conjunctions(self.facts)
        self.shapes = Shapes(self.paths, planner)

    cdef Id intern(self, Id shape_id, Outline outline) noexcept:
        """The caller must subscribe to the query."""
        cdef Shape* shape = self.shapes.shapes.at(shape_id)
        cdef Text constant
        cdef Operand operand
        cdef size_t index
        self.key.clear()
        for constant in outline.constants:
            append_field(self.key, constant)
        cdef Id id = self.queries.find(shape_id, text_of(self.key))
        if id:
            return id

        id = self.queries.add(shape_id, text_of(self.key))
        cdef Query* query = self.queries.at(id)
        if shape.first_query:
            self.queries.at(shape.first_query).previous = id
        query.next, shape.first_query = shape.first_query, id
        shape.version += 1
        query.words.resize(shape.program.words)
        for operand in shape.program.operands:
            self.bind(query, shape, operand, outline.constants[operand.slot])
        cdef Formula* formula
        for index in range(shape.program.formulas.size()):
            formula = &shape.program.formulas[index]
            if formula.form == MEMBER and formula.size > 1:
                sort_between(query.words, formula.word, formula.word + formula.size)
        self.arm(id, shape)
        return id

    cdef void bind(self, Query* query, Shape* shape, Operand operand, Text constant) noexcept:
        cdef double number
        if constant.bytes[0] in b"'\"":
            constant = subtext(constant, 1, constant.size - 1)
        if operand.look in (NUMBER, BOUND):
            # Adding zero turns -0 into 0.
            number = (-to_number(constant) if operand.negative else to_number(constant)) + 0.0
            constant = make_text(&number, sizeof(number))
        if operand.look == BOUND:
            memcpy(&query.words[operand.word], constant.bytes, constant.size)
        else:
            query.words[operand.word] = self.facts.acquire(shape.nodes[operand.place], operand.look, constant)

    cdef void arm(self, Id id, Shape* shape) noexcept:
        cdef size_t index
        if shape.program.plain:
            self.plain.add(id, output_node(shape))
            return
        for index in range(shape.program.trigger.size()):
            self.arm_conjunct(id, shape, &shape.program.trigger[index])

    cdef void arm_conjunct(self, Id id, Shape* shape, Conjunct* conjunct) noexcept:
        cdef Query* query = self.queries.at(id)
        cdef double low = band_end(shape.program, conjunct.low, span_of(query.words), -INFINITY)
        cdef double high = band_end(shape.program, conjunct.high, span_of(query.words), INFINITY)
        cdef vector[Id] standing
        cdef Id word, place, fact
        if low != low or high != high:
            return
        self.chosen.clear()
        for word in conjunct.words:
            self.chosen.push_back(query.words[word])
        for place in conjunct.present:
            standing.push_back(self.facts.acquire_standing(shape.nodes[place], PRESENCE))
            self.chosen.push_back(standing.back())
        sort_distinct(self.chosen)
        reverse(self.chosen.begin(), self.chosen.end())
        if conjunct.has_band:
            standing.push_back(self.facts.acquire_standing(shape.nodes[conjunct.band_place], NUMBERS + conjunct.levels))
            self.chosen.push_back(standing.back())
        query.last_waiter = self.conjunctions.wait(id, query.last_waiter, span_of(self.chosen), low, high)
        # The trie holds them now.
        for fact in standing:
            self.facts.release(fact)

    cdef void forget(self, Id id) except *:
        cdef Query* query = self.queries.at(id)
        cdef Id shape_id = self.queries.scope(id)
        cdef Shape* shape = self.shapes.shapes.at(shape_id)
        cdef Operand operand
        if shape.program.plain:
            self.plain.remove(id, output_node(shape))
        self.conjunctions.cancel(query.last_waiter)
        for operand in shape.program.operands:
            if operand.look != BOUND:
                self.facts.release(query.words[operand.word])
        if query.previous:
            self.queries.at(query.previous).next = query.next
        else:
            shape.first_query = query.next
        if query.next:
            self.queries.at(query.next).previous = query.previous
        shape.version += 1
        self.queries.erase(id)
        if not shape.first_query:
            self.shapes.forget(shape_id)

    cdef tuple source_of(self, Id id):
        return self.shapes.source_of(self.queries.scope(id), decode(self.queries.key(id)).split("\0"))
