from enum import IntEnum
from typing import Any

from lxml import etree

from xfilter.engines.tree import TreeQuery
from xfilter.index.subscriptions import Index

class Wanted(IntEnum):
    IDS = ...
    COUNTS = ...
    NODES = ...

class WholeDocuments:
    joined: bool
    def __init__(self, index: Index) -> None: ...
    def run(
        self, root: etree._Element, wanted: Wanted, after_stream: int | None = None
    ) -> tuple[Any, list[tuple[list[str], TreeQuery]]]: ...
    def take_work(self, reset: bool) -> dict[str, int]: ...
