"""Load a plan into the structures of program.pxd."""

cimport cython


cdef Id number_of(step):
    return 0 if step is None else step.number


@cython.final
cdef class Template:
    """What all queries of one form share: they differ only in their names and constants."""

    def __cinit__(self, bytes form, bint ignore_namespaces, plan):
        cdef Program* program = &self.program
        cdef Step* step
        cdef Conjunct* conjunct
        twig = plan.twig
        self.form, self.ignore_namespaces = form, ignore_namespaces
        program.plain, program.joins, program.streams = plan.plain, plan.joins, plan.streams
        program.boolean, program.words, program.needs = twig.boolean, twig.words, plan.trigger.needs
        program.heads = [head.number for head in twig.heads]
        for place in twig.places:
            program.places.push_back(Place(place.anchor, place.deep, place.kinds, place.name))
        for operand in twig.operands:
            program.operands.push_back(
                Operand(operand.slot, operand.look, operand.negative, operand.place, operand.word)
            )

        program.formulas.resize(1)
        program.steps.resize(1 + len(twig.steps))
        for source in twig.steps:
            step = &program.steps[source.number]
            step.move, step.place, step.next = source.move, source.place, number_of(source.next)
            step.leading, step.counted, step.among_siblings = source.leading, source.counted, source.among_siblings
            step.joinable, step.folds = source.is_joinable(), source.folds()
            step.predicates = [self.load_formula(predicate) for predicate in source.predicates]
            step.verdict = self.load_formula(source.verdict)

        for node in plan.evaluation_tree:
            step = &program.steps[node.step.number]
            step.reach, step.levels, step.link = node.reach, node.levels, number_of(node.link)
            step.ordered, step.output = node.ordered, node.output
            program.evaluation_order.push_back(node.step.number)

        for source in plan.trigger.conjuncts:
            program.trigger.resize(program.trigger.size() + 1)
            conjunct = &program.trigger.back()
            conjunct.words, conjunct.present = [operand.word for operand in source.values], source.present
            if source.band is not None:
                conjunct.has_band, conjunct.band_place, conjunct.levels = True, source.band.place, source.band.levels
                conjunct.low, conjunct.high = self.load_formula(source.band.low), self.load_formula(source.band.high)

    cdef Id load_formula(self, source) except? 0:
        if source is None:
            return 0
        cdef Id number = self.program.formulas.size()
        self.program.formulas.resize(number + 1)
        parts = [self.load_formula(part) for part in source.parts]
        cdef Formula* formula = &self.program.formulas[number]
        formula.form, formula.parts, formula.step = FORMS[type(source).__name__], parts, number_of(source.step)
        formula.treatment = source.treatment()
        formula.size = len(source.operands)
        formula.word = source.operands[0].word if source.operands else 0
        if formula.form in (RANGE, POSITION):
            formula.relation = source.relation
        if formula.form == POSITION:
            formula.from_last, formula.of_last, formula.bit = source.from_last, source.of_last, source.bit
        return number


cdef dict FORMS = {
    "And": AND, "Or": OR, "Not": NOT, "Exists": EXISTS, "First": FIRST, "Member": MEMBER, "Range": RANGE,
    "Position": POSITION,
}
