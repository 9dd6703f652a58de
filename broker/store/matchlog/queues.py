"""Entries, and the queues that hold them. Every change goes through here, which keeps each queue's totals true."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import astuple, dataclass
from itertools import accumulate, takewhile
from typing import NamedTuple

from broker.store.database import Database, chunks, marks, select_in

HISTORY = "history"
GIVEN_UP_SECONDS = 7 * 86400
"""How long a match that was given up can be sent again."""
PAGE_ROWS = 2000


def waiting(webhook: str) -> str:
    return f"waiting:{webhook}"


def given_up(webhook: str) -> str:
    return f"given_up:{webhook}"


def webhook_of(queue: str) -> str:
    return queue.partition(":")[2]


class Queue(NamedTuple):
    name: str
    owner: str


class Limit(NamedTuple):
    bytes: int
    entries: int = 2**62


class Entry(NamedTuple):
    id: int
    owner: str
    name: str
    time: float
    error: str | None
    message: bytes

    @property
    def key(self) -> str:
        return f"{self.owner}/{self.name}"

    @property
    def identity(self) -> str:
        """Unlike the id, it is not used again by a new store, or one that was restored."""
        return f"{self.key}/{self.id}/{self.time!r}"


class Size(NamedTuple):
    id: int
    bytes: int


@dataclass(slots=True)
class Totals:
    entries: int = 0
    bytes: int = 0
    dropped: int = 0
    highest_dropped: int = 0


def totals_of(database: Database, queues: Iterable[Queue]) -> dict[Queue, Totals]:
    totals = {queue: Totals() for queue in queues}
    owners = defaultdict(list)
    for name, owner in totals:
        owners[name].append(owner)
    for name in owners:
        rows = select_in(database, "SELECT * FROM xfilter_queues WHERE queue = ? AND owner", owners[name], [name])
        totals |= {Queue(name, owner): Totals(*numbers) for _, owner, *numbers in rows}
    return totals


def read(
    database: Database, condition: str, values: Sequence[object], limit: Limit, *, newest_first: bool = False
) -> tuple[list[Entry], bool]:
    """The first entries of one queue that meet the condition, and whether there are more. One always fits."""
    rows = f"FROM xfilter_log WHERE {condition}"
    order = "ORDER BY id DESC" if newest_first else "ORDER BY id"
    sizes = database.run(f"SELECT id, length(message) {rows} {order} LIMIT ?", [*values, limit.entries + 1])
    if not sizes:
        return [], False
    running_totals = accumulate(size for _, size in sizes[: limit.entries])
    count = max(1, len(list(takewhile(lambda total: total <= limit.bytes, running_totals))))
    # By their ids, since the queue may have changed between the two statements.
    ends = sorted([sizes[0][0], sizes[count - 1][0]])
    found = database.run(
        f"SELECT id, owner, name, time, error, message {rows} AND id BETWEEN ? AND ? {order}", [*values, *ends]
    )
    return list(map(Entry._make, found)), count < len(sizes)


def among(ids: Sequence[int]) -> tuple[str, list[object]]:
    """A condition and its values. Without the range, PostgreSQL may read all of a queue that has just grown."""
    return f"id BETWEEN ? AND ? AND id IN ({marks(len(ids))})", [min(ids), max(ids), *ids]


class QueueEdit:
    """One transaction's changes. They are complete once saved."""

    def __init__(self, database: Database, now: float, queues: Iterable[Queue] = ()) -> None:
        """Naming the queues that will change saves a look-up for each."""
        self.given_up: dict[Queue, int] = defaultdict(int)
        """How many entries each queue has gained by `give_up`."""
        self._database = database
        self._now = now
        self._totals = totals_of(database, queues)

    def totals(self, queue: Queue) -> Totals:
        if queue not in self._totals:
            self._totals |= totals_of(self._database, [queue])
        return self._totals[queue]

    def sizes(
        self, queue: Queue, condition: str = "TRUE", values: Sequence[object] = (), most: int = PAGE_ROWS
    ) -> list[Size]:
        """Of the oldest entries that meet the condition."""
        rows = self._database.run(
            f"SELECT id, length(message) FROM xfilter_log WHERE queue = ? AND owner = ? AND {condition} "
            "ORDER BY id LIMIT ?",
            [*queue, *values, most],
        )
        return list(map(Size._make, rows))

    def excess(self, queue: Queue, limit: Limit) -> list[Size]:
        """The oldest entries, without which the queue is within its limit. Never its only one."""
        totals = self.totals(queue)
        entries, size = totals.entries, totals.bytes
        found: list[Size] = []
        while entries > 1 and (entries > limit.entries or size > limit.bytes):
            about_enough = max(entries - limit.entries, (size - limit.bytes) * entries // size) + 8
            oldest = self.sizes(queue, "id > ?", [found[-1].id if found else 0], about_enough)
            for one in oldest:
                if entries > 1 and (entries > limit.entries or size > limit.bytes):
                    found.append(one)
                    entries, size = entries - 1, size - one.bytes
            if not oldest:
                break
        return found

    def remove(self, queue: Queue, sizes: Sequence[Size]) -> None:
        self._change(queue, sizes, "DELETE FROM xfilter_log", [])

    def drop(self, queue: Queue, sizes: Sequence[Size]) -> None:
        """Remove entries that someone may miss."""
        self.remove(queue, sizes)
        totals = self.totals(queue)
        totals.dropped += len(sizes)
        totals.highest_dropped = max([totals.highest_dropped, *(one.id for one in sizes)])

    def move(self, queue: Queue, sizes: Sequence[Size], to: Queue, lifetime: float, error: str | None) -> None:
        update = "UPDATE xfilter_log SET queue = ?, expires = ?, error = ?"
        self._change(queue, sizes, update, [to.name, self._now + lifetime, error])
        self.totals(to).entries += len(sizes)
        self.totals(to).bytes += sum(one.bytes for one in sizes)

    def give_up(self, queue: Queue, sizes: Sequence[Size], error: str) -> None:
        if sizes:
            to = Queue(given_up(webhook_of(queue.name)), queue.owner)
            self.move(queue, sizes, to, GIVEN_UP_SECONDS, error)
            self.given_up[to] += len(sizes)

    def save(self) -> None:
        self._database.insert(
            "xfilter_queues",
            [(*queue, *astuple(totals)) for queue, totals in self._totals.items()],
            "(queue, owner) DO UPDATE SET entries = excluded.entries, bytes = excluded.bytes, "
            "dropped = excluded.dropped, highest_dropped = excluded.highest_dropped",
        )

    def _change(self, queue: Queue, sizes: Sequence[Size], statement: str, values: list[object]) -> None:
        for ids in chunks([one.id for one in sizes]):
            condition, choices = among(ids)
            self._database.run(
                f"{statement} WHERE queue = ? AND owner = ? AND {condition}", [*values, *queue, *choices]
            )
        self.totals(queue).entries -= len(sizes)
        self.totals(queue).bytes -= sum(one.bytes for one in sizes)
