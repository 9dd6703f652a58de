"""XML 1.1's references to control characters, which libxml2 refuses.

Such a reference is disguised as one to an entity, of the same width so that columns stay true. That entity's text is
an escape, which is undone on the way to the tape.
"""

import re

_DISGUISE = "\u02ad".encode()  # a letter, in the place of '#'
_ESCAPE = "\U0010fffe".encode()  # a noncharacter, which Unicode reserves for such uses
_CONTROL = rb"(?:0*(?:[1-8]|1[124-9]|2[0-9]|3[01])|x0*(?:[1-8BCEFbcef]|1[0-9A-Fa-f]));"
SECTION = rb"<!--.*?(?:-->|\Z)|<!\[CDATA\[.*?(?:]]>|\Z)|<\?.*?(?:\?>|\Z)"
"""Where an ampersand starts no reference."""
_SECTION_OR_CONTROL = re.compile(rb"%b|&#(%b)" % (SECTION, _CONTROL), re.DOTALL)
_DISGUISED = re.compile(rb"%b(x?)([0-9A-Fa-f]+)" % _DISGUISE)
_ESCAPED = re.compile(rb"%b([A-_])" % _ESCAPE)


def disguise_controls(text: bytes) -> bytes:
    return _SECTION_OR_CONTROL.sub(lambda found: b"&" + _DISGUISE + found[1] if found[1] else found[0], text)


def escaped_control(entity_name: bytes) -> str | None:
    """The text of the entity, if it is a disguise."""
    found = _DISGUISED.fullmatch(entity_name)
    code = int(found[2], 16 if found[1] else 10) if found else 0
    return _ESCAPE.decode() + chr(0x40 + code) if 0 < code < 0x20 else None


def restore_controls(value: bytes) -> bytes:
    return _ESCAPED.sub(lambda found: bytes([found[1][0] - 0x40]), value)
