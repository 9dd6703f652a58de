"""A recursive-descent parser for XPath 1.0 that also checks names, arities and types.

A query that passes cannot fail later, on a document.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from xfilter.errors import QueryError
from xfilter.limits import Limits
from xfilter.xpath import capacity, messages, syntax
from xfilter.xpath.functions import FUNCTIONS, type_of
from xfilter.xpath.lexer import TokenKind, number, tokenize
from xfilter.xpath.namespaces import Namespaces, bound_uri, check_namespaces
from xfilter.xpath.syntax import (
    AND,
    ANY_NODE,
    EQUALITY,
    NODE_KINDS,
    OR,
    ORDER,
    PRECEDENCE,
    Axis,
    Expr,
    KindTest,
    NameTest,
    Path,
    Span,
    Step,
    Type,
)


class Token(NamedTuple):
    kind: TokenKind
    text: str
    start: int
    slot: int

    @property
    def span(self) -> Span:
        return self.start, self.start + len(self.text)

    @property
    def shown(self) -> str:
        return messages.shortened(self.text)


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
    """The caller's own stack may be nearly full."""
    try:
        yield
    except RecursionError:
        raise capacity.too_deep() from None


class _Parser:
    def __init__(self, xpath: str, namespaces: Namespaces, ignore_namespaces: bool, limits: Limits) -> None:
        self.xpath = xpath
        self.namespaces = namespaces
        self.ignore_namespaces = ignore_namespaces
        self.max_depth = min(limits.max_query_depth, capacity.DEEPEST)
        self.tokens = map(Token._make, tokenize(xpath))
        self.token = self.previous = next(self.tokens)
        self.depth = self.deepest = 0

    def query(self) -> Expr:
        if not self.token.text:
            raise QueryError("the query is empty. Write an XPath, such as //item")
        expr = self.operation(OR)
        if self.token.kind is not TokenKind.END:
            raise self.unexpected("an operator or the end of the query")
        capacity.check(expr, self.deepest)
        return expr

    def operation(self, weakest: int) -> Expr:
        """Operands joined by operators of at least this precedence."""
        start, depth = self.token.start, self.depth
        left = self.operand()
        while (precedence := self.precedence()) >= weakest:
            if precedence in (EQUALITY, ORDER):
                if isinstance(left, syntax.Comparison):
                    self.descend()
                operator = self.take().text
                left = syntax.Comparison(operator, left, self.operation(precedence + 1), span=self.since(start))
                continue
            operators, operands = [], [left]
            while self.precedence() == precedence:
                operators.append(self.take().text)
                operands.append(self.operation(precedence + 1))
            if precedence in (OR, AND):
                left = (syntax.Or if precedence == OR else syntax.And)(tuple(operands), span=self.since(start))
            else:
                left = syntax.Arithmetic(tuple(operators), tuple(operands), span=self.since(start))
        self.depth = depth
        return left

    def precedence(self) -> int:
        return PRECEDENCE.get(self.token.text, 0) if self.token.kind is TokenKind.OPERATOR else 0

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
            return self.token.text in NODE_KINDS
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
            raise self.refusal(name.span, f"unknown axis '{name.shown}'", fix) from None

    def node_test(self, axis: Axis) -> NameTest | KindTest:
        token = self.token
        if token.kind is TokenKind.STAR:
            self.take()
            return NameTest(None, None)
        if token.kind is TokenKind.NAME:
            return self.name_test(self.take(), axis)
        if token.kind is not TokenKind.FUNCTION:
            raise self.unexpected("a name, * or text()")
        if token.text not in NODE_KINDS:
            fix = messages.fix_for_function(token.text)
            if token.text in FUNCTIONS:
                fix = f"Put the path inside the call, {token.text}(path), or the call in a predicate."
            raise self.refusal(token.span, f"{token.shown}() cannot be a step of a path", fix)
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
            shown, anywhere = messages.shortened(prefix), "*" if local == "*" else f"*:{messages.shortened(local)}"
            fix = f"Bind it with -n {shown}=URI (or in namespaces), or write {anywhere} to match any namespace."
            raise self.refusal((token.start, token.start + len(prefix)), f"unknown prefix '{shown}'", fix)
        return NameTest(uri, None if local == "*" else local, token.slot)

    def predicates(self) -> tuple[Expr, ...]:
        predicates = []
        while self.at("["):
            self.descend()
            opening = self.take()
            predicates.append(self.operation(OR))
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
            raise self.refusal(token.span, f"the variable {token.shown} has no value", "Write the value in its place.")
        if not self.at("("):
            raise self.unexpected("a path, a value or a function")
        self.descend()
        self.take()
        expr = self.operation(OR)
        self.close(token, ")")
        return expr

    def literal(self) -> syntax.Literal:
        token = self.take()
        return syntax.Literal(token.text[1:-1], token.slot, span=token.span)

    def call(self) -> syntax.Call:
        name = self.take()
        if (signature := FUNCTIONS.get(name.text)) is None:
            raise self.refusal(name.span, f"unknown function '{name.shown}'", messages.fix_for_function(name.text))
        self.descend()
        opening = self.take()
        arguments = [] if self.at(")") else [self.operation(OR)]
        while self.accept(","):
            arguments.append(self.operation(OR))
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
        self.deepest = max(self.deepest, self.depth)
        if self.depth > capacity.SHALLOW:
            capacity.make_room()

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
            return self.refusal(
                token.span, "this quote is never closed", messages.fix_for_quote(self.xpath, token.start)
            )
        fix = messages.fix_for_symbol(self.xpath, token.span) or f"Expected {wanted}."
        return self.refusal(token.span, f"unexpected {token.shown!r}", fix)
