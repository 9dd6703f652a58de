"""Which offset of each partition may be committed. No I/O.

Records are finished in any order, and a committed offset stands for all before it. So it is the lowest offset that
is still open, or else the one after the last that was taken:

    taken  7 8 9 10 11      open  9 11      commit 9

A partition's open records are kept through a rebalance. If it comes back to this worker, an offset is then still not
committed past a record that was taken the first time and is not finished.
"""

from dataclasses import dataclass, field
from itertools import count
from typing import NamedTuple

MAX_RECORDS = 4000
MAX_BYTES = 32 * 2**20
"""What one topic may have open."""


class OpenRecord(NamedTuple):
    offset: int
    size: int
    written: float


@dataclass(slots=True, eq=False)
class Partition:
    topic: "Topic"
    number: int
    open: dict[int, OpenRecord] = field(default_factory=dict)
    """By serial number, since a rebalance can bring an offset a second time."""
    next_offset: int | None = None
    stored: int | None = None
    is_assigned: bool = False
    end: int | None = None
    """The offset after its last record, when that was last heard."""

    @property
    def committable(self) -> int | None:
        return min((record.offset for record in self.open.values()), default=self.next_offset)


Receipt = tuple[Partition, int]


class Topic:
    def __init__(self, name: str) -> None:
        self.name = name
        self.partitions: dict[int, Partition] = {}
        self._records = self._bytes = 0
        self._serials = count()

    def partition(self, number: int) -> Partition:
        if number not in self.partitions:
            self.partitions[number] = Partition(self, number)
        return self.partitions[number]

    @property
    def assigned(self) -> list[Partition]:
        return [partition for partition in self.partitions.values() if partition.is_assigned]

    @property
    def fullness(self) -> float:
        return max(self._records / MAX_RECORDS, self._bytes / MAX_BYTES)

    @property
    def backlog(self) -> int:
        """The records that are open, and those behind them."""
        known = [(one.end, one.next_offset) for one in self.assigned]
        return self._records + sum(max(0, end - taken) for end, taken in known if end is not None and taken is not None)

    @property
    def oldest(self) -> float | None:
        """When the longest-open record was written."""
        firsts = (next(iter(one.open.values())) for one in self.partitions.values() if one.open)
        return min((record.written for record in firsts), default=None)

    def take(self, partition: Partition, record: OpenRecord) -> Receipt:
        partition.open[serial := next(self._serials)] = record
        self._records += 1
        self._bytes += record.size
        return partition, serial

    def finish(self, partition: Partition, serial: int) -> None:
        self._records -= 1
        self._bytes -= partition.open.pop(serial).size
