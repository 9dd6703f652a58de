"""Why a step finds nothing: a namespace, a misspelling, the wrong axis or the wrong depth."""

import re
from collections import Counter
from typing import NamedTuple

from xfilter.diagnosis.escaped import find_escaped
from xfilter.diagnosis.probe import DOCUMENT, Probe, first, followed_by
from xfilter.diagnosis.results import Finding, Query
from xfilter.diagnosis.wording import MOST_SHOWN, listed, most_alike, shortened
from xfilter.xpath.syntax import Axis, Call, Expr, KindTest, NameTest, Path, Span, Step

_ANY_NAME = NameTest(None, None)
_DEEPER = "It is deeper"
_PLACES = {
    Axis.CHILD: "child",
    Axis.ATTRIBUTE: "attribute",
    Axis.PARENT: "parent",
    Axis.ANCESTOR: "ancestor",
    Axis.DESCENDANT: "descendant",
    Axis.FOLLOWING_SIBLING: "following sibling",
    Axis.PRECEDING_SIBLING: "preceding sibling",
    Axis.NAMESPACE: "namespace node",
}
_NAME_IN_STEP = re.compile(r"(?:@|[\w-]+\s*::)?\s*([^\s\[]+)")


class _Name(NamedTuple):
    written: str
    local: str
    uri: str


def explain_step(probe: Probe, context: Expr, path: Path, step: Step) -> Finding:
    """`step`, of `path`, selects nothing from `context`, even without its predicates."""
    name_match = _NAME_IN_STEP.match(probe.query.xpath, *step.span)
    assert name_match is not None
    name_span = name_match.span(1)
    span = (step.span[0], name_span[1])
    if isinstance(step.test, KindTest):
        kind = "" if step.test.kind == "node" else f"{step.test.kind} "
        return Finding(span, f"There is no such {kind}node here.")
    namesakes = _names(probe, followed_by(context, Step(step.axis, NameTest(None, step.test.local))))
    if namesakes:
        return _other_namespace(probe, span, name_span, step, next(iter(namesakes)))
    if (
        step.test.local
        and step.axis in (Axis.CHILD, Axis.DESCENDANT)
        and not probe.count(_below(context, step.test.local))
    ):
        sentence, attempts = find_escaped(probe, context, path, step, step.test.local)
        if sentence:
            return Finding(span, f"There is no element named {step.test.local} here. {sentence}", (), tuple(attempts))
    return _other_name(probe, context, span, name_span, step)


def _below(context: Expr, local: str | None) -> Path:
    """After `//`, the children of all its nodes are enough, and are found in one pass."""
    return followed_by(
        context, Step(Axis.CHILD if _ends_in_double_slash(context) else Axis.DESCENDANT, NameTest(None, local))
    )


def _names(probe: Probe, nodes: Expr) -> Counter[_Name]:
    return Counter(map(_Name._make, probe.sample(nodes, Call("name"), Call("local-name"), Call("namespace-uri"))))


def _other_namespace(probe: Probe, span: Span, name_span: Span, step: Step, found: _Name) -> Finding:
    assert isinstance(step.test, NameTest)
    query, wanted = probe.query, step.test.uri
    prefix = probe.text(name_span).rpartition(":")[0]
    is_default = found.uri and found.written == found.local
    where = (
        f"the {'default ' if is_default else ''}namespace {shortened(found.uri, 200)}" if found.uri else "no namespace"
    )
    asked = f"the query asks for {wanted}" if wanted else "a name without a prefix means no namespace"
    label = f"@{found.written}" if step.axis is Axis.ATTRIBUTE else f"<{found.written}>"
    attempts = [query._replace(ignore_namespaces=True)]
    if found.written != found.local and not prefix:
        attempts.insert(0, query.replacing(name_span, f"*:{found.local}"))
    elif found.uri or not prefix:
        attempts.insert(0, query._replace(namespaces={**query.namespaces, prefix: found.uri}))
    return Finding(span, f"{label} is here, but in {where}, and {asked}.", (found.written,), tuple(attempts), found.uri)


def _other_name(probe: Probe, context: Expr, span: Span, name_span: Span, step: Step) -> Finding:
    assert isinstance(step.test, NameTest)
    wanted = step.test.local
    place = _place(context, step)
    if wanted is None:
        return Finding(span, f"There is no {place} here.")
    names = [name for name, _ in _names(probe, followed_by(context, Step(step.axis, _ANY_NAME))).most_common()]
    alike = most_alike(wanted, dict.fromkeys(name.local for name in names))
    ranked = [name for local in alike for name in names if name.local == local] + names
    written = list(dict.fromkeys(name.written for name in ranked))
    nearest = tuple(written[:MOST_SHOWN])
    sentences = [f"There is no {place} named {wanted} here."]
    moved, attempts = _elsewhere(probe, context, span, name_span, step)
    if moved:
        sentences.append(moved)
    elif alike:
        sentences.append(f"Did you mean {ranked[0].written}?")
    if alike:
        attempts.append(probe.query.replacing((name_span[1] - len(wanted), name_span[1]), alike[0]))
    if nearest:
        sentences.append(f"What is here: {listed(nearest, len(written))}.")
    deeper_than = context if moved.startswith(_DEEPER) else None
    return Finding(span, " ".join(sentences), nearest, tuple(attempts), deeper_than=deeper_than)


def _place(context: Expr, step: Step) -> str:
    if step.axis is Axis.CHILD and context == DOCUMENT:
        return "root element"
    if step.axis is Axis.CHILD and _ends_in_double_slash(context):
        return "element"
    return _PLACES.get(step.axis, "element")


def _ends_in_double_slash(context: Expr) -> bool:
    return isinstance(context, Path) and bool(context.steps) and context.steps[-1].is_bare(Axis.DESCENDANT_OR_SELF)


def _elsewhere(probe: Probe, context: Expr, span: Span, name_span: Span, step: Step) -> tuple[str, list[Query]]:
    """Where else the name is, if anywhere, and the query that looks there."""
    assert isinstance(step.test, NameTest)
    query, name, test = probe.query, probe.text(name_span), NameTest(None, step.test.local)
    if step.axis is Axis.CHILD and probe.count(followed_by(context, Step(Axis.ATTRIBUTE, test))):
        return f"It is an attribute: write @{name}.", [query.replacing(span, f"@{name}")]
    if name in ("text", "comment") and probe.count(followed_by(context, Step(step.axis, KindTest(name)))):
        return f"For {name} nodes, write {name}().", [query.replacing(name_span, f"{name}()")]
    if step.axis is Axis.ATTRIBUTE and probe.count(followed_by(context, Step(Axis.CHILD, test))):
        return "It is an element: leave out the @.", [query.replacing(span, name)]
    deeper = _below(context, test.local)
    if step.axis is Axis.CHILD and probe.count(deeper):
        slashes = "/" if query.xpath[: span[0]].endswith("/") else "//" if context == DOCUMENT else ".//"
        return f"{_DEEPER}, at {_location(probe, deeper)}.", [query.replacing(span, slashes + name)]
    anywhere = followed_by(DOCUMENT, Step(Axis.DESCENDANT, test))
    if step.axis is not Axis.ATTRIBUTE and probe.count(anywhere):
        return f"It is elsewhere, at {_location(probe, anywhere)}.", []
    return "", []


def _location(probe: Probe, elements: Expr) -> str:
    ancestry = followed_by(first(elements, 1), Step(Axis.ANCESTOR_OR_SELF, _ANY_NAME))
    return shortened("".join(f"/{name}" for (name,) in probe.sample(ancestry, Call("name"))), 200)
