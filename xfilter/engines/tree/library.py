"""What the compiled evaluator borrows from Python, through `library_calls.cpp`: Unicode's data, and RE2.

Texts are UTF-8. The evaluator keeps the tables, so it asks for each once.
"""

import sys
import unicodedata
from array import array
from functools import cache
from itertools import groupby
from typing import Any, Literal

PAGE_SIZE = 256
SEPARATOR, LETTER, MARK, UNSPACED, IGNORED = range(5)

_UNSPACED_SCRIPTS = (
    "CJK ", "IDEOGRAPHIC ", "HIRAGANA ", "HENTAIGANA ", "KATAKANA", "HALFWIDTH KATAKANA", "BOPOMOFO ", "YI ", "THAI ",
    "LAO ", "KHMER ", "MYANMAR ", "TIBETAN ", "TAI THAM ", "TAI LE ", "NEW TAI LUE ", "TAI VIET ", "JAVANESE ",
    "BALINESE ",
)  # fmt: skip
_LAST_CASED = 0x1FFFF
# Planes 4 to 13 are empty, and 15 and 16 are for private use. Asking about each of their characters would be slow.
_UNIFORM = (range(0x40000, 0xE0000), range(0xE1000, 0xF0000), range(0xF0000, 0xFFFFE), range(0x100000, 0x10FFFE))


def page(number: int) -> bytes:
    """For each character: its part in words, two combining classes, and four texts with a length before each."""
    characters = map(chr, range(number * PAGE_SIZE, (number + 1) * PAGE_SIZE))
    return b"".join(map(_record, characters))


def _record(character: str) -> bytes:
    parts = unicodedata.normalize("NFD", character)
    forms = character.lower(), character.upper(), _fold(character), _caseless(character)
    head = bytes([_part_in_words(character), unicodedata.combining(parts[0]), unicodedata.combining(parts[-1])])
    return head + b"".join(bytes([len(form)]) + form for form in (form.encode(errors="replace") for form in forms))


def _part_in_words(character: str) -> int:
    category, name = unicodedata.category(character), unicodedata.name(character, "")
    if "VARIATION SELECTOR" in name:
        return IGNORED
    if category[0] not in "LM" and category not in ("Nd", "Nl"):
        return SEPARATOR
    if name.startswith(_UNSPACED_SCRIPTS):
        return UNSPACED
    return MARK if category[0] == "M" else LETTER


def _fold(character: str) -> str:
    """The one character that stands for all that differ from it only in case."""
    upper = character.upper()
    return (upper if len(upper) == 1 else character).lower()[0]


def _caseless(text: str) -> str:
    """The form for canonical caseless matching: the Unicode Standard, section 3.13, D145."""
    return unicodedata.normalize("NFD", unicodedata.normalize("NFD", text).casefold())


def caseless(text: bytes) -> bytes:
    return _caseless(text.decode()).encode()


def normalized(form: Literal["NFC", "NFD", "NFKC", "NFKD"], text: bytes) -> bytes:
    return unicodedata.normalize(form, text.decode()).encode()


def case_pairs() -> bytes:
    """Each character that folds to another, and that other."""
    characters = "".join(map(chr, range(_LAST_CASED)))
    pages = (characters[start : start + PAGE_SIZE] for start in range(0, len(characters), PAGE_SIZE))
    pairs = ((ord(each), ord(_fold(each))) for page in pages if page.lower() != page.upper() for each in page)
    return array("I", [code for pair in pairs if pair[0] != pair[1] for code in pair]).tobytes()


def category_ranges(prefix: str) -> bytes:
    """The first and last character of each run whose general category starts so."""
    ends = (end for name, first, last in _category_runs() if name.startswith(prefix) for end in (first, last))
    return array("I", ends).tobytes()


@cache
def _category_runs() -> list[tuple[str, int, int]]:
    runs, first = [], 0
    for uniform in (*_UNIFORM, range(sys.maxunicode, sys.maxunicode + 1)):
        for name, run in groupby(map(unicodedata.category, map(chr, range(first, uniform.start)))):
            after = first + len(list(run))
            runs.append((name, first, after - 1))
            first = after
        runs.append((unicodedata.category(chr(first)), first, uniform[-1]))
        first = uniform.stop
    return runs


def compiled(source: bytes) -> Any:
    """RE2's object, or None if its program would be too large."""
    import re2  # Few users need it, and it takes a while to load.

    options = re2.Options()
    options.log_errors = False
    try:
        return re2.compile(source, options)
    except re2.error:
        return None
