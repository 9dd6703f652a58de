"""What an internal subset declares, and the part of it that a run needs."""

import re
from collections import Counter
from collections.abc import Container, Iterable, Iterator
from typing import NamedTuple

from lxml import etree

from xfilter.document import vocabulary
from xfilter.document.fallback.controls import SECTION, escaped_control
from xfilter.document.fallback.copier import declared_attributes, declared_entities
from xfilter.document.fallback.runs import Splitter
from xfilter.document.repairs import Repair

BYTES_PER_REFERENCE = 20
"""What libxml2 counts for a reference besides its text, so that empty entities make no bomb either."""
_NAME = rb"[A-Za-z_:\x80-\xff][\w.:\x80-\xff-]*+"
_REFERENCE = rb"&(?!(?:amp|lt|gt|quot|apos);)(%b);" % _NAME
REFERENCE = re.compile(_REFERENCE)
_SECTION_OR_REFERENCE = re.compile(SECTION + b"|" + _REFERENCE, re.DOTALL)
_START_TAG_NAME = re.compile(rb"<(%b)" % _NAME)


class Needs(NamedTuple):
    subset: bytes
    """Declarations on one line."""
    expansion: int
    """The bytes that the document's own entities add."""
    parser_expansion: int
    """No less than what libxml2 counts, which includes stand-ins and references in attribute defaults."""
    repairs: list[Repair]


class Declarations:
    def __init__(self, lenient: bool) -> None:
        self._lenient = lenient
        self.allows_controls = False
        self.entities: dict[bytes, bytes] = {}
        self.external_entities: set[bytes] = set()
        self.withheld_entities: set[bytes] = set()
        """Those of a DTD that was passed over, for which nothing may stand in."""
        self.id_attributes: set[tuple[bytes, bytes]] = set()
        self.attribute_lists: dict[bytes, bytes] = {}
        self._outlines: dict[bytes, bytes] = {}

    def take_from(
        self, root: etree._Element, stand_ins: Container[bytes], written_defaults: dict[bytes, dict[bytes, bytes]]
    ) -> None:
        for name, is_parameter, text in declared_entities(root):
            if is_parameter or name in stand_ins:
                continue
            if text is None:
                self.external_entities.add(name)
            else:
                self.entities[name] = text
        lists: dict[bytes, list[bytes]] = {}
        for element, name, kind, has_default, default in declared_attributes(root):
            if kind == b"ID":
                self.id_attributes.add((element, name))
            if default is not None:
                value = quoted(default, b"<")
            elif has_default:
                # libxml2 applies a default that does not fit its type, but keeps no record of it.
                value = written_defaults.get(element, {}).get(name, b"#IMPLIED").replace(b"\n", b" ")
            elif kind != b"CDATA":
                value = b"#IMPLIED"
            else:
                continue
            lists.setdefault(element, []).append(b"%b %b %b" % (name, kind, value))
        self.attribute_lists = {name: b"<!ATTLIST %b %b>" % (name, b" ".join(rest)) for name, rest in lists.items()}

    def needs_of(self, text: bytes) -> Needs:
        used = references(text)
        texts, repairs = self._texts(used)
        lists = b""
        if self.attribute_lists:
            elements = set(_START_TAG_NAME.findall(b" ".join([text, *texts.values()])))
            lists = b"".join(self.attribute_lists.get(element, b"") for element in elements)
        everywhere = used + references(lists)
        if everywhere != used:
            texts, repairs = self._texts(everywhere)
        own = {name: text for name, text in texts.items() if name in self.entities}
        subset = b"".join(entity_declaration(name, text) for name, text in texts.items()) + lists
        return Needs(subset, _expansion(used, own), _expansion(everywhere, texts), repairs)

    def outline_of(self, name: bytes) -> bytes:
        """The types of the tokens that an entity expands to. libxml2 has checked that it nests only a few levels."""
        if name not in self.entities:
            return b""
        if name not in self._outlines:
            splitter = Splitter()
            splitter.add(self.entities[name])
            self._outlines[name] = splitter.take(len(splitter)).outline(self.outline_of)
        return self._outlines[name]

    def stand_in(self, name: bytes) -> tuple[bytes, Repair | None] | None:
        """The text for an entity that the document does not declare, and the repair that this is."""
        if name in self.external_entities or name in self.withheld_entities:
            return None
        written = name.decode(errors="replace")
        if self.allows_controls and (text := escaped_control(name)):
            repair = None
        elif text := vocabulary.html_entity(written):
            repair = Repair.HTML_ENTITY
        elif self._lenient and vocabulary.is_name(name):
            text, repair = f"&{written};", Repair.UNKNOWN_ENTITY
        else:
            return None
        return b"".join(b"&#%d;" % ord(character) for character in text), repair

    def _texts(self, names: Iterable[bytes]) -> tuple[dict[bytes, bytes], list[Repair]]:
        """The texts of these entities and of all that they use, each after those that it uses."""
        texts: dict[bytes, bytes] = {}
        repairs: dict[Repair, None] = {}
        seen = set()
        path: list[tuple[bytes, Iterator[bytes]]] = [(b"", iter(names))]
        while path:
            name = next(path[-1][1], None)
            if name is None:
                if finished := path.pop()[0]:
                    texts[finished] = self.entities[finished]
            elif name not in seen:
                seen.add(name)
                if name in self.entities:
                    path.append((name, iter(references(self.entities[name]))))
                elif stand_in := self.stand_in(name):
                    texts[name], repair = stand_in
                    repairs |= {repair: None} if repair else {}
        return texts, list(repairs)


def references(text: bytes) -> Counter[bytes]:
    """Those to entities that are not predefined."""
    if not REFERENCE.search(text):
        return Counter()
    return Counter(filter(None, _SECTION_OR_REFERENCE.findall(text)))


def entity_declaration(name: bytes, text: bytes) -> bytes:
    return b"<!ENTITY %b %b>" % (name, quoted(text, b"&%"))


def quoted(text: bytes, special: bytes) -> bytes:
    """A literal on one line. If '&' is special, it must come first."""
    for byte in special + b'"\t\n\r':
        text = text.replace(bytes([byte]), b"&#%d;" % byte)
    return b'"%b"' % text


def _expansion(used: Counter[bytes], texts: dict[bytes, bytes]) -> int:
    sizes: dict[bytes, int] = {}

    def size_of(names: Counter[bytes]) -> int:
        return min(sum(sizes.get(name, 0) * count for name, count in names.items()), 2**62)

    for name, text in texts.items():
        sizes[name] = BYTES_PER_REFERENCE + len(text) + size_of(references(text))
    return size_of(used)
