"""The wanted element is there, but as escaped text or CDATA inside another."""

import re

from xfilter.diagnosis.probe import DOCUMENT, Probe, followed_by, narrowed
from xfilter.diagnosis.results import Query
from xfilter.xpath.render import quote
from xfilter.xpath.syntax import ANY_NODE, And, Axis, Call, Comparison, Expr, KindTest, Literal, Or, Path, Step

_ITSELF = Path((Step(Axis.SELF, ANY_NODE),))
_PARENT = Path((Step(Axis.PARENT, ANY_NODE),))


def find_escaped(probe: Probe, context: Expr, path: Path, step: Step, local: str) -> tuple[str, list[Query]]:
    """The sentence and the query that finds it as text, if it is inside the context."""
    starts = Or(tuple(Call("contains", (_ITSELF, Literal(before + local))) for before in "<:"))
    texts = narrowed(followed_by(context, Step(Axis.DESCENDANT, KindTest("text"))), starts)
    start_tag = re.compile(rf"(<(?:[^\s<>:/]+:)?{re.escape(local)})[\s/>]")
    questions = [Call(function, (_PARENT,)) for function in ("name", "local-name", "namespace-uri")]
    for text, written, holder, uri in probe.sample(texts, _ITSELF, *questions, most=100):
        if found := start_tag.search(text):
            name = holder if probe.is_default(uri) else f"*:{holder}"
            sentence = (
                f"{found[1]}> is only text inside <{written}>: it is escaped, or in a CDATA section. Test that text "
                f"with contains(), or select //{name} and match its text as a document of its own."
            )
            return sentence, [_as_text(probe, context, path, step, name, found[1])]
    return "", []


def _as_text(probe: Probe, context: Expr, path: Path, step: Step, holder: str, start_tag: str) -> Query:
    """The values that the path asks for must be in the text too."""
    later = path.steps[path.steps.index(step) :]
    wanted = [start_tag] + [
        test.right.value
        for each in later
        for predicate in each.predicates
        for test in (predicate.operands if isinstance(predicate, And) else [predicate])
        if isinstance(test, Comparison) and test.operator == "=" and isinstance(test.right, Literal)
    ]
    test = " and ".join(f"contains(., {quote(text)})" for text in wanted)
    is_whole_query = path is probe.expr or context == DOCUMENT or path.absolute
    before = probe.query.xpath[path.span[0] : step.span[0]].rstrip("/ ")
    nodes = f"//{holder}" if is_whole_query else before if before.strip(".") else "self::*"
    return probe.query.replacing(path.span, f"{nodes}[{test}]")
