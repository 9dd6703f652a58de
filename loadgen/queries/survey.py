"""What sample documents hold: the places that a query could test, and the values found there."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from random import Random
from typing import NamedTuple

from lxml import etree

from loadgen.errors import WorkloadError
from loadgen.queries.values import Values, is_quotable, words_of

_XML_NAMESPACE = "http://www.w3.org/XML/1998/namespace"
_string_value = etree.XPath("string()", smart_strings=False)


class Field(NamedTuple):
    """An attribute of an element, or a child that holds only text."""

    name: str
    """In lxml's `{uri}name` form, after `@` for an attribute."""
    value: str


def children_of(element: etree._Element) -> list[etree._Element]:
    return list(element.iterchildren(etree.Element))


def tag_of(element: etree._Element) -> str:
    return str(element.tag)


def fields_of(element: etree._Element) -> Iterator[Field]:
    for name, value in element.items():
        yield Field(f"@{name}", value)
    for child in children_of(element):
        if len(child) == 0 and child.text and child.text.strip():
            yield Field(tag_of(child), child.text)


class Survey:
    def __init__(self, roots: Iterable[etree._Element]) -> None:
        self.roots = list(roots)
        self.prefixes = {_XML_NAMESPACE: "xml"}
        """One prefix for each namespace, over all the samples."""
        self.repeated: set[str] = set()
        """Names that some element has twice among its children."""
        self.holders: dict[str, set[int]] = defaultdict(set)
        """The samples that hold each element name."""
        self._texts: dict[str, set[str]] = defaultdict(set)
        self._values: dict[str, Values] = {}
        self._sites = [self._survey(number, root) for number, root in enumerate(self.roots)]
        self.usable = [number for number, sites in enumerate(self._sites) if sites]
        """The samples that have a value to test."""
        if not self.usable:
            raise WorkloadError("the sample documents hold no short text or attribute that a query could test")
        self.literals = sorted({text for texts in self._texts.values() for text in texts if is_quotable(text)})
        self.words = sorted({word for text in self.literals for word in words_of(text)})

    def _survey(self, number: int, root: etree._Element) -> list[list[etree._Element]]:
        """Note the document's values. Returns the elements that have a field, by their parent's name and own."""
        sites = defaultdict(list)
        for element in root.iter(etree.Element):
            tag = tag_of(element)
            self.holders[tag].add(number)
            self._name_namespaces(element)
            self._texts[tag].add(str(_string_value(element)))
            for name, value in element.items():
                self._texts[f"@{name}"].add(value)
            self.repeated.update(
                name for name, times in Counter(map(tag_of, children_of(element))).items() if times > 1
            )
            if any(is_quotable(field.value) for field in fields_of(element)):
                parent = element.getparent()
                sites[parent is not None and parent.tag, tag].append(element)
        return list(sites.values())

    def _name_namespaces(self, element: etree._Element) -> None:
        for prefix, uri in element.nsmap.items():
            if uri and uri not in self.prefixes:
                is_free = prefix and prefix not in self.prefixes.values() and not prefix.startswith("ns")
                self.prefixes[uri] = prefix if prefix and is_free else f"ns{len(self.prefixes)}"

    def values(self, name: str) -> Values:
        if name not in self._values:
            self._values[name] = Values(self._texts[name])
        return self._values[name]

    def absent_name(self, random: Random) -> str:
        """An element name that no sample has."""
        while (name := f"field{random.randrange(10**9)}") in self.holders:
            pass
        return name

    def site(self, random: Random, sample: int) -> etree._Element:
        """An element with a field. A rare kind of element is as likely as a common one."""
        return random.choice(random.choice(self._sites[sample]))
