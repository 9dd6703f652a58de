"""The streams of XML in a source."""

from collections.abc import Iterator
from typing import NamedTuple

from xfilter.document.compression import unpacked
from xfilter.document.sources import Source, chunks


class Member(NamedTuple):
    name: str | None
    pieces: Iterator[bytes]


def members(source: Source) -> Iterator[Member]:
    yield Member(None, unpacked(chunks(source)))
