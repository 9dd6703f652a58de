"""Why a document is refused, in words that say what to do about it."""

import re
from typing import NamedTuple

from lxml.etree import ErrorTypes

from xfilter.errors import DocumentError, LimitExceeded


class Place(NamedTuple):
    line: int | None = None
    column: int | None = None


NOWHERE = Place()
GLIMPSE_BYTES = 2048
"""How much of the input is looked at to word a refusal."""
UNDECLARED_ENTITY = (ErrorTypes.ERR_UNDECLARED_ENTITY, ErrorTypes.WAR_UNDECLARED_ENTITY)
ONE_AT_A_TIME = "Give them one at a time: xfilter.records splits them."
RECORDS = "--records, or xfilter.records(skip_text=True), reads the documents among it."
_LENIENT = "Lenient mode (--lenient)"
_BARE_AMPERSAND = f"a bare '&' must be written '&amp;'. {_LENIENT} reads it as text."
_BAD_REFERENCE = f"a character reference is malformed, or names a character that XML forbids. {_LENIENT} mends it."
_CAUSES: dict[int, str] = {
    ErrorTypes.ERR_ENTITYREF_SEMICOL_MISSING: _BARE_AMPERSAND,
    ErrorTypes.ERR_INVALID_CHARREF: _BAD_REFERENCE,
    ErrorTypes.ERR_INVALID_DEC_CHARREF: _BAD_REFERENCE,
    ErrorTypes.ERR_INVALID_HEX_CHARREF: _BAD_REFERENCE,
    ErrorTypes.ERR_DOCUMENT_EMPTY: "this is not XML: a tag was expected here.",
    ErrorTypes.ERR_RESERVED_XML_NAME: "an XML declaration can only be the first thing in a document.",
    ErrorTypes.ERR_LT_IN_ATTRIBUTE: "a '<' in an attribute's value must be written '&lt;'. Is a quote missing?",
    ErrorTypes.ERR_GT_REQUIRED: "a tag does not end with '>'.",
    ErrorTypes.ERR_ENTITY_LOOP: "an entity refers to itself.",
}
_SECTIONS = {b"<!--": "a comment", b"<![CDATA[": "a CDATA section", b"<?": "'<?'", b"<!DOCTYPE": "the DOCTYPE"}


def error(place: Place, cause: str, kind: type[DocumentError] = DocumentError) -> DocumentError:
    line, column = place
    if line is None:
        return kind(cause)
    # libxml2's count of columns overflows on a line of 2 GB.
    if column is None or column < 1:
        return kind(f"line {line}: {cause}", line)
    return kind(f"line {line}, column {column}: {cause}", line, column)


def syntax(place: Place, code: int, message: str, inside: tuple[str, int] | None) -> DocumentError:
    """Word an error of libxml2's. `inside` is the name and line of the innermost open element."""
    if code == ErrorTypes.ERR_RESOURCE_LIMIT:
        if "amplification" in message:
            return bomb(place)
        cause = "the DTD is nested too deeply." if "depth" in message else _cause(code, message)
        return error(place, cause, LimitExceeded)
    if code == ErrorTypes.ERR_NAME_TOO_LONG:
        return error(place, "a name is longer than 10 million bytes.", LimitExceeded)
    if code == ErrorTypes.ERR_INVALID_ENCODING:
        return invalid_bytes(place, "UTF-8")
    if code == ErrorTypes.ERR_TAG_NAME_MISMATCH and inside:
        found = message.split()[-1]
        return error(place, f"</{found}> does not close <{inside[0]}>, which was opened on line {inside[1]}.")
    return error(place, _cause(code, message))


def _cause(code: int, message: str) -> str:
    if code == ErrorTypes.ERR_NAME_REQUIRED and "EntityRef" in message:
        return _BARE_AMPERSAND
    if code == ErrorTypes.ERR_NAME_REQUIRED and "StartTag" in message:
        return "a '<' that starts no tag must be written '&lt;'."
    if code in (ErrorTypes.ERR_INVALID_CHAR, ErrorTypes.ERR_CDATA_NOT_FINISHED):
        if "CharRef" in message:
            return _BAD_REFERENCE
        number = re.search(r"value (\d+)|(0x[0-9A-F]+)", message)
        character = f"U+{int(number[1] or number[2], 0):04X}" if number else "here"
        return f"XML forbids the control character {character}. {_LENIENT} replaces it."
    if code == ErrorTypes.NS_ERR_UNDEFINED_NAMESPACE:
        prefix = message.split()[2]
        return f"the namespace prefix '{prefix}' is not declared (xmlns:{prefix}). {_LENIENT} binds it."
    return _CAUSES.get(code) or f"{message.strip().splitlines()[0].rstrip('.: ')}."


def cut_short(end: Place, inside: tuple[str, int] | None, unparsed: bytes, unparsed_line: int) -> DocumentError:
    section = next((name for start, name in _SECTIONS.items() if unparsed.startswith(start)), None)
    if section is None and inside is None:
        return error(end, "the document is cut short: it has no root element.")
    what, line = (f"<{inside[0]}>", inside[1]) if inside and section is None else (section, unparsed_line)
    return error(end, f"the document is cut short: {what}, opened on line {line}, is never closed.")


def trailing_rubbish(place: Place) -> DocumentError:
    return error(place, f"something follows the end of the root element. {_LENIENT} ignores it.")


def second_document(place: Place) -> DocumentError:
    return error(place, f"a second document follows the first. {ONE_AT_A_TIME}")


def empty() -> DocumentError:
    return DocumentError("the document is empty.", 1, 1)


def broken_doctype(place: Place, cause: str, needed_for: str = "", *, can_skip: bool = False) -> DocumentError:
    if needed_for:
        return error(place, f"the DOCTYPE is broken, and the document needs it for {needed_for}: {cause}")
    advice = f" {_LENIENT} passes over it, if the document uses nothing from it." if can_skip else ""
    return error(place, f"the DOCTYPE is broken: {cause}{advice}")


def is_mendable(fault: DocumentError) -> bool:
    return _LENIENT in str(fault)


def quoted_name(message: str) -> str:
    """The name that a message of libxml2's is about."""
    name = re.search(r"'(.*)'|%(.*);", message)
    return (name[1] or name[2]) if name else ""


def invalid_bytes(place: Place, encoding: str) -> DocumentError:
    cause = f"the bytes here are not valid in the encoding {encoding}. Declare the document's true encoding."
    return error(place, f"{cause} {_LENIENT} guesses it.")


def unknown_encoding(place: Place, name: str) -> DocumentError:
    return error(place, f"the declared encoding {name!r} is unknown. {_LENIENT} guesses one.")


def unknown_entity(place: Place, name: str) -> DocumentError:
    cause = f"the entity '&{name};' is not one of HTML's or declared in the document, and no external DTD is read."
    return error(place, f"{cause} {_LENIENT} keeps it as text.")


def external_entity(place: Place, name: str) -> DocumentError:
    return error(place, f"'{name}' is an external entity, and nothing outside the document is ever read.")


def too_large(place: Place, limit: int, what: str = "the document") -> DocumentError:
    return error(place, f"{what} is larger than the limit of {limit:,} bytes (max_document_bytes).", LimitExceeded)


def bomb(place: Place) -> DocumentError:
    return error(place, "entities expand far beyond the document's own size.", LimitExceeded)


def expands_too_far(place: Place, limit: int) -> DocumentError:
    return too_large(place, limit, "with its entities expanded, the document")


def too_deep(place: Place, limit: int) -> DocumentError:
    return error(place, f"elements are nested deeper than the limit of {limit:,} levels (max_depth).", LimitExceeded)
