"""Plan a query, and give the draft as tuples. `twig.py` names their parts."""

from libc.stdint cimport UINT32_MAX, uint8_t, uint32_t
from libcpp.memory cimport unique_ptr
from libcpp.optional cimport optional
from libcpp.string cimport string
from libcpp.string_view cimport string_view
from libcpp.vector cimport vector

from xfilter.xpath.binding cimport (
    Arena, Expr, Extent, NodeTest, Options, Version, parsed, raise_refusal, read_options, rewritten, query_text,
)


cdef extern from "xfilter/planner/planner.h" namespace "xfilter::planner":
    ctypedef uint32_t Id "xfilter::Id"
    cdef enum class Engine(uint8_t):
        pass
    cdef enum class Move(uint8_t):
        pass
    cdef enum class Form(uint8_t):
        pass
    cdef enum class Treatment(uint8_t):
        pass
    cdef enum class Look(uint8_t):
        pass

    cdef cppclass List:
        Id first, size
    cdef cppclass Place:
        Id anchor
        bint deep
        NodeTest test
    cdef cppclass Operand:
        Id place, subject
        const Expr* expr
        Look look
        string_view text
        double number
        Extent extent
    cdef cppclass Step:
        Move move
        Id place, next, counted, verdict
        List predicates
        bint joinable, folds
    cdef cppclass Formula:
        Form form
        Treatment treatment
        uint8_t relation
        List parts, constants
        Id step, subject
    cdef cppclass Head:
        Id step
    cdef cppclass Conjunct:
        List terms
        Id place, low, high
    cdef cppclass Traits:
        bint plain, whole
        List needs
    cdef cppclass Plan:
        vector[Step] steps
        vector[Formula] formulas
        vector[Head] heads
        vector[Conjunct] trigger
        vector[Id] lists
        Traits traits
    cdef cppclass Obstacle:
        string what
    cdef cppclass Draft:
        Draft() except +
        Plan plan
        vector[Place] places
        vector[Operand] operands
        vector[Id] wishes
        optional[Obstacle] joins_obstacle, stream_obstacle

    bint plan(Draft&, Arena&, const Expr&, Engine) except +raise_refusal


cdef extern from "xfilter/planner/value_tests.h" namespace "xfilter::planner":
    string spelled(const Expr&, string_view) except +


cdef extern from "xfilter/planner/condition.h" namespace "xfilter::planner":
    void draft_condition(Draft&, Arena&, const Expr&) except +raise_refusal


def drafted(xpath, namespaces, bint ignore_namespaces, version, str engine):
    cdef string_view text = query_text(xpath, UINT32_MAX)
    cdef Arena arena
    cdef Options options
    # Cython catches nothing that a local variable's constructor throws.
    cdef unique_ptr[Draft] owner = unique_ptr[Draft](new Draft())
    cdef Draft* draft = owner.get()
    read_options(arena, &options, namespaces, ignore_namespaces, version, UINT32_MAX)
    cdef const Expr* expr = parsed(arena, text, options)
    chosen = "1.0" if expr.version == Version.V1 else "2.0"
    expr = rewritten(arena, expr)
    if engine == "archive":
        draft_condition(draft[0], arena, expr[0])
    else:
        plan(draft[0], arena, expr[0], <Engine><int>("auto", "joins", "stream", "tree").index(engine))
    return (
        [place(draft.places[index]) for index in range(draft.places.size())],
        [operand(draft.operands[index], text) for index in range(draft.operands.size())],
        [step(draft[0], draft.plan.steps[index]) for index in range(draft.plan.steps.size())],
        [formula(draft[0], draft.plan.formulas[index]) for index in range(draft.plan.formulas.size())],
        [draft.plan.heads[index].step for index in range(draft.plan.heads.size())],
        [draft.wishes[index] for index in range(draft.wishes.size())],
        [conjunct(draft[0], draft.plan.trigger[index]) for index in range(draft.plan.trigger.size())],
        [draft.operands[word].place for word in listed(draft[0], draft.plan.traits.needs)],
        chosen, draft.plan.traits.plain, draft.plan.traits.whole,
        obstacle(draft.joins_obstacle), obstacle(draft.stream_obstacle),
    )


cdef str decoded(string_view text):
    return text.data()[:text.size()].decode("utf-8", "replace") if text.size() else ""


cdef list listed(Draft& draft, List items):
    return [draft.plan.lists[items.first + index] for index in range(items.size)]


cdef object obstacle(optional[Obstacle]& found):
    return found.value().what.c_str().decode() if found.has_value() else None


cdef tuple place(Place& c):
    uri, local = None if c.test.any_uri else decoded(c.test.uri), None if c.test.any_local else decoded(c.test.local)
    return c.anchor, c.deep, c.test.kinds, uri, local, decoded(c.test.written)


cdef tuple operand(Operand& c, string_view query):
    derivation = None if c.expr == NULL else spelled(c.expr[0], query).decode("utf-8", "replace")
    written = decoded(query.substr(c.extent.start, c.extent.stop - c.extent.start))
    return c.place, derivation, c.subject, <int>c.look, decoded(c.text), c.number, written


cdef tuple step(Draft& draft, Step& c):
    place = 0 if c.place == UINT32_MAX else draft.operands[c.place].place
    return <int>c.move, place, c.next, listed(draft, c.predicates), c.counted, c.verdict, c.joinable, c.folds


cdef tuple formula(Draft& draft, Formula& c):
    subject = None if c.subject == UINT32_MAX else c.subject
    constants = range(c.constants.first, c.constants.first + c.constants.size)
    return <int>c.form, <int>c.treatment, listed(draft, c.parts), c.step, c.relation, subject, constants


cdef tuple conjunct(Draft& draft, Conjunct& c):
    return listed(draft, c.terms), [bound for bound in (c.low, c.high) if bound], draft.operands[c.place].place
