"""Copies a C++ syntax tree into the classes of `syntax.py`."""

import sys

cimport cython
from libcpp.string_view cimport string_view

from xfilter.xpath.binding cimport (
    Arena,
    Expr,
    Form,
    Function,
    Options,
    Version,
    parsed,
    query_text,
    read_options,
    rewritten,
)

from xfilter.xpath import syntax


cdef extern from "xfilter/xpath/functions.h" namespace "xfilter::xpath":
    cdef cppclass Signature:
        string_view name
    const Signature& signature_of(Function)
    const string_view* TYPE_NAMES


cdef extern from "xfilter/native/base.h" namespace "xfilter":
    enum:
        TEXT, COMMENT, INSTRUCTION, ANY_KIND


# In the order of the C++ enumerations.
AXES = list(syntax.Axis)
TYPES = [
    syntax.Type[name]
    for name in "NODE_SET BOOLEAN STRING NUMBER NUMBER NUMBER OTHER OTHER OTHER STRING NUMBER OTHER".split()
]
OPERATORS = ("+", "-", "*", "div", "idiv", "mod")
COMPARATORS = {
    <int>Form.COMPARISON: ("=", "!=", "<", "<=", ">", ">="),
    <int>Form.VALUE_COMPARISON: ("eq", "ne", "lt", "le", "gt", "ge"),
    <int>Form.NODE_COMPARISON: ("is", "", "<<", "", ">>", ""),
}
CONNECTIVES = {<int>Form.UNION: syntax.Union, <int>Form.OR: syntax.Or, <int>Form.AND: syntax.And}
OPERATIONS = {
    <int>Form.SEQUENCE: ",", <int>Form.RANGE: "to", <int>Form.INTERSECT: "intersect", <int>Form.EXCEPT: "except"
}
BINDINGS = {<int>Form.FOR: "for", <int>Form.SOME: "some", <int>Form.EVERY: "every"}
KINDS = {ANY_KIND: "node", TEXT: "text", COMMENT: "comment", INSTRUCTION: "processing-instruction"}

# Those who walk the tree recurse on it, with a few frames for each level.
cdef size_t SHALLOW = 100, FRAMES_A_LEVEL = 6


cdef str decoded(string_view text):
    return text.data()[:text.size()].decode() if text.size() else ""


@cython.final
cdef class Copier:
    cdef list positions  # of the character at each byte offset, or None if they are the same
    cdef size_t depth, deepest

    def __init__(self, str xpath):
        if not xpath.isascii():
            self.positions = [index for index, each in enumerate(xpath + " ") for _ in each.encode()]

    cdef tuple span(self, const Expr* expr):
        if self.positions is None:
            return expr.extent.start, expr.extent.stop
        return self.positions[expr.extent.start], self.positions[expr.extent.stop]

    cdef tuple operands(self, const Expr* expr, size_t first=0):
        cdef size_t index
        return tuple([self.expression(expr.operands[index]) for index in range(first, expr.operands.size())])

    cdef expression(self, const Expr* expr):
        self.depth += 1
        self.deepest = max(self.deepest, self.depth)
        kind, fields = self.path(expr) if <int>expr.form <= <int>Form.PATH else self.other(expr, self.operands(expr))
        self.depth -= 1
        version = "2.0" if expr.version == Version.V2 else "1.0"
        return kind(*fields, span=self.span(expr), version=version, type=TYPES[<int>expr.type], may_fail=expr.may_fail)

    cdef tuple other(self, const Expr* expr, tuple operands):
        cdef int form = <int>expr.form
        cdef size_t index
        if form in CONNECTIVES:
            return CONNECTIVES[form], (operands,)
        if form in COMPARATORS:
            return syntax.Comparison, (COMPARATORS[form][<int>expr.comparator], *operands)
        if form in OPERATIONS:
            return syntax.Operation, (OPERATIONS[form], operands)
        if form in BINDINGS:
            return syntax.Binding, (BINDINGS[form], syntax.Variable(expr.variable), *operands)
        if expr.form == Form.FILTER:
            return syntax.Filtered, (operands[0], operands[1:])
        if expr.form == Form.ARITHMETIC:
            operators = [OPERATORS[<int>expr.operators[index]] for index in range(expr.operators.size())]
            return syntax.Arithmetic, (tuple(operators), operands)
        if expr.form == Form.CALL:
            return syntax.Call, (decoded(signature_of(expr.function).name), operands)
        if expr.form == Form.STRING:
            return syntax.Literal, (decoded(expr.text),)
        if expr.form == Form.NUMBER:
            return syntax.Number, (expr.number, decoded(expr.text))
        if expr.form == Form.VARIABLE:
            return syntax.Variable, (expr.variable,)
        if expr.form == Form.CAST or expr.form == Form.CASTABLE:
            keyword = "cast" if expr.form == Form.CAST else "castable"
            return syntax.Cast, (keyword, operands[0], decoded(TYPE_NAMES[<int>expr.target]), expr.allows_empty)
        return syntax.Negative if expr.form == Form.NEGATIVE else syntax.If, operands

    cdef tuple path(self, const Expr* expr):
        cdef const Expr* first = expr.operands[0] if expr.form == Form.PATH else expr
        cdef size_t index, count = expr.operands.size() if expr.form == Form.PATH else 1
        steps = tuple([self.step(expr.operands[index]) for index in range(1, count)])
        if first.form == Form.STEP or first.form == Form.CONTEXT:
            return syntax.Path, ((self.step(first), *steps),)
        return syntax.Path, (steps, True) if first.form == Form.ROOT else (steps, False, self.expression(first))

    cdef step(self, const Expr* expr):
        if expr.form == Form.STEP:
            return syntax.Step(AXES[<int>expr.axis], self.node_test(expr), self.operands(expr), span=self.span(expr))
        predicates, expression = (), None
        if expr.form == Form.FILTER:
            predicates, expression = self.operands(expr, 1), self.expression(expr.operands[0])
        elif expr.form != Form.CONTEXT:
            expression = self.expression(expr)
        return syntax.Step(syntax.Axis.SELF, syntax.ANY_NODE, predicates, expression, span=self.span(expr))

    cdef node_test(self, const Expr* step):
        local = None if step.test.any_local else decoded(step.test.local)
        if step.test.kinds in KINDS:
            return syntax.KindTest(KINDS[step.test.kinds], None if local is None else syntax.Literal(local))
        return syntax.NameTest(None if step.test.any_uri else decoded(step.test.uri), local)


def syntax_tree(xpath, namespaces, bint ignore_namespaces, version, limits, bint rewrite):
    cdef Arena arena
    cdef Options options
    cdef string_view text = query_text(xpath, min(limits.max_query_length, sys.maxsize))
    read_options(arena, &options, namespaces, ignore_namespaces, version, min(limits.max_query_depth, sys.maxsize))
    cdef const Expr* expr = parsed(arena, text, options)
    if rewrite:
        expr = rewritten(arena, expr)
    cdef Copier copier = Copier(str(xpath))
    tree = copier.expression(expr)
    if copier.deepest > SHALLOW:
        sys.setrecursionlimit(max(sys.getrecursionlimit(), 1000 + FRAMES_A_LEVEL * copier.deepest))
    return tree
