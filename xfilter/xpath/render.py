"""A syntax tree as text that means the same to another processor: lxml for 1.0, Saxon for 2.0.

lxml starts from the root element, and our context is the document node. So outside predicates, every use of the
context is spelled from `/`. `*:name` and the default namespace, which XPath 1.0 lacks, are spelled out too.
Parentheses are written only where they are needed, since libxml2 reads no more than 500 inside one another.
"""

from typing import NamedTuple

from xfilter.xpath import syntax
from xfilter.xpath.namespaces import XML_NAMESPACE
from xfilter.xpath.syntax import Axis, Expr, KindTest, NameTest, Step

# The document node is the only node of its context, and has no language.
_AT_DOCUMENT = {"position": "1", "last": "1", "lang": "false()"}
_CONNECTIVES = {syntax.Or: "or", syntax.And: "and", syntax.Union: "|"}
_LOOSEST, _OR, _AND, _EQUALITY, _ORDER, _SUM, _PRODUCT, _NEGATIVE, _UNION, _PRIMARY = range(10)
_LEVELS = {syntax.Or: _OR, syntax.And: _AND, syntax.Negative: _NEGATIVE, syntax.Union: _UNION}
_OPERANDS_A_GROUP = 8


class Rendered(NamedTuple):
    text: str
    namespaces: dict[str, str]


def render(expr: Expr, version: str | None = None, *, at_document: bool = True) -> Rendered:
    """In the expression's own version, unless another is given. Without `at_document`, the context is left open."""
    renderer = _Renderer(is_v2=(version or expr.version) == "2.0")
    text = renderer.operand(expr, _PRIMARY, at_document)
    return Rendered(text, {prefix: uri for uri, prefix in renderer.prefixes.items()})


def quote(text: str) -> str:
    """An XPath expression for this text, whatever quotes it holds."""
    if "'" not in text:
        return f"'{text}'"
    if '"' not in text:
        return f'"{text}"'
    return "concat('" + "', \"'\", '".join(text.split("'")) + "')"


class _Renderer:
    def __init__(self, *, is_v2: bool) -> None:
        self.is_v2 = is_v2
        self.prefixes: dict[str, str] = {}

    def expression(self, expr: Expr, at_document: bool) -> str:
        match expr:
            case syntax.Literal():
                return quote(expr.value)
            case syntax.Number():
                return expr.text
            case syntax.Path():
                return self.path(expr, at_document)
            case syntax.Call():
                return self.call(expr, at_document)
            case syntax.Filtered():
                return f"({self.expression(expr.nodes, at_document)}){self.predicates(expr.predicates)}"
            case syntax.Negative():
                return f"-{self.operand(expr.operand, _PRIMARY if self.is_v2 else _NEGATIVE, at_document)}"
            case syntax.Comparison():
                # In 2.0 comparisons do not chain.
                left, right = (_SUM, _SUM) if self.is_v2 else (_precedence(expr), _precedence(expr) + 1)
                sides = self.operand(expr.left, left, at_document), self.operand(expr.right, right, at_document)
                return f" {expr.operator} ".join(sides)
            case syntax.Operation() | syntax.If() | syntax.Variable() | syntax.Binding() | syntax.Cast():
                return self.later_syntax(expr, at_document)
        operands = [self.operand(operand, _precedence(expr) + 1, at_document) for operand in expr.operands]
        if isinstance(expr, syntax.Arithmetic):
            rest = "".join(f" {operator} {text}" for operator, text in zip(expr.operators, operands[1:], strict=True))
            return operands[0] + rest
        return _balanced(operands, f" {_CONNECTIVES[type(expr)]} ")

    def later_syntax(
        self, expr: syntax.Operation | syntax.If | syntax.Variable | syntax.Binding | syntax.Cast, at_document: bool
    ) -> str:
        def part(inner: Expr) -> str:
            return self.operand(inner, _PRIMARY, at_document)

        match expr:
            case syntax.Operation(operator, operands):
                return "(" + (", " if operator == "," else f" {operator} ").join(map(part, operands)) + ")"
            case syntax.If(condition, then, otherwise):
                return f"if ({self.expression(condition, at_document)}) then {part(then)} else {part(otherwise)}"
            case syntax.Variable(level):
                return f"$v{level}"
            case syntax.Binding(keyword, variable, items, body):
                verb = "return" if keyword == "for" else "satisfies"
                return f"{keyword} {part(variable)} in {part(items)} {verb} {part(body)}"
            case syntax.Cast(keyword, operand, target, allows_empty):
                return f"{part(operand)} {keyword} as xs:{target}{'?' * allows_empty}"

    def operand(self, expr: Expr, weakest: int, at_document: bool) -> str:
        text = self.expression(expr, at_document)
        return text if _precedence(expr) >= weakest else f"({text})"

    def call(self, call: syntax.Call, at_document: bool) -> str:
        if at_document and call.name in _AT_DOCUMENT and len(call.arguments) < 2:
            return _AT_DOCUMENT[call.name]
        return f"{call.name}({', '.join([self.expression(argument, at_document) for argument in call.arguments])})"

    def path(self, path: syntax.Path, at_document: bool) -> str:
        steps = "/".join([self.step(step) for step in path.steps])
        if path.start is not None:
            return f"({self.expression(path.start, at_document)})/{steps}"
        if not steps:
            return "(/)"
        return f"/{steps}" if path.absolute or at_document else steps

    def step(self, step: Step) -> str:
        # In 2.0 the context may be a value, which has no axes.
        if step.is_bare(Axis.SELF):
            return "."
        start = f"({self.expression(step.expression, at_document=False)})" if step.expression else self.node_test(step)
        return start + self.predicates(step.predicates)

    def predicates(self, predicates: tuple[Expr, ...]) -> str:
        text = ""
        for predicate in predicates:
            text += f"[{self.expression(predicate, at_document=False)}]"
        return text

    def node_test(self, step: Step) -> str:
        test = step.test
        if isinstance(test, KindTest):
            return f"{step.axis}::{test.kind}({quote(test.target.value) if test.target else ''})"
        return f"{step.axis}::{self.name_test(test)}"

    def name_test(self, test: NameTest) -> str:
        if test.local is None and test.uri == "":
            return "*[namespace-uri() = '']"
        if test.local is None:
            return f"{self.prefix(test.uri)}*"
        # libxml2's XPath knows fewer name characters than its XML parser does.
        if test.uri is not None and test.local.isascii():
            return f"{self.prefix(test.uri)}{test.local}"
        no_namespace = " and namespace-uri() = ''" if test.uri == "" else ""
        return f"{self.prefix(test.uri)}*[local-name() = '{test.local}'{no_namespace}]"

    def prefix(self, uri: str | None) -> str:
        if not uri:
            return ""
        if uri == XML_NAMESPACE:
            return "xml:"
        return self.prefixes.setdefault(uri, f"n{len(self.prefixes)}") + ":"


def _precedence(expr: Expr) -> int:
    match expr:
        case syntax.Comparison():
            return _ORDER if expr.operator in ("<", "<=", ">", ">=") else _EQUALITY
        case syntax.Arithmetic():
            return _SUM if expr.operators[0] in ("+", "-") else _PRODUCT
        case syntax.If() | syntax.Binding() | syntax.Cast():
            return _LOOSEST
    return _LEVELS.get(type(expr), _PRIMARY)


def _balanced(operands: list[str], operator: str) -> str:
    """Joins as a balanced tree, because libxml2 would recurse once for each operand of a flat list."""
    while len(operands) > _OPERANDS_A_GROUP:
        starts = range(0, len(operands), _OPERANDS_A_GROUP)
        operands = [f"({operator.join(operands[start : start + _OPERANDS_A_GROUP])})" for start in starts]
    return operator.join(operands)
