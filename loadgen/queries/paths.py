"""Paths from random walks down a DTD, as in the experiments of the YFilter papers."""

from collections.abc import Iterator
from random import Random

from loadgen.documents.dtd import Grammar
from loadgen.documents.words import WORDS
from loadgen.errors import WorkloadError

_PATIENCE = 20_000


def paths(
    grammar: Grammar,
    count: int,
    seed: int,
    depth: int = 10,
    wildcards: float = 0.2,
    descendants: float = 0.2,
    tested: bool = False,
) -> Iterator[str]:
    """Distinct paths of up to `depth` steps. With `tested`, one step of each has a predicate."""
    random = Random(seed)
    seen: set[str] = set()
    repeats = 0
    while len(seen) < count:
        path = _walk(grammar, random, random.randint(1, depth), wildcards, descendants, tested)
        repeats = repeats + 1 if path in seen else 0
        if repeats > _PATIENCE:
            raise WorkloadError(f"the DTD has only about {len(seen):,} such paths; ask for fewer, or for more depth")
        if not repeats:
            seen.add(path)
            yield path


def _walk(grammar: Grammar, random: Random, steps: int, wildcards: float, descendants: float, tested: bool) -> str:
    # Most walks repeat an earlier one, so millions are made, and `choice` would be most of their time.
    draw, children = random.random, grammar.children
    path, choices = "", [grammar.root]
    places = []
    for _ in range(steps):
        name, axis = choices[int(draw() * len(choices))], "/"
        if draw() < descendants:
            axis = "//"
            while (below := children[name]) and draw() < 0.5:
                name = below[int(draw() * len(below))]
        path += axis + ("*" if draw() < wildcards else name)
        if tested:
            places.append((len(path), name))
        choices = children[name]
        if not choices:
            break
    if tested:
        at, name = random.choice(places)
        return f"{path[:at]}[{_predicate(grammar, random, name)}]{path[at:]}"
    return path


def _predicate(grammar: Grammar, random: Random, name: str) -> str:
    """An attribute's value, or the presence of a child. Documents often pass either, so neither is selective."""
    attributes, children = grammar.attributes[name], grammar.children[name]
    if children and (not attributes or random.random() < 0.5):
        return random.choice(children)
    if not attributes:
        return "text()"
    attribute = random.choice(attributes)
    return f"@{attribute.name} = '{random.choice(attribute.choices or WORDS)}'"
