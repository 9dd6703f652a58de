"""The ways in which reading can depart from the XML specification. The values are labels for metrics."""

from enum import StrEnum


class Repair(StrEnum):
    # The document has one reading.
    BLANK_START = "blank-start"
    HTML_ENTITY = "html-entity"
    SUPERSET_ENCODING = "superset-encoding"
    MISLABELLED_UNICODE = "mislabelled-unicode"
    TRAILING_NUL = "trailing-nul"
    # Guesses, made in lenient mode only.
    BARE_AMPERSAND = "bare-ampersand"
    UNKNOWN_ENTITY = "unknown-entity"
    CHARACTER_REFERENCE = "character-reference"
    CONTROL_CHARACTER = "control-character"
    UNDECLARED_PREFIX = "undeclared-prefix"
    GUESSED_ENCODING = "guessed-encoding"
    INVALID_BYTES = "invalid-bytes"
    BROKEN_DTD = "broken-dtd"
    TRAILING_RUBBISH = "trailing-rubbish"


def note(repairs: list[str] | None, repair: Repair) -> None:
    """Record each kind once, so that the list stays short on an endless stream."""
    if repairs is not None and repair not in repairs:
        repairs.append(repair.value)
