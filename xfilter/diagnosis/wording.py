"""Small pieces of prose."""

from collections.abc import Iterable
from difflib import get_close_matches

MOST_SHOWN = 8


def counted(count: int, noun: str = "node") -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def shortened(text: str, length: int = 60) -> str:
    """On one line, and safe for a terminal."""
    text = text if len(text) <= length else text[: length - 3] + "..."
    return "".join(character if character.isprintable() else ascii(character)[1:-1] for character in text)


def quoted(text: str) -> str:
    return f"'{shortened(text)}'"


def listed(items: Iterable[str], total: int) -> str:
    shown = list(items)
    return ", ".join(shown) + (f" and {total - len(shown):,} more" if total > len(shown) else "")


def most_alike(wanted: str, choices: Iterable[str]) -> list[str]:
    """The choices that resemble the wanted text, whatever their case, the closest first."""
    by_key: dict[str, list[str]] = {}
    for choice in choices:
        by_key.setdefault(choice[:100].casefold(), []).append(choice)
    keys = get_close_matches(wanted[:100].casefold(), list(by_key), n=MOST_SHOWN)
    return [choice for key in keys for choice in by_key[key]]
