"""Constants for queries: real ones, and look-alikes that are certain to match nothing in the samples.

A look-alike lies among the real values. It is a real value of another field, a real value of this field with a
character or two changed, or a band in the gap between two real numbers. An index cannot tell it by its form.
"""

import math
import re
import string
from bisect import bisect_left
from collections.abc import Callable, Sequence
from functools import cached_property
from random import Random

_LONGEST_LITERAL = 100
_PLAIN_NUMBER = re.compile(r"-?\d{1,10}(\.\d{1,6})?", re.ASCII)
_WORD = re.compile(r"\w{3,20}")
_BLANKS = re.compile(r"[ \t\r\n]+")
_TO_LOWER = str.maketrans(string.ascii_uppercase, string.ascii_lowercase)
_ALPHABETS = {
    letter: alphabet
    for alphabet in (string.digits, string.ascii_lowercase, string.ascii_uppercase)
    for letter in alphabet
}


def quoted(text: str) -> str:
    return f'"{text}"' if "'" in text else f"'{text}'"


def is_quotable(text: str) -> bool:
    """Whether a person could write it as a literal on one line."""
    return 0 < len(text) <= _LONGEST_LITERAL and text.isprintable() and not ("'" in text and '"' in text)


def is_number(text: str) -> bool:
    return _PLAIN_NUMBER.fullmatch(text) is not None


def words_of(text: str) -> list[str]:
    return _WORD.findall(text)


def lowered(text: str) -> str:
    return text.translate(_TO_LOWER)


def lowering(xpath: str) -> str:
    """XPath 1.0's only way to `lowered`."""
    return f"translate({xpath}, '{string.ascii_uppercase}', '{string.ascii_lowercase}')"


def ends_with(xpath: str, suffix: str) -> str:
    """As XPath 1.0 has to say it."""
    return f"substring({xpath}, string-length({xpath}) - {len(suffix) - 1}) = {quoted(suffix)}"


def trimmed(text: str) -> str:
    return _BLANKS.sub(" ", text).strip(" ")


def decimal(number: float) -> str:
    return f"{number:.4f}".rstrip("0").rstrip(".")


def altered(random: Random, text: str, first: int = 0) -> str:
    """One character from `first` on is replaced by another of its kind, or now and then one is added."""
    position = random.randrange(first, len(text))
    letter = random.choice(_ALPHABETS.get(text[position]) or text)
    return text[:position] + letter + text[position + (random.random() < 0.85) :]


class Values:
    """Every string-value that elements or attributes of one name have in the samples."""

    def __init__(self, texts: set[str]) -> None:
        self._texts = texts
        self._sorted = sorted(texts)
        self._joined = "\0".join(self._sorted)
        self.literals = [text for text in self._sorted if is_quotable(text)]
        self.words = sorted(set(words_of(self._joined)))
        self._numbers = sorted({number for text in texts if math.isfinite(number := _number(text))})
        self._plain_numbers = [text for text in self._sorted if is_number(text)]

    def absent_literal(self, random: Random, others: Sequence[str]) -> str:
        source = others if random.random() < 0.1 else self.literals
        return _altered_while(random, random.choice(source), self._texts.__contains__)

    def absent_word(self, random: Random, others: Sequence[str]) -> str:
        source = others if random.random() < 0.5 else self.words
        return _altered_while(random, random.choice(source), self._joined.__contains__)

    def absent_lowered_word(self, random: Random, others: Sequence[str]) -> str:
        source = others if random.random() < 0.5 else self.words
        return _altered_while(random, lowered(random.choice(source)), self._lowered.__contains__)

    def absent_trimmed(self, random: Random) -> str:
        return _altered_while(random, trimmed(random.choice(self.literals)) or "-", self._trimmed.__contains__)

    def absent_suffix(self, random: Random) -> str:
        suffix = suffix_of(random, random.choice(self.literals))
        return _altered_while(random, suffix, lambda text: self._reversed.starts_a_value(text[::-1]))

    def absent_prefix(self, random: Random) -> str:
        prefix = prefix_of(random, random.choice(self.literals))
        return _altered_while(random, prefix, self.starts_a_value, len(prefix) // 2)

    def absent_number(self, random: Random) -> str:
        text = random.choice(self._plain_numbers)
        while self._holds_number(float(text), float(text)):
            changed = altered(random, text)
            text = changed if is_number(changed) else random.choice(self._plain_numbers)
        return text

    def empty_band(self, random: Random) -> tuple[str, str]:
        while True:
            near = float(random.choice(self._plain_numbers))
            index = bisect_left(self._numbers, near) + random.choice((-1, 1))
            reach = abs(near) + 10
            neighbour = self._numbers[index] if 0 <= index < len(self._numbers) else math.copysign(math.inf, index)
            far = min(max(neighbour, near - reach), near + reach)
            low, high = map(decimal, sorted((random.uniform(near, far), random.uniform(near, far))))
            if low != high and not self._holds_number(float(low), float(high)):
                return low, high

    def starts_a_value(self, prefix: str) -> bool:
        index = bisect_left(self._sorted, prefix)
        return index < len(self._sorted) and self._sorted[index].startswith(prefix)

    @cached_property
    def _lowered(self) -> str:
        return lowered(self._joined)

    @cached_property
    def _trimmed(self) -> set[str]:
        return set(map(trimmed, self._texts))

    @cached_property
    def _reversed(self) -> "Values":
        return Values({text[-_LONGEST_LITERAL:][::-1] for text in self._texts})

    def _holds_number(self, low: float, high: float) -> bool:
        index = bisect_left(self._numbers, low)
        return index < len(self._numbers) and self._numbers[index] <= high


def prefix_of(random: Random, text: str) -> str:
    return text[: random.randint(min(3, len(text)), min(30, len(text)))]


def suffix_of(random: Random, text: str) -> str:
    return prefix_of(random, text[::-1])[::-1]


def band_around(random: Random, text: str) -> tuple[str, str]:
    number = float(text)
    width = abs(number) / 10 + 1
    return decimal(number - random.uniform(0.1, 1) * width), decimal(number + random.uniform(0.1, 1) * width)


def _altered_while(random: Random, text: str, is_present: Callable[[str], bool], first: int = 0) -> str:
    # Stopping at the first absent text would leave a short value with only a few look-alikes.
    while is_present(text) or random.random() < 0.3:
        text = altered(random, text, first)
    return text


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan
