"""Read a DOCTYPE, which is parsed once and by itself, with options under which nothing that it names is opened."""

import re
from itertools import starmap

from lxml import etree
from lxml.etree import ErrorTypes

from xfilter.document import refusals
from xfilter.document.fallback.copier import declared_entities
from xfilter.document.fallback.declarations import REFERENCE, Declarations, entity_declaration, references
from xfilter.document.fallback.replay import STAND_IN_ROOT, Position, is_about_stand_in, true_place
from xfilter.document.parsing import Parsed, parse
from xfilter.document.refusals import Place
from xfilter.errors import DocumentError, LimitExceeded

_LITERAL = rb""""[^"]*+"|'[^']*+'"""
_SUBSET_START = re.compile(rb"""\s*<!DOCTYPE(?:[^\["'>]|%b)*+\[""" % _LITERAL)
_SUBSET_END = re.compile(rb"]\s*>(?=\s*<[^!\s]|\s*<!--|\s*\Z)")
_PARAMETER = re.compile(rb"%([\w.:\x80-\xff-]++);")
_PARAMETER_IN_SUBSET = re.compile(rb"<!--.*?(?:-->|\Z)|<\?.*?(?:\?>|\Z)|%b|%b" % (_LITERAL, _PARAMETER.pattern), re.S)
_ENTITY_NAME = re.compile(rb"<!ENTITY\s+([^\s%]++)")
_ATTRIBUTE_LIST = re.compile(rb"""<!ATTLIST\s+([^\s<>]++)((?:"[^<"]*+"|'[^<']*+'|[^<>])*+)""")
_DEFAULT = re.compile(
    rb"""(?<!\S)([^\s"']++)\s++(?:NOTATION\s*+\([^()]*+\)|\w++|\([^()]*+\))\s++(?:#FIXED\s++)?(%b)""" % _LITERAL
)
_START_TAG = re.compile(rb"""<([^\s<>/!?]++)((?:[^<>"']|"[^<"]*+"|'[^<']*+')*+)""")


class BrokenSubset(Exception):
    """A fault in the declarations, which the rest of the document may not need."""

    def __init__(self, place: Place, cause: str) -> None:
        super().__init__(cause)
        self.place = place
        self.cause = cause


def read_doctype(text: bytes, start: Position, declarations: Declarations) -> None:
    opening, replay, stand_ins = _SUBSET_START.match(text), b"\n", {}
    parsed, faults = _parse(replay, text)
    if faults and opening and faults[0].type in refusals.UNDECLARED_ENTITY:
        # An attribute's default may use one of HTML's entities.
        undeclared = set(REFERENCE.findall(text)).difference(_ENTITY_NAME.findall(text))
        stand_ins = {name: found[0] for name in undeclared if (found := declarations.stand_in(name))}
        replay = b"<!DOCTYPE r [%b\n" % b"".join(starmap(entity_declaration, stand_ins.items()))
        start, text = start.after(opening[0]), text[opening.end() :]
        parsed, faults = _parse(replay, text)
    if parsed.root is not None and (external := _external_parameter(parsed.root, text)):
        raise refusals.external_entity(Place(*start.after(text[: external[1]])), external[0].decode())
    if faults:
        raise _worded(faults[0], true_place(faults[0], replay, start, text), text, opening is not None)
    assert parsed.root is not None
    declarations.take_from(parsed.root, stand_ins, _written_defaults(text))


def _parse(replay: bytes, text: bytes) -> tuple[Parsed, list[etree._LogEntry]]:
    parsed = parse(replay + text + STAND_IN_ROOT, expand=False)
    return parsed, [fault for fault in parsed.faults + parsed.faults_at_end if not is_about_stand_in(fault)]


def _written_defaults(text: bytes) -> dict[bytes, dict[bytes, bytes]]:
    """The literals of what look like attribute defaults, by element and attribute."""
    defaults: dict[bytes, dict[bytes, bytes]] = {}
    for element, attributes in _ATTRIBUTE_LIST.findall(text):
        for name, literal in _DEFAULT.findall(attributes):
            defaults.setdefault(element, {}).setdefault(name, literal)
    return defaults


def _worded(fault: etree._LogEntry, place: Place, text: bytes, has_subset: bool) -> Exception:
    name = refusals.quoted_name(fault.message)
    if fault.type == ErrorTypes.ERR_ENTITY_IS_EXTERNAL:
        return refusals.external_entity(place, name)
    if fault.type in refusals.UNDECLARED_ENTITY and f"%{name};".encode() not in text:
        return refusals.unknown_entity(place, name)
    error = refusals.syntax(refusals.NOWHERE, fault.type, fault.message, None)
    # What lenient mode mends in any text is no reason to give up the DTD.
    if not has_subset or isinstance(error, LimitExceeded) or refusals.is_mendable(error):
        return refusals.error(place, str(error), type(error))
    return BrokenSubset(place, str(error))


def _external_parameter(root: etree._Element, text: bytes) -> tuple[bytes, int] | None:
    """The first one that is used, which libxml2 skips without a word, and the end of the reference that leads to it."""
    parameters = {name: value for name, is_parameter, value in declared_entities(root) if is_parameter}
    if None not in parameters.values():
        return None
    for reference in _PARAMETER_IN_SUBSET.finditer(text):
        names = [reference[1]]
        while names:
            name = names.pop()
            if (value := parameters.pop(name, b"")) is None:
                return name, reference.end()
            names += _PARAMETER.findall(value)
    return None


class SkippedSubset:
    """What a broken subset seems to declare. A document that uses any of it cannot be read without it."""

    def __init__(self, text: bytes, place: Place, cause: str) -> None:
        self._place = place
        self._cause = cause
        self.entities: set[bytes] = set(_ENTITY_NAME.findall(text))
        self._defaults = _written_defaults(text)

    @staticmethod
    def length_in(text: bytes) -> int | None:
        """Its quotes may not pair up, so the end is sought without regard to them."""
        end = _SUBSET_END.search(text)
        return end and end.end()

    def check(self, text: bytes) -> None:
        for name in references(text):
            if name in self.entities:
                raise self._needed_for(f"the entity '&{name.decode(errors='replace')};'")
        if not self._defaults:
            return
        for element, attributes in _START_TAG.findall(text):
            for name in self._defaults.get(element, ()):
                if not re.search(rb"\s%b\s*=" % re.escape(name), attributes):
                    raise self._needed_for(f"the default of the attribute '{name.decode(errors='replace')}'")

    def _needed_for(self, what: str) -> DocumentError:
        return refusals.broken_doctype(self._place, self._cause, what)
