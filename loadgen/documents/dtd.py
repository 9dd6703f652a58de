"""Random valid instances of a DTD."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from random import Random
from typing import Any
from xml.sax.saxutils import quoteattr

from lxml import etree

from loadgen.documents.words import phrase
from loadgen.errors import WorkloadError

_ATTEMPTS = 30
_OPTIONAL_ATTRIBUTES = 0.15


@dataclass(frozen=True)
class Particle:
    """A part of a content model."""

    kind: str
    """`element`, `pcdata`, `seq` or `or`."""
    occur: str = "once"
    """`once`, `opt`, `mult` or `plus`."""
    name: str = ""
    parts: tuple["Particle", ...] = ()

    def names(self) -> Iterator[str]:
        if self.kind == "element":
            yield self.name
        for part in self.parts:
            yield from part.names()


def _particle(content: Any) -> Particle:
    """libxml2 keeps a list as nested pairs. Flattened, its members are equally likely."""
    if content.type in ("element", "pcdata"):
        return Particle(content.type, content.occur, content.name or "")
    parts: list[Particle] = []
    for part in (_particle(content.left), _particle(content.right)):
        parts += part.parts if (part.kind, part.occur) == (content.type, "once") else [part]
    return Particle(content.type, content.occur, parts=tuple(parts))


def _qualified(declaration: Any) -> str:
    return f"{declaration.prefix}:{declaration.name}" if declaration.prefix else str(declaration.name)


class Grammar:
    """The elements of a DTD. The root is the first that no other contains, unless one is named."""

    def __init__(self, path: Path, root: str | None = None) -> None:
        try:
            self.dtd = etree.DTD(str(path))
        except etree.DTDParseError as error:
            raise WorkloadError(f"{path} is not a DTD that can be read: {error}") from error
        self.declarations: dict[str, Any] = {element.name: element for element in self.dtd.elements()}
        if not self.declarations:
            raise WorkloadError(f"{path} declares no element")
        self.models = {name: self._model(element) for name, element in self.declarations.items()}
        self.attributes = {name: element.attributes() for name, element in self.declarations.items()}
        self.children = {
            name: [child for child in dict.fromkeys(model.names()) if child in self.models]
            for name, model in self.models.items()
        }
        contained = {child for name, children in self.children.items() for child in children if child != name}
        self.root = root or next((name for name in self.models if name not in contained), next(iter(self.models)))
        if self.root not in self.models:
            raise WorkloadError(f"{path} declares no element {self.root!r}")
        self.heights = dict.fromkeys(self.models, math.inf)
        """The fewest levels in which each element can be completed."""
        while (lower := {name: 1 + self.height(model) for name, model in self.models.items()}) != self.heights:
            self.heights = lower
        if self.heights[self.root] == math.inf:
            raise WorkloadError(f"no finite document with the root {self.root!r} is valid under {path}")

    def _model(self, element: Any) -> Particle:
        if element.type == "any":
            choices = (Particle("pcdata"), *(Particle("element", name=name) for name in self.declarations))
            return Particle("or", "mult", parts=choices)
        return Particle("seq") if element.content is None else _particle(element.content)

    def height(self, particle: Particle) -> float:
        return 0 if particle.occur in ("opt", "mult") else self.height_once(particle)

    def height_once(self, particle: Particle) -> float:
        if particle.kind == "element":
            return self.heights.get(particle.name, math.inf)
        return (min if particle.kind == "or" else max)(map(self.height, particle.parts), default=0)


def instances(grammar: Grammar, count: int, seed: int, size: int = 10_000, depth: int = 10) -> Iterator[bytes]:
    """Documents of about `size` bytes, as far as the DTD and `depth` allow."""
    writer = _Writer(grammar, Random(seed), 2 * size)
    levels = max(depth, grammar.heights[grammar.root])
    for _ in range(count):
        attempts = []
        while len(attempts) < _ATTEMPTS:
            attempts.append(writer.document(levels))
            if 0.75 * size <= len(attempts[-1]) <= 1.25 * size:
                break
            writer.repeats = min(writer.repeats * (1.1 if len(attempts[-1]) < size else 0.9), size)
        yield min(attempts, key=lambda document: abs(len(document) - size))


class _Writer:
    def __init__(self, grammar: Grammar, random: Random, most_bytes: int) -> None:
        self.grammar = grammar
        self.random = random
        self.most_bytes = most_bytes
        self.repeats = 1.5
        """The mean length of a repetition, steered towards the size that was asked for."""
        self.heights: dict[int, float] = {}
        self.parts: list[str] = []
        self.written = self.ids = 0

    def document(self, levels: float) -> bytes:
        self.parts, self.written, self.ids = [], 0, 0
        self.element(self.grammar.root, levels)
        return "".join(self.parts).encode()

    def write(self, text: str) -> None:
        self.parts.append(text)
        self.written += len(text)

    def element(self, name: str, levels: float) -> None:
        tag = _qualified(self.grammar.declarations[name])
        self.write(f"<{tag}{''.join(map(self.attribute, self.grammar.attributes[name]))}>")
        self.particle(self.grammar.models[name], levels - 1)
        self.write(f"</{tag}>")

    def fits(self, particle: Particle, levels: float) -> bool:
        if id(particle) not in self.heights:
            self.heights[id(particle)] = self.grammar.height_once(particle)
        return self.heights[id(particle)] <= levels

    def particle(self, particle: Particle, levels: float) -> None:
        if not self.fits(particle, levels):
            return
        required = particle.occur in ("once", "plus")
        extra = 0
        if particle.occur == "opt":
            extra = self.random.random() < 0.6
        elif particle.occur != "once":
            extra = round(self.random.expovariate(1 / self.repeats))
        for turn in range(required + extra):
            if turn >= required and self.written > self.most_bytes:
                return
            self.once(particle, levels)

    def once(self, particle: Particle, levels: float) -> None:
        if particle.kind == "element":
            self.element(particle.name, levels)
        elif particle.kind == "pcdata":
            self.write(phrase(self.random, 2, 12) + " ")
        elif particle.kind == "seq":
            for part in particle.parts:
                self.particle(part, levels)
        elif particle.parts[0].kind == "pcdata" and self.random.random() < 0.5:
            self.once(particle.parts[0], levels)
        else:
            choices = [part for part in particle.parts if part.occur in ("opt", "mult") or self.fits(part, levels)]
            self.particle(self.random.choice(choices), levels)

    def attribute(self, attribute: Any) -> str:
        name = _qualified(attribute)
        if name.startswith("xmlns"):
            return f" {name}={quoteattr(attribute.default_value or f'urn:example:{attribute.name}')}"
        optional = attribute.default != "required"
        refers = attribute.type in ("idref", "idrefs", "entity", "entities")
        if optional and (refers or self.random.random() > _OPTIONAL_ATTRIBUTES):
            return ""
        return f" {name}={quoteattr(self.attribute_value(attribute))}"

    def attribute_value(self, attribute: Any) -> str:
        if attribute.default == "fixed":
            return str(attribute.default_value)
        if attribute.values():
            return str(self.random.choice(attribute.values()))
        if attribute.type == "id":
            self.ids += 1
            return f"id{self.ids}"
        if attribute.type in ("idref", "idrefs"):
            return f"id{self.random.randint(1, max(1, self.ids))}"
        return phrase(self.random, 1, 3 if attribute.type == "cdata" else 1)
