"""Random valid instances of a DTD."""

from collections.abc import Iterator
from functools import cache
from random import Random
from xml.sax.saxutils import quoteattr

from loadgen.documents.dtd import Attribute, Grammar, Particle
from loadgen.documents.words import phrase

_ATTEMPTS = 30
_OPTIONAL_ATTRIBUTES = 0.15
_PHRASES = 2000


def instances(grammar: Grammar, count: int, seed: int, size: int = 10_000, depth: int = 10) -> Iterator[bytes]:
    """Documents of about `size` bytes, as far as the DTD and `depth` allow."""
    writer = _Writer(grammar, Random(seed), 1.3 * size)
    levels = max(depth, grammar.heights[grammar.root])
    for _ in range(count):
        attempts: list[bytes] = []
        while len(attempts) < _ATTEMPTS:
            attempts.append(writer.document(levels))
            if 0.75 * size <= len(attempts[-1]) <= 1.25 * size:
                break
            writer.repeats = min(writer.repeats * (1.1 if len(attempts[-1]) < size else 0.9), size)
        yield min(attempts, key=lambda document: abs(len(document) - size))


class _Writer:
    def __init__(self, grammar: Grammar, random: Random, most_bytes: float) -> None:
        self.grammar = grammar
        self.random = random
        self.most_bytes = most_bytes
        """Past this, only what the DTD requires is written."""
        self.repeats = 1.5
        """The mean length of a repetition, steered towards the size that was asked for."""
        self.height = cache(grammar.height_once)
        self.options = cache(self._options)
        self.texts = [phrase(random, 2, 12) + " " for _ in range(_PHRASES)]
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
        tag, draw = self.grammar.tags[name], self.random.random
        attributes = [
            f" {attribute.name}={self.value(attribute)}"
            for attribute in self.grammar.attributes[name]
            if attribute.is_required or draw() < _OPTIONAL_ATTRIBUTES
        ]
        self.write(f"<{tag}{''.join(attributes)}>")
        self.particle(self.grammar.models[name], levels - 1)
        self.write(f"</{tag}>")

    def particle(self, particle: Particle, levels: float) -> None:
        if self.height(particle) > levels:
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
            self.write(self.random.choice(self.texts))
        elif particle.kind == "seq":
            for part in particle.parts:
                self.particle(part, levels)
        elif particle.parts[0].kind == "pcdata" and self.random.random() < 0.5:
            self.once(particle.parts[0], levels)
        else:
            self.particle(self.random.choice(self.options(particle, levels)), levels)

    def _options(self, choice: Particle, levels: float) -> list[Particle]:
        return [part for part in choice.parts if self.grammar.height(part) <= levels]

    def value(self, attribute: Attribute) -> str:
        """With its quotes."""
        if attribute.choices:
            return quoteattr(self.random.choice(attribute.choices))
        if attribute.type == "id":
            self.ids += 1
            return f'"id{self.ids}"'
        if attribute.type.startswith("idref"):
            return f'"id{self.random.randint(1, max(1, self.ids))}"'
        return f'"{phrase(self.random, 1, 3 if attribute.type == "cdata" else 1)}"'
