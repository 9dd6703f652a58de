"""The shape of a query, drawn around one real element, with slots where its constants go."""

from collections.abc import Callable
from dataclasses import dataclass
from random import Random

from lxml import etree

from loadgen.queries.style import Style
from loadgen.queries.survey import Field, Survey, children_of, fields_of, tag_of
from loadgen.queries.values import (
    band_around,
    ends_with,
    is_number,
    is_quotable,
    lowered,
    lowering,
    prefix_of,
    quoted,
    suffix_of,
    trimmed,
    words_of,
)

Slot = Callable[[Random, bool], str]
"""Writes a test. Given True, the element passes it. Given False, it waits for a value that no sample has."""
Parts = list[str | Slot]


@dataclass(frozen=True)
class Shape:
    parts: Parts
    namespaces: dict[str, str] | None
    tested: str
    """An element name without which the query cannot match."""

    def fill(self, random: Random, matching: bool) -> str:
        return "".join([part if isinstance(part, str) else part(random, matching) for part in self.parts])


def draw_shape(survey: Survey, style: Style, random: Random, sample: int, kind: str) -> Shape | None:
    """None if the element that was drawn has nothing for this kind of query, such as a number for a band."""
    drawing = _Drawing(survey, style, random, survey.site(random, sample))
    parts = getattr(drawing, f"kind_{kind.replace('-', '_')}")()
    return Shape(parts, drawing.namespaces or None, tag_of(drawing.element)) if parts else None


class _Drawing:
    def __init__(self, survey: Survey, style: Style, random: Random, element: etree._Element) -> None:
        self.survey, self.style, self.random, self.element = survey, style, random, element
        self.namespaces: dict[str, str] = {}
        self.fields = list(fields_of(element))
        random.shuffle(self.fields)
        self.literal_fields = [field for field in self.fields if is_quotable(field.value)]

    def kind_equality(self) -> Parts:
        first, *others = self.literal_fields
        common = self.common_test(others[0]) if others and self.random.random() < 0.4 else None
        return self.query([common, " and ", self.equals(first)] if common else [self.equals(first)])

    def kind_band(self) -> Parts | None:
        field = next((field for field in self.fields if is_number(field.value)), None)
        if field is None:
            return None
        name, values = self.name(field.name), self.survey.values(field.name)
        # Two values either side of an empty band would pass `x > low and x < high`.
        form = "{0}[. > {1} and . < {2}]" if field.name in self.survey.repeated else "{0} > {1} and {0} < {2}"

        def test(random: Random, matching: bool) -> str:
            return form.format(name, *(band_around(random, field.value) if matching else values.empty_band(random)))

        return self.query([test])

    def kind_contains(self, any_case: bool = False) -> Parts | None:
        field = next((field for field in self.fields if words_of(field.value)), None)
        if field is None:
            return None
        text, values, words = self.name(field.name), self.survey.values(field.name), words_of(field.value)
        others, absent = self.survey.words or values.words, values.absent_word
        if any_case:
            text, words, absent = lowering(text), list(map(lowered, words)), values.absent_lowered_word

        def test(random: Random, matching: bool) -> str:
            return f"contains({text}, '{random.choice(words) if matching else absent(random, others)}')"

        return self.query([test])

    def kind_starts_with(self) -> Parts:
        field = self.literal_fields[0]
        name, values = self.name(field.name), self.survey.values(field.name)

        def test(random: Random, matching: bool) -> str:
            prefix = prefix_of(random, field.value) if matching else values.absent_prefix(random)
            return f"starts-with({name}, {quoted(prefix)})"

        return self.query([test])

    def kind_any_case(self) -> Parts | None:
        return self.kind_contains(any_case=True)

    def kind_trimmed(self) -> Parts:
        field = self.literal_fields[0]
        name, values = self.name(field.name), self.survey.values(field.name)

        def test(random: Random, matching: bool) -> str:
            text = trimmed(field.value) if matching else values.absent_trimmed(random)
            return f"normalize-space({name}) = {quoted(text)}"

        return self.query([test])

    def kind_suffix(self) -> Parts:
        field = self.literal_fields[0]
        name, values = self.name(field.name), self.survey.values(field.name)

        def test(random: Random, matching: bool) -> str:
            return ends_with(name, suffix_of(random, field.value) if matching else values.absent_suffix(random))

        return self.query([test])

    def kind_or(self) -> Parts:
        parts: Parts = [self.equals(self.literal_fields[0])]
        for field in self.random.choices(self.literal_fields, k=self.random.randint(1, 2)):
            parts += [" or ", _always_waiting(self.equals(field))]
        return self.query(parts)

    def kind_not(self) -> Parts:
        first, other = self.literal_fields[0], self.literal_fields[-1]
        negated: str | Slot = _always_waiting(self.equals(other))
        if self.random.random() < 0.5:
            negated = self.name(tag_of(self.survey.site(self.random, self.random.choice(self.sample_numbers()))))
        return self.query([self.equals(first), " and not(", negated, ")"])

    def kind_position(self) -> Parts:
        tag = tag_of(self.element)
        place = 1 + sum(1 for _ in self.element.itersiblings(tag, preceding=True))
        positions = [str(place), f"position() <= {place + self.random.randrange(3)}"]
        if next(self.element.itersiblings(tag), None) is None:
            positions.append("last()")
        return self.query([self.random.choice(positions), "][", self.equals(self.literal_fields[0])])

    def kind_ancestor(self) -> Parts | None:
        test = self.equals(self.literal_fields[0])
        below, above = list(self.element.iterdescendants(etree.Element)), list(self.element.iterancestors())
        if below and (not above or self.random.random() < 0.5):
            inner, outer = self.name(tag_of(self.random.choice(below))), self.name(tag_of(self.element))
            return [f"//{inner}[ancestor::{outer}[", test, "]]"]
        if above:
            inner, outer = self.name(tag_of(self.element)), self.name(tag_of(self.random.choice(above)))
            return [f"//{inner}[", test, f"][ancestor::{outer}]{self.output()}"]
        return None

    def kind_none(self) -> Parts:
        def child(random: Random, matching: bool) -> str:
            return "" if matching else f"/{self.survey.absent_name(random)}"

        return [self.path(), child]

    def sample_numbers(self) -> list[int]:
        """The usable samples that hold elements of this name."""
        return sorted(self.survey.holders[tag_of(self.element)].intersection(self.survey.usable))

    def equals(self, field: Field) -> Slot:
        name, values, others = self.name(field.name), self.survey.values(field.name), self.survey.literals
        if is_number(field.value) and self.random.random() < 0.5:
            return lambda random, matching: f"{name} = {field.value if matching else values.absent_number(random)}"
        return lambda random, matching: (
            f"{name} = {quoted(field.value if matching else values.absent_literal(random, others))}"
        )

    def common_test(self, field: Field) -> Slot:
        """A test on a real value, even in a query that waits: it must not be enough to wake the query."""
        name, literals = self.name(field.name), self.survey.values(field.name).literals
        return lambda random, matching: f"{name} = {quoted(field.value if matching else random.choice(literals))}"

    def query(self, predicate: Parts) -> Parts:
        return [f"{self.path()}[", *predicate, f"]{self.output()}"]

    def path(self) -> str:
        lineage = [*reversed(list(self.element.iterancestors())), self.element]
        skipped = len(lineage) > self.style.depth
        path = ""
        for element in lineage[-self.style.depth :]:
            is_tested = element is self.element
            if self.random.random() < self.style.descendants:
                skipped = True
                if not is_tested:
                    continue
            is_wild = not is_tested and self.random.random() < self.style.wildcards
            path += ("//" if skipped else "/") + ("*" if is_wild else self.name(tag_of(element)))
            skipped = False
        return path

    def output(self) -> str:
        children = children_of(self.element)
        return f"/{self.name(tag_of(self.random.choice(children)))}" if children and self.random.random() < 0.6 else ""

    def name(self, expanded: str) -> str:
        marker = "@" if expanded.startswith("@") else ""
        name = etree.QName(expanded.removeprefix("@"))
        if name.namespace is None:
            return marker + name.localname
        prefix = self.survey.prefixes[name.namespace]
        if prefix != "xml":
            self.namespaces[prefix] = name.namespace
        return f"{marker}{prefix}:{name.localname}"


def _always_waiting(slot: Slot) -> Slot:
    return lambda random, _: slot(random, False)
