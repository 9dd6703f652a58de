"""What a DTD allows, in a form that generators can walk."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from lxml import etree

from loadgen.errors import WorkloadError


@dataclass(frozen=True, eq=False)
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


@dataclass(frozen=True)
class Attribute:
    name: str
    type: str
    choices: Sequence[str]
    """The only values that it may have; empty if they are not listed."""
    is_required: bool


def _attributes(element: Any) -> Iterator[Attribute]:
    """Those that are safe to write: a fixed one need not be, and an optional reference might refer to nothing."""
    for declared in element.attributes():
        name, is_required = _qualified(declared), declared.default == "required"
        if name.startswith("xmlns"):
            yield Attribute(name, "cdata", [declared.default_value or f"urn:example:{declared.name}"], True)
        elif is_required or not (declared.default == "fixed" or declared.type.startswith(("idref", "entit"))):
            yield Attribute(name, declared.type, declared.values(), is_required)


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
        self._declarations: dict[str, Any] = {str(element.name): element for element in self.dtd.elements()}
        if not self._declarations:
            raise WorkloadError(f"{path} declares no element")
        self.models = {name: self._model(element) for name, element in self._declarations.items()}
        self.attributes = {name: list(_attributes(element)) for name, element in self._declarations.items()}
        self.tags = {name: _qualified(element) for name, element in self._declarations.items()}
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
            choices = (Particle("pcdata"), *(Particle("element", name=name) for name in self._declarations))
            return Particle("or", "mult", parts=choices)
        return Particle("seq") if element.content is None else _particle(element.content)

    def height(self, particle: Particle) -> float:
        return 0 if particle.occur in ("opt", "mult") else self.height_once(particle)

    def height_once(self, particle: Particle) -> float:
        if particle.kind == "element":
            return self.heights.get(particle.name, math.inf)
        return (min if particle.kind == "or" else max)(map(self.height, particle.parts), default=0)
