"""A plan in words. It reads the same blueprint that the engines run."""

from collections.abc import Iterator

from xfilter.planner import twig
from xfilter.planner.choice import STREAM_FILE_BYTES
from xfilter.planner.planning import Blueprint
from xfilter.planner.program import Look, Treatment
from xfilter.planner.triggers import Conjunct
from xfilter.planner.twig import (
    ATTRIBUTE,
    COMMENT,
    DOCUMENT,
    ELEMENT,
    INSTRUCTION,
    TEXT,
    UNNAMED,
    Formula,
    Operand,
    Step,
)
from xfilter.results import Plan
from xfilter.xpath.lexer import TokenKind, tokenize

_SHOWN_CONJUNCTS = 4
_SHOWN_CHARACTERS = 200
_ROLES = {
    "scan": "the index's one pass answers a path without predicates",
    "QuickStack": "joins each downward path, skipping what cannot match",
    "TQS": "joins the twig's paths one by one, the most selective first",
    "PathStack¬": "decides negated paths in one pass",
    "EPPP": "decides positions and the other axes",
    "XSQ": "decides each node as the document arrives",
    "libxml2": "evaluates the query on the parsed tree, through lxml",
}
_TESTS = {Look.STRING: "=", Look.NUMBER: "=", Look.PREFIX: "starts with", Look.SUBSTRING: "contains"}
_KINDS = {ELEMENT: "*", ATTRIBUTE: "@*", TEXT: "text()", COMMENT: "comment()", INSTRUCTION: "processing-instruction()"}
_RELATIONS = {bits: operator for operator, bits in twig.RELATIONS.items()}


def explain(xpath: str, blueprint: Blueprint, asked: str) -> Plan:
    engine = asked if asked != "auto" else "joins" if blueprint.joins else "tree"
    algorithms = {"tree": ["libxml2"], "stream": ["XSQ"]}.get(engine) or _join_algorithms(blueprint)
    lines = [("query", _shortened(xpath))]
    if engine != "stream" and not blueprint.plain:
        lines += _Spelling(xpath, blueprint).trigger()
    lines.append(("engine", f"{engine}, {_reason(blueprint, asked)}"))
    lines += [("" if index else "runs", f"{name}: {_ROLES[name]}") for index, name in enumerate(algorithms)]
    if asked == "auto":
        lines += _on_streams(blueprint)
    return Plan(engine, tuple(algorithms), "\n".join(f"{label:<11}{text}" for label, text in lines))


def _reason(blueprint: Blueprint, asked: str) -> str:
    if asked != "auto":
        return "as was asked"
    if blueprint.joins or blueprint.obstacle is None:
        return "because the index and the joins cover all of the query"
    return f"because the joins cannot evaluate {blueprint.obstacle.what}"


def _on_streams(blueprint: Blueprint) -> list[tuple[str, str]]:
    if blueprint.streams:
        return [
            ("streaming", "XSQ runs it in stream(), keeping only what it may still select,"),
            ("", f"and on large input, from {STREAM_FILE_BYTES >> 20} MiB, where the joins would need the whole tree"),
        ]
    what = blueprint.obstacle.what if blueprint.obstacle else "it"
    return [
        ("streaming", f"no: XSQ cannot evaluate {what}"),
        ("", "so this subscription forces the whole document to be kept, and is answered at its end"),
    ]


def _join_algorithms(blueprint: Blueprint) -> list[str]:
    if blueprint.plain:
        return ["scan"]
    used = {"QuickStack", *(name for head in blueprint.twig.heads for name in _for_path(head, is_main=True))}
    return [name for name in _ROLES if name in used]


def _for_path(first: Step, is_main: bool = False) -> Iterator[str]:
    for step in first.path():
        if step.counted or not (step.is_joinable() or (is_main and step is first)):
            yield "EPPP"
        branches = sum(formula.treatment() is Treatment.BRANCH for formula in step.predicates[step.counted :])
        if branches + (step.next is not None and step.next.is_joinable()) > 1:
            yield "TQS"
        for predicate in step.predicates:
            yield from _for_formula(predicate)


def _for_formula(predicate: Formula) -> Iterator[str]:
    for formula in predicate.walk():
        match formula:
            case twig.Not(parts=(twig.Exists(step=step),)) if step.is_joinable():
                yield "PathStack¬"
            case twig.And() if sum(part.treatment() is Treatment.BRANCH for part in formula.parts) > 1:
                yield "TQS"
            case twig.Exists():
                yield from _for_path(formula.step)
            case twig.First():
                yield "EPPP"
                yield from _for_path(formula.step)


def _shortened(text: str) -> str:
    return text if len(text) <= _SHOWN_CHARACTERS else text[:_SHOWN_CHARACTERS] + "..."


class _Spelling:
    """Puts the user's names and constants back into a trigger."""

    def __init__(self, xpath: str, blueprint: Blueprint) -> None:
        tokens = tokenize(xpath)
        self.names = {slot: text for kind, text, _, slot in tokens if kind is TokenKind.NAME}
        self.constants = {slot: text for kind, text, _, slot in tokens if kind in (TokenKind.LITERAL, TokenKind.NUMBER)}
        self.places, self.conjuncts = blueprint.twig.places, blueprint.trigger.conjuncts

    def trigger(self) -> list[tuple[str, str]]:
        if Conjunct(present=(0,)) in self.conjuncts:
            return [("woken by", "every document, since it needs nothing that the index can wait for")]
        shown = [_shortened(" and ".join(self.facts(conjunct))) for conjunct in self.conjuncts[:_SHOWN_CONJUNCTS]]
        if len(self.conjuncts) > _SHOWN_CONJUNCTS:
            shown.append(f"any of {len(self.conjuncts) - _SHOWN_CONJUNCTS:,} more")
        shown = shown or ["no document: it can never match"]
        return [("  or" if index else "woken by", text) for index, text in enumerate(shown)]

    def facts(self, conjunct: Conjunct) -> Iterator[str]:
        for operand in conjunct.values:
            yield f"{self.path(operand.place)} {_TESTS[operand.look]} {self.constant(operand)}"
        if band := conjunct.band:
            for test in filter(None, [band.low, band.high]):
                yield f"{self.path(band.place)} {_RELATIONS[test.relation]} {self.constant(test.operands[0])}"
        yield from map(self.path, conjunct.present)

    def constant(self, operand: Operand) -> str:
        return "-" * operand.negative + self.constants[operand.slot]

    def path(self, number: int) -> str:
        steps = []
        while number:
            place = self.places[number]
            test = _KINDS.get(place.kinds & ~DOCUMENT, "node()")
            if place.name != UNNAMED:
                test = "@" * (place.kinds == ATTRIBUTE) + self.names[place.name]
            steps.append(("//" if place.deep else "/") + test)
            number = place.anchor
        return "".join(reversed(steps)) or "/"
