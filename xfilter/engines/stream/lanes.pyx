"""The index as a stream needs it: which steps each index node serves, and each shape's constants by lane.

Both are copies, made when first needed and kept until their shapes change. So subscriptions can come and go during
a stream without pinning anything: a copy may then name a query that has gone, and delivery leaves it out.
"""

cimport cython

from xfilter.index.shapes cimport Shape
from xfilter.index.subscriptions cimport Index
from xfilter.native.containers cimport count_below, pack, sort_all, sort_distinct, span_of
from xfilter.planner.program cimport MEMBER, POSITION, RANGE, Formula, number_at


@cython.final
cdef class Lanes:
    def __cinit__(self, Queries queries, Id shape_id):
        cdef Shape* shape = queries.shapes.shapes.at(shape_id)
        cdef Constants* constants = &self.constants
        cdef Id query = shape.first_query, id
        cdef vector[double] bounds
        cdef Formula* formula
        # Keeps the program alive.
        self.template = queries.shapes.templates[queries.shapes.shapes.scope(shape_id)]
        self.version, constants.program = shape.version, shape.program
        while query:
            constants.queries.push_back(query)
            query = queries.queries.at(query).next
        constants.starts.push_back(0)
        constants.columns.resize(shape.program.formulas.size())
        for id in range(1, shape.program.formulas.size()):
            formula = &shape.program.formulas[id]
            if formula.form == MEMBER:
                self.post(queries, id)
            elif formula.form in (RANGE, POSITION):
                bounds.clear()
                for query in constants.queries:
                    bounds.push_back(number_at(span_of(queries.queries.at(query).words), formula.word))
                constants.columns[id].fill(bounds)

    cdef void post(self, Queries queries, Id id) noexcept:
        cdef Constants* constants = &self.constants
        cdef Formula* formula = &constants.program.formulas[id]
        cdef vector[uint64_t] pairs
        cdef size_t lane, index
        for lane in range(constants.queries.size()):
            for index in range(formula.word, formula.word + formula.size):
                pairs.push_back(pack(queries.queries.at(constants.queries[lane]).words[index], lane))
        sort_distinct(pairs)
        for index in range(pairs.size()):
            constants.postings.push_back(<Id>pairs[index])
            if index + 1 == pairs.size() or pairs[index + 1] >> 32 != pairs[index] >> 32:
                constants.posting_of.put(id, pairs[index] >> 32, constants.starts.size())
                constants.starts.push_back(constants.postings.size())


@cython.final
cdef class Roster:
    """The shapes that the streaming engine can run, at one moment."""

    def __cinit__(self, Index index, Roster earlier):
        cdef Queries queries = index.queries
        cdef Shape* shape
        cdef Id id, step
        self.queries, self.version, self.lanes = queries, queries.shapes.version, {}
        self.serials.resize(queries.shapes.shapes.end())
        for id in range(1, queries.shapes.shapes.end()):
            shape = queries.shapes.shapes.at(id)
            if not shape.first_query:
                continue
            self.serials[id] = shape.serial
            if earlier is not None and shape.serial in earlier.lanes:
                self.lanes[shape.serial] = earlier.lanes[shape.serial]
            for step in shape.program.evaluation_order:
                self.by_node.push_back(pack(shape.nodes[shape.program.steps[step].place], self.uses.size()))
                self.uses.push_back(Use(id, step))
        sort_all(self.by_node)

    def is_current(self):
        return self.version == self.queries.shapes.version

    cdef void find_uses(self, Span nodes, vector[Use]& found) noexcept nogil:
        """Shape by shape, each in its evaluation order. Shapes that have gone are left out."""
        cdef vector[Id] chosen
        cdef size_t index, at
        cdef Id use
        for index in range(nodes.size):
            at = count_below(self.by_node, pack(nodes.items[index], 0))
            while at < self.by_node.size() and self.by_node[at] >> 32 == nodes.items[index]:
                chosen.push_back(<Id>self.by_node[at])
                at += 1
        sort_all(chosen)
        for use in chosen:
            if self.queries.shapes.shapes.at(self.uses[use].shape).serial == self.serials[self.uses[use].shape]:
                found.push_back(self.uses[use])

    cdef Lanes lanes_of(self, Id shape):
        cdef Lanes lanes = self.lanes.get(self.serials[shape])
        if lanes is None or lanes.version != self.queries.shapes.shapes.at(shape).version:
            lanes = self.lanes[self.serials[shape]] = Lanes(self.queries, shape)
        return lanes
