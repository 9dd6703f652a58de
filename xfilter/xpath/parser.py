"""A recursive-descent parser for XPath 1.0 that also checks names, arities and types.

A query that passes cannot fail later, on a document.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from xfilter.errors import QueryError
from xfilter.limits import Limits
from xfilter.xpath import messages, syntax
from xfilter.xpath.functions import FUNCTIONS, type_of
from xfilter.xpath.lexer import TokenKind, number, tokenize
from xfilter.xpath.namespaces import Namespaces, bound_uri, check_namespaces
from xfilter.xpath.syntax import ANY_NODE, Axis, Expr, KindTest, NameTest, Path, Span, Step, Type

LONGEST_CHAIN = 4500
"""libxml2 recurses once for each step, predicate, argument or sum in a row, and gives up at 5,000."""

_OR, _AND, _EQUALITY, _ORDER, _SUM, _PRODUCT = range(1, 7)
_PRECEDENCE = {
    "or": _OR, "and": _AND, "=": _EQUALITY, "!=": _EQUALITY, "<": _ORDER, "<=": _ORDER, ">": _ORDER, ">=": _ORDER,
    "+": _SUM, "-": _SUM, "*": _PRODUCT, "div": _PRODUCT, "mod": _PRODUCT,
}  # fmt: skip
_NODE_KINDS = ("node", "text", "comment", "processing-instruction")


class Token(NamedTuple):
    kind: TokenKind
    text: str
    start: int
    slot: int

    @property
    def span(self) -> Span:
        return self.start, self.start + len(self.text)


def parse(
    xpath: str,
    *,
    namespaces: Namespaces | None = None,
    ignore_namespaces: bool = False,
    limits: Limits = Limits(),
) -> Expr:
    check_length(xpath, limits)
    check_namespaces(namespaces or {})
    with refusing_deep_recursion():
        return _Parser(xpath, namespaces or {}, ignore_namespaces, limits).query()


def check_length(xpath: str, limits: Limits) -> None:
    if len(xpath) > limits.max_query_length:
        raise QueryError(
            f"the query has {len(xpath):,} characters, and max_query_length is {limits.max_query_length:,}",
            limits.max_query_length,
        )


@contextmanager
def refusing_deep_recursion() -> Iterator[None]:
    """`max_query_depth` can be set above what the interpreter's stack allows."""
    try:
        yield
    except RecursionError:
        raise QueryError("the query is nested too deeply to be read; use fewer levels of brackets") from None


class _Parser:
    def __init__(self, xpath: str, namespaces: Namespaces, ignore_namespaces: bool, limits: Limits) -> None:
        self.xpath = xpath
        self.namespaces = namespaces
        self.ignore_namespaces = ignore_namespaces
        self.max_depth = limits.max_query_depth
        self.tokens = map(Token._make, tokenize(xpath))
        self.token = self.previous = next(self.tokens)
        self.depth = 0

    def query(self) -> Expr:
        if not self.token.text:
            raise QueryError("the query is empty. Write an XPath, such as //item")
        expr = self.operation(_OR)
        if self.token.kind is not TokenKind.END:
            raise self.unexpected("an operator or the end of the query")
        if _chain_length(expr) > LONGEST_CHAIN:
            raise QueryError(f"the query has more than {LONGEST_CHAIN:,} steps, predicates or terms in a row")
        return expr

    def operation(self, weakest: int) -> Expr:
        """Operands joined by operators of at least this precedence."""
        start, depth = self.token.start, self.depth
        left = self.operand()
        while (precedence := self.precedence()) >= weakest:
            if precedence in (_EQUALITY, _ORDER):
                if isinstance(left, syntax.Comparison):
                    self.descend()
                operator = self.take().text
                left = syntax.Comparison(operator, left, self.operation(precedence + 1), span=self.since(start))
                continue
            operators, operands = [], [left]
            while self.precedence() == precedence:
                operators.append(self.take().text)
                operands.append(self.operation(precedence + 1))
            if precedence in (_OR, _AND):
                left = (syntax.Or if precedence == _OR else syntax.And)(tuple(operands), span=self.since(start))
            else:
                left = syntax.Arithmetic(tuple(operators), tuple(operands), span=self.since(start))
        self.depth = depth
        return left

    def precedence(self) -> int:
        return _PRECEDENCE.get(self.token.text, 0) if self.token.kind is TokenKind.OPERATOR else 0

    def operand(self) -> Expr:
        start, minus_signs = self.token.start, 0
        while self.accept("-"):
            minus_signs += 1
        union_start = self.token.start
        paths = [self.path()]
        while self.accept("|"):
            paths.append(self.path())
        expr = paths[0]
        if len(paths) > 1:
            fix = "| joins paths. Write or to join conditions."
            expr = syntax.Union(tuple(self.nodes(path, fix) for path in paths), span=self.since(union_start))
        for _ in range(minus_signs and 2 - minus_signs % 2):
            expr = syntax.Negative(expr, span=self.since(start))
        return expr

    def path(self) -> Expr:
        start = self.token.start
        if self.at("/") or self.at("//"):
            return Path(self.further_steps(may_be_empty=True), absolute=True, span=self.since(start))
        if self.at_step():
            return Path((self.step(), *self.further_steps()), span=self.since(start))
        expr = self.primary()
        if self.at("["):
            nodes = self.nodes(expr, "Only nodes can have a predicate.")
            expr = syntax.Filtered(nodes, self.predicates(), span=self.since(start))
        if self.at("/") or self.at("//"):
            nodes = self.nodes(expr, "A path continues only from nodes. Write div to divide.")
            expr = Path(self.further_steps(), start=nodes, span=self.since(start))
        return expr

    def further_steps(self, *, may_be_empty: bool = False) -> tuple[Step, ...]:
        steps: list[Step] = []
        while self.at("/") or self.at("//"):
            slash = self.take()
            if slash.text == "//":
                steps.append(Step(Axis.DESCENDANT_OR_SELF, ANY_NODE, span=slash.span))
            elif may_be_empty and not steps and not self.at_step() and self.token.kind is not TokenKind.FUNCTION:
                break
            steps.append(self.step())
        return tuple(steps)

    def at_step(self) -> bool:
        if self.token.kind is TokenKind.FUNCTION:
            return self.token.text in _NODE_KINDS
        is_abbreviated = self.token.text in (".", "..", "@")
        return is_abbreviated or self.token.kind in (TokenKind.NAME, TokenKind.STAR, TokenKind.AXIS)

    def step(self) -> Step:
        start = self.token.start
        if self.accept(".") or self.accept(".."):
            axis = Axis.SELF if self.previous.text == "." else Axis.PARENT
            if self.at("["):
                cause = f"{self.previous.text} cannot have a predicate"
                raise self.refusal(self.token.span, cause, f"Write {axis}::node()[...].")
            return Step(axis, ANY_NODE, span=self.since(start))
        axis = self.axis()
        return Step(axis, self.node_test(axis), self.predicates(), span=self.since(start))

    def axis(self) -> Axis:
        if self.accept("@"):
            return Axis.ATTRIBUTE
        if self.token.kind is not TokenKind.AXIS:
            return Axis.CHILD
        name = self.take()
        self.expect("::")
        try:
            return Axis(name.text)
        except ValueError:
            fix = messages.did_you_mean(name.text, Axis) or "A namespace prefix takes one colon."
            raise self.refusal(name.span, f"unknown axis '{name.text}'", fix) from None

    def node_test(self, axis: Axis) -> NameTest | KindTest:
        token = self.token
        if token.kind is TokenKind.STAR:
            self.take()
            return NameTest(None, None)
        if token.kind is TokenKind.NAME:
            return self.name_test(self.take(), axis)
        if token.kind is not TokenKind.FUNCTION:
            raise self.unexpected("a name, * or text()")
        if token.text not in _NODE_KINDS:
            fix = messages.fix_for_function(token.text)
            if token.text in FUNCTIONS:
                fix = f"Put the path inside the call, {token.text}(path), or the call in a predicate."
            raise self.refusal(token.span, f"{token.text}() cannot be a step of a path", fix)
        self.take()
        self.expect("(")
        has_target = token.text == "processing-instruction" and self.token.kind is TokenKind.LITERAL
        target = self.literal() if has_target else None
        self.expect(")")
        return KindTest(token.text, target)

    def name_test(self, token: Token, axis: Axis) -> NameTest:
        prefix, _, local = token.text.rpartition(":")
        if prefix == "*" or self.ignore_namespaces:
            uri = None
        elif not prefix and axis in (Axis.ATTRIBUTE, Axis.NAMESPACE):
            uri = ""
        elif (uri := bound_uri(prefix, self.namespaces)) is None:
            anywhere = "*" if local == "*" else f"*:{local}"
            fix = f"Bind it with -n {prefix}=URI (or in namespaces), or write {anywhere} to match any namespace."
            raise self.refusal((token.start, token.start + len(prefix)), f"unknown prefix '{prefix}'", fix)
        return NameTest(uri, None if local == "*" else local, token.slot)

    def predicates(self) -> tuple[Expr, ...]:
        predicates = []
        while self.at("["):
            self.descend()
            opening = self.take()
            predicates.append(self.operation(_OR))
            self.close(opening, "]")
        return tuple(predicates)

    def primary(self) -> Expr:
        token = self.token
        if token.kind is TokenKind.LITERAL:
            return self.literal()
        if token.kind is TokenKind.NUMBER:
            return syntax.Number(number(self.take().text), token.text, token.slot, span=token.span)
        if token.kind is TokenKind.FUNCTION:
            return self.call()
        if token.kind is TokenKind.VARIABLE:
            raise self.refusal(token.span, f"the variable {token.text} has no value", "Write the value in its place.")
        if not self.at("("):
            raise self.unexpected("a path, a value or a function")
        self.descend()
        self.take()
        expr = self.operation(_OR)
        self.close(token, ")")
        return expr

    def literal(self) -> syntax.Literal:
        token = self.take()
        return syntax.Literal(token.text[1:-1], token.slot, span=token.span)

    def call(self) -> syntax.Call:
        name = self.take()
        if (signature := FUNCTIONS.get(name.text)) is None:
            raise self.refusal(name.span, f"unknown function '{name.text}'", messages.fix_for_function(name.text))
        self.descend()
        opening = self.take()
        arguments = [] if self.at(")") else [self.operation(_OR)]
        while self.accept(","):
            arguments.append(self.operation(_OR))
        self.close(opening, ")")
        least, most = signature.least, signature.most
        if not least <= len(arguments) <= most:
            wanted = f"{least}" if least == most else f"{least} or {most if most == least + 1 else 'more'}"
            cause = f"{name.text}() takes {wanted} argument{'' if wanted == '1' else 's'}, not {len(arguments)}"
            raise self.refusal(self.since(name.start), cause)
        if signature.takes_nodes and arguments:
            self.nodes(arguments[0], f"{name.text}() takes a path.")
        return syntax.Call(name.text, tuple(arguments), span=self.since(name.start))

    def nodes(self, expr: Expr, fix: str) -> Expr:
        if (found := type_of(expr)) is not Type.NODE_SET:
            raise self.refusal(expr.span, f"expected nodes, but this is a {found.value}", fix)
        return expr

    def descend(self) -> None:
        self.depth += 1
        if self.depth > self.max_depth:
            cause = f"the query is nested more than {self.max_depth} levels deep (max_query_depth)"
            raise self.refusal(self.token.span, cause, "A flat list of or or and counts as one level.")

    def close(self, opening: Token, bracket: str) -> None:
        if self.token.kind is TokenKind.END:
            cause = f"expected {bracket} to close the {opening.text} at position {opening.start}"
            raise self.refusal(self.token.span, cause, f"Add {bracket}.")
        self.expect(bracket)
        self.depth -= 1

    def at(self, symbol: str) -> bool:
        return self.token.text == symbol

    def accept(self, symbol: str) -> bool:
        if found := self.at(symbol):
            self.take()
        return found

    def expect(self, symbol: str) -> None:
        if not self.accept(symbol):
            raise self.unexpected(symbol)

    def take(self) -> Token:
        self.previous, self.token = self.token, next(self.tokens)
        return self.previous

    def since(self, start: int) -> Span:
        return start, self.previous.span[1]

    def refusal(self, span: Span, cause: str, fix: str = "") -> QueryError:
        return messages.refusal(self.xpath, span, cause, fix)

    def unexpected(self, wanted: str) -> QueryError:
        token = self.token
        if token.kind is TokenKind.END:
            return self.refusal(token.span, "the query ends too early", f"Add {wanted}.")
        if token.text in ("'", '"'):
            return self.refusal(token.span, "this quote is never closed", f"End the text with {token.text}.")
        fix = messages.fix_for_symbol(self.xpath, token.span) or f"Expected {wanted}."
        return self.refusal(token.span, f"unexpected {token.text[:40]!r}", fix)


def _chain_length(expr: Expr) -> int:
    """How deep libxml2 recurses to evaluate the rendered expression, at most."""
    parts: tuple[Expr, ...]
    match expr:
        case Path():
            predicates = [predicate for step in expr.steps for predicate in step.predicates]
            most_on_a_step = max((len(step.predicates) for step in expr.steps), default=0)
            own, parts = len(expr.steps) + most_on_a_step, (*predicates, *filter(None, [expr.start]))
        case syntax.Filtered():
            own, parts = len(expr.predicates), (expr.nodes, *expr.predicates)
        case syntax.Or() | syntax.And() | syntax.Union():
            own, parts = 2 * len(expr.operands).bit_length(), expr.operands
        case syntax.Arithmetic():
            own, parts = len(expr.operands), expr.operands
        case syntax.Call():
            own, parts = len(expr.arguments), expr.arguments
        case syntax.Comparison():
            own, parts = 0, (expr.left, expr.right)
        case syntax.Negative():
            own, parts = 0, (expr.operand,)
        case _:
            return 1
    return 3 + own + max(map(_chain_length, parts), default=0)
