from collections.abc import Iterator

from xfilter.document.reader import Reader
from xfilter.document.sources import Source
from xfilter.document.tape import Tape
from xfilter.errors import DocumentError
from xfilter.limits import Limits
from xfilter.matching.registry import Registry, Request
from xfilter.results import Match, Node
from xfilter.routing import Answer, Budget

class Workspace:
    removals: int
    engines: frozenset[str]
    def selections(self) -> dict[str, list[Node]]: ...
    def answers(self, budget: Budget | None) -> dict[str, Answer]: ...
    def in_order(self) -> Iterator[Match]: ...

class Whole:
    def __init__(self, registry: Registry, limits: Limits) -> None: ...
    def ids(self, source: Source | Tape, reader: Reader, request: Request) -> list[str]: ...
    def counts(
        self, source: Source | Tape, reader: Reader, request: Request, after_stream: int | None = None
    ) -> dict[str, int]: ...
    def nodes(
        self,
        source: Source | Tape,
        reader: Reader,
        request: Request,
        repairs: list[str] | None = None,
        after_stream: int | None = None,
    ) -> Workspace: ...
    def each(
        self,
        documents: list[bytes],
        reader: Reader,
        request: Request,
        lines: list[int] | None,
        totals: dict[str, int] | None,
    ) -> list[tuple[int, list[Match] | DocumentError]]: ...
    def give_back(self, workspace: Workspace) -> None: ...
