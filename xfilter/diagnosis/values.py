"""Why a test of a value fails, when there are values to test."""

import math
import unicodedata
from collections import Counter
from dataclasses import replace

from xfilter.diagnosis.probe import DOCUMENT, SAMPLED_NODES, Probe, followed_by, narrowed, single_node_argument
from xfilter.diagnosis.results import Finding, Query
from xfilter.diagnosis.wording import MOST_SHOWN, listed, most_alike, quoted, shortened
from xfilter.xpath.render import quote
from xfilter.xpath.syntax import (
    ANY_NODE,
    Axis,
    Call,
    Comparison,
    Expr,
    Literal,
    Negative,
    Number,
    Path,
    Step,
    Type,
    type_of,
)

_ORDERINGS = ("<", "<=", ">", ">=")
_GENERAL = {"eq": "=", "ne": "!=", "lt": "<", "le": "<=", "gt": ">", "ge": ">="}
_SEARCHES = ("contains", "starts-with", "ends-with")
_NO_BREAK_SPACE = "\xa0"
_CONTEXT_NODE = Path((Step(Axis.SELF, ANY_NODE),))


def explain_value(probe: Probe, context: Expr, test: Expr) -> Finding:
    """`test` is false for every node of `context`."""
    match test:
        case Comparison(operator, left, right):
            subject, other = (right, left) if _is_constant(left) else (left, right)
            rows = _values(probe, context, subject)
            if (operator in _ORDERINGS and test.version == "1.0") or type_of(other) is Type.NUMBER:
                return _numbers(probe, test, subject, other, rows)
            return _strings(probe, context, test, subject, other, rows)
        case Call("contains" | "starts-with" | "ends-with" | "contains-word" | "matches", (subject, other, *_)):
            return _strings(probe, context, test, subject, other, _values(probe, context, subject))
    return Finding(test.span, f"{shortened(probe.text(test.span))} is false here.")


def _is_constant(expr: Expr) -> bool:
    return isinstance(expr, Literal | Number) or (isinstance(expr, Negative) and _is_constant(expr.operand))


def _values(probe: Probe, context: Expr, subject: Expr) -> list[tuple[str, float]]:
    if isinstance(subject, Path) and subject.start is None:
        context, subject = subject if subject.absolute else followed_by(context, *subject.steps), _CONTEXT_NODE
    rows = probe.sample(context, Call("string", (subject,)), Call("number", (subject,)))
    return [(text, float(number)) for text, number in rows]


def _numbers(probe: Probe, test: Expr, subject: Expr, other: Expr, rows: list[tuple[str, float]]) -> Finding:
    name = _label(probe, subject, len(rows))
    if isinstance(other, Literal) and probe.sample(DOCUMENT, Call("number", (other,))) == [("NaN",)]:
        return Finding(test.span, f"XPath 1.0 orders only numbers, and {quoted(other.value)} is not one.")
    numbers = sorted({number: text.strip() for text, number in rows if not math.isnan(number)}.items())
    if not numbers:
        texts = list(dict.fromkeys(text for text, _ in rows))
        shown = listed(map(quoted, texts[:3]), len(texts))
        return Finding(test.span, f"Here {name} is not a number, but {shown}.", tuple(map(shortened, texts[:3])))
    least, greatest = shortened(numbers[0][1]), shortened(numbers[-1][1])
    reason = f"Here {name} is {least}." if len(numbers) == 1 else f"Here {name} runs from {least} to {greatest}."
    if isinstance(other, Number):
        numbers.sort(key=lambda pair: abs(pair[0] - other.value))
    return Finding(test.span, reason, tuple(shortened(text) for _, text in numbers[:MOST_SHOWN]))


def _strings(
    probe: Probe, context: Expr, test: Expr, subject: Expr, other: Expr, rows: list[tuple[str, float]]
) -> Finding:
    values = [value for value, _ in Counter(text for text, _ in rows).most_common()]
    advice = ""
    attempts: tuple[Query, ...] = ()
    if isinstance(other, Literal):
        advice, attempts = _near_miss(probe, context, test, subject, other, values)
        values = list(dict.fromkeys(most_alike(other.value, values[:1000]) + values))
    nearest = values[:5]
    verb = "is" if len(values) == 1 else "has the values"
    reason = f"Here {_label(probe, subject, len(rows))} {verb} {listed(map(quoted, nearest), len(values))}. {advice}"
    return Finding(test.span, reason.strip(), tuple(map(shortened, nearest)), attempts)


def _label(probe: Probe, subject: Expr, sampled: int) -> str:
    name = "the text" if subject == _CONTEXT_NODE else shortened(probe.text(subject.span))
    return name if sampled < SAMPLED_NODES else f"{name} (in the first {sampled:,} nodes)"


def _near_miss(
    probe: Probe, context: Expr, test: Expr, subject: Expr, wanted: Literal, values: list[str]
) -> tuple[str, tuple[Query, ...]]:
    """Advice for the usual traps, and the query that avoids the trap."""
    query, written = probe.query, probe.text(subject.span)
    kind = test.name if isinstance(test, Call) else test.operator if isinstance(test, Comparison) else ""
    kind = _GENERAL.get(kind, kind)
    if path := single_node_argument(test):
        each = probe.on_each(path, probe.text(path.span), test)
        if isinstance(test, Call) and subject is path:
            on_each = replace(test, arguments=(_CONTEXT_NODE, *test.arguments[1:]))
            if probe.holds(context, narrowed(path, on_each)):
                return f"{kind}() tests only the first node of a path.", (each,)
        elif probe.of(each).count(probe.of(each).expr):
            return "A function takes only the first node of a path.", (each,)
    if kind != "=" and kind not in _SEARCHES:
        return "", ()
    for value in values:
        if _locate(kind, " ".join(value.split()), wanted.value) < 0:
            continue
        if _NO_BREAK_SPACE in value:
            tidied = query.replacing(subject.span, f"normalize-space(translate({written}, '{_NO_BREAK_SPACE}', ' '))")
            return "The document has a no-break space (U+00A0), which is not white space to XPath.", (tidied,)
        tidied = query.replacing(subject.span, f"normalize-space({written})")
        return "White space counts in a comparison; normalize-space() removes it.", (tidied,)
    for form in ("NFC", "NFD"):
        spelling = unicodedata.normalize(form, wanted.value)
        if spelling != wanted.value and any(_locate(kind, value, spelling) >= 0 for value in values):
            advice = f"The accents look the same, but the document encodes them differently ({form})."
            return advice, (query.replacing(wanted.span, quote(spelling)),)
    for value in values:
        if (at := _locate(kind, value.lower(), wanted.value.lower())) >= 0:
            spelling = quote(value[at : at + len(wanted.value)])
            return "Upper and lower case differ; lower-case() and contains-word() ignore that.", (
                query.replacing(wanted.span, spelling),
            )
    return "", ()


def _locate(kind: str, value: str, wanted: str) -> int:
    """Where `wanted` is in `value`, if the test of that kind accepts it there, else -1."""
    if kind == "contains":
        return value.find(wanted)
    if kind == "ends-with":
        return len(value) - len(wanted) if value.endswith(wanted) else -1
    return 0 if (value == wanted if kind == "=" else value.startswith(wanted)) else -1
