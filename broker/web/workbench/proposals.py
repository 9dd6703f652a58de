"""Queries for a node that was clicked. Each selects the node or an element around it, here and in like documents."""

import re
from dataclasses import dataclass

from lxml import etree

from broker.web.workbench.outline import Spot
from broker.web.workbench.prefixes import split_name, used_by
from xfilter.xpath.render import quote

LONGEST_VALUE = 80
_NUMBER = re.compile(r"-?[0-9]{1,15}(\.[0-9]{1,15})?")
_XML_SPACE = re.compile(r"[ \t\r\n]+")


@dataclass(frozen=True, slots=True)
class Proposal:
    label: str
    xpath: str
    namespaces: dict[str, str]


def propose(spot: Spot, prefixes: dict[str, str]) -> list[Proposal]:
    """The plainest first."""
    by_uri = {uri: prefix for prefix, uri in reversed(prefixes.items())}
    node, part = spot
    steps = [_step(step, by_uri) for step in [*reversed(list(node.iterancestors())), node]]
    value = (node.text or "") if len(node) == 0 else ""
    if part.startswith("@"):
        steps.append("@" + _name(part[1:], by_uri))
        value = dict(node.items())[part[1:]]
    elif part == "tail" or (part == "text" and len(node)):
        steps = [*(steps[:-1] if part == "tail" else steps), "text()"]
        value = ""

    queries = {"Path": "/" + "/".join(steps), "Anywhere": "//" + steps[-1]}
    # What people want is the record that has the value: the item, not its title.
    holder, subject = (steps[:-1], steps[-1]) if len(steps) > 1 else (steps, ".")
    if isinstance(node.tag, str):
        # Of namesakes, a function would see only the first.
        tests = _tests(subject, value, repeated=not part.startswith("@") and _has_namesake(node))
        queries |= {label: f"/{'/'.join(holder)}[{test}]" for label, test in tests.items()}
    return [Proposal(label, xpath, used_by(xpath, prefixes)) for label, xpath in queries.items()]


def _tests(subject: str, value: str, *, repeated: bool) -> dict[str, str]:
    def call(template: str) -> str:
        before, after = template.split("\0")
        return f"{subject}[{before}.{after}]" if repeated else f"{before}{subject}{after}"

    tidy = _XML_SPACE.sub(" ", value).strip(" ")
    tests = {}
    if tidy == value and 0 < len(tidy) <= LONGEST_VALUE:
        tests["This value"] = f"{subject} = {quote(value)}"
    elif 0 < len(tidy) <= LONGEST_VALUE:
        tests["This value"] = call(f"normalize-space(\0) = {quote(tidy)}")
    if _NUMBER.fullmatch(tidy):
        tests["At least this"] = f"{subject} >= {tidy}"
    elif (word := max(re.findall(r"\w{3,30}", tidy), key=len, default="")) and word != tidy:
        tests["Contains"] = call(f"contains(\0, {quote(word)})")
    return tests


def _has_namesake(element: etree._Element) -> bool:
    parent = element.getparent()
    return parent is not None and sum(sibling.tag == element.tag for sibling in parent) > 1


def _step(node: etree._Element, by_uri: dict[str, str]) -> str:
    if isinstance(node, etree._ProcessingInstruction):
        return f"processing-instruction({quote(node.target)})"
    return _name(node.tag, by_uri) if isinstance(node.tag, str) else "comment()"


def _name(tag: str, by_uri: dict[str, str]) -> str:
    uri, local = split_name(tag)
    return f"{by_uri[uri]}:{local}" if uri else local
