"""A plan in words. It reads the same plan that the engines run."""

from collections.abc import Iterator, Mapping

from xfilter.planner.choice import STREAM_FILE_BYTES
from xfilter.planner.twig import Conjunct, Form, Kind, Look, Move, Operand, Treatment, Twig, twig_of
from xfilter.results import Plan
from xfilter.xpath.warnings import warnings

_SHOWN_CONJUNCTS = 4
_SHOWN_CHARACTERS = 200
_ROLES = {
    "scan": "the index's one pass finds its paths and looks up its values",
    "QuickStack": "joins each downward path, skipping what cannot match",
    "TQS": "joins the twig's paths one by one, the most selective first",
    "PathStack¬": "decides negated paths in one pass",
    "EPPP": "decides positions and the other axes",
    "XSQ": "decides each node as the document arrives",
    "tree": "evaluates what is left, compiled, on the nodes that come this far",
}
_TESTS = {Look.PREFIX: "starts with", Look.SUFFIX: "ends with", Look.SUBSTRING: "contains"}
_KINDS = {
    Kind.ELEMENT: "*", Kind.ATTRIBUTE: "@*", Kind.TEXT: "text()", Kind.COMMENT: "comment()",
    Kind.INSTRUCTION: "processing-instruction()",
}  # fmt: skip
_RELATIONS = {1: "<", 3: "<=", 4: ">", 6: ">="}

Lines = list[tuple[str, str]]


def explain(
    xpath: str,
    namespaces: Mapping[str, str],
    ignore_namespaces: bool,
    version: str | None,
    fields_stream: bool,
    asked: str,
) -> Plan:
    twig = twig_of(xpath, namespaces, ignore_namespaces, version, asked)
    engine = asked if asked != "auto" else "tree" if twig.joins_obstacle else "joins"
    algorithms = _algorithms(twig, asked)
    lines = [("query", _shortened(xpath)), ("language", f"XPath {twig.version}")]
    if engine != "stream" and not twig.plain:
        lines += _trigger(twig)
    lines.append(("engine", f"{engine}, {_reason(twig, asked)}"))
    lines += [("" if index else "runs", f"{name}: {_ROLES[name]}") for index, name in enumerate(algorithms)]
    if asked == "auto":
        streamed = twig_of(xpath, namespaces, ignore_namespaces, version, "stream") if twig.stream_obstacle else twig
        lines += _on_streams(streamed, fields_stream)
    description = "\n".join(f"{label:<11}{text}" for label, text in lines)
    return Plan(engine, tuple(algorithms), description, warnings(xpath, namespaces, ignore_namespaces, version))


def _reason(twig: Twig, asked: str) -> str:
    if asked != "auto":
        return "as was asked"
    if twig.joins_obstacle:
        return f"because the joins cannot evaluate {twig.joins_obstacle}"
    return "because the index and the joins cover all of the query"


def _on_streams(twig: Twig, fields_stream: bool) -> Lines:
    if obstacle := twig.stream_obstacle or (not fields_stream and "a field that reads outside the selected node"):
        return [
            ("streaming", f"no: XSQ cannot evaluate {obstacle}"),
            ("", "so this subscription forces the whole document to be kept, and is answered at its end"),
        ]
    records = " or ".join(_path(twig, list(twig.path(head))[-1].place) for head in twig.heads)
    kept = _shortened(f"each {records} until it ends") if twig.joins_obstacle else "only what it may still select"
    return [
        ("streaming", f"XSQ runs it in stream(), keeping {kept},"),
        ("", f"and on large input, from {STREAM_FILE_BYTES >> 20} MiB, where the joins would need the whole document"),
    ]


def _algorithms(twig: Twig, asked: str) -> list[str]:
    used = {"XSQ"} if asked == "stream" else {name for head in twig.heads for name in _for_path(twig, head, True)}
    if twig.whole or twig.joins_obstacle:
        used.add("tree")
    return [name for name in _ROLES if name in used] or ["scan"]


def _for_path(twig: Twig, first: int, is_main: bool = False) -> Iterator[str]:
    for index, step in enumerate(twig.path(first)):
        if step.counted or not (step.joinable or (is_main and not index)):
            yield "EPPP"
        yield from _for_conjunction(twig, step.predicates, bool(step.next) and twig.steps[step.next].joinable)


def _for_conjunction(twig: Twig, formulas: list[int], leads_on: bool = False) -> Iterator[str]:
    branches = leads_on + sum(twig.formulas[number].treatment == Treatment.BRANCH for number in formulas)
    yield from ["QuickStack", "TQS"][:branches]
    for number in formulas:
        yield from _for_formula(twig, number)


def _for_formula(twig: Twig, number: int) -> Iterator[str]:
    formula = twig.formulas[number]
    step = twig.steps[formula.step]
    if formula.form == Form.NOT and (chain := _negated_path(twig, number)):
        yield "PathStack¬"
        yield from _for_chain(twig, chain)
    elif formula.form == Form.AND:
        yield from _for_conjunction(twig, formula.parts)
    elif formula.form == Form.EXISTS:
        yield from ["QuickStack"] if formula.treatment == Treatment.BRANCH else []
        yield from _for_path(twig, formula.step)
    elif formula.form == Form.FIRST and (step.next or step.predicates or step.move != Move.CHILD):
        yield "EPPP"
        for step in twig.path(formula.step):
            yield from _for_conjunction(twig, step.predicates)
    else:
        for part in formula.parts:
            yield from _for_formula(twig, part)


def _negated_path(twig: Twig, number: int) -> int:
    inner = twig.formulas[twig.formulas[number].parts[0]]
    return inner.step if inner.form == Form.EXISTS and twig.steps[inner.step].joinable else 0


def _for_chain(twig: Twig, first: int) -> Iterator[str]:
    """PathStack¬ follows the path itself, so only what hangs from it needs a join."""
    for step in twig.path(first):
        yield from ["EPPP"] if step.counted or not step.joinable else []
        yield from _for_conjunction(twig, step.predicates)


def _shortened(text: str) -> str:
    return text if len(text) <= _SHOWN_CHARACTERS else text[:_SHOWN_CHARACTERS] + "..."


def _trigger(twig: Twig) -> Lines:
    if Conjunct([], [], 0) in twig.trigger:
        return [("woken by", "every document, since it needs nothing that the index can wait for")]
    shown = [_shortened(" and ".join(_facts(twig, conjunct))) for conjunct in twig.trigger[:_SHOWN_CONJUNCTS]]
    if len(twig.trigger) > _SHOWN_CONJUNCTS:
        shown.append(f"any of {len(twig.trigger) - _SHOWN_CONJUNCTS:,} more")
    shown = shown or ["no document: it can never match"]
    return [("  or" if index else "woken by", text) for index, text in enumerate(shown)]


def _facts(twig: Twig, conjunct: Conjunct) -> Iterator[str]:
    for term in (twig.operands[word] for word in conjunct.terms):
        yield f"{_subject(twig, term.subject)} {_TESTS.get(Look(term.look), '=')} {_constant(term)}"
    for test in (twig.formulas[number] for number in conjunct.bounds):
        assert test.subject is not None
        bound = twig.operands[test.constants[0]].written
        yield f"{_subject(twig, test.subject)} {_RELATIONS[test.relation]} {bound}"
    if not conjunct.terms and not conjunct.bounds:
        yield from (_path(twig, place) for place in sorted({conjunct.place, *twig.needs}))


def _constant(term: Operand) -> str:
    return term.written if term.look == Look.NUMBER else repr(term.text)


def _subject(twig: Twig, word: int) -> str:
    subject = twig.operands[word]
    path = _path(twig, subject.place)
    return f"{path.rstrip('/')}/{subject.derivation}" if subject.derivation else path


def _path(twig: Twig, number: int) -> str:
    steps = []
    while number:
        place = twig.places[number]
        test = _KINDS.get(Kind(place.kinds) & ~Kind.DOCUMENT, "node()")
        if place.uri is not None or place.local is not None:
            test = "@" * (place.kinds == Kind.ATTRIBUTE) + (place.written or f"*:{place.local}")
        steps.append(("//" if place.deep else "/") + test)
        number = place.anchor
    return "".join(reversed(steps)) or "/"
