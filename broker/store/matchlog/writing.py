"""How matches enter the log, and how they leave it when their time is up."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from broker.store.database import Database, select_in
from broker.store.matchlog.queues import PAGE_ROWS, Limit, Queue, QueueEdit, Size, given_up, webhook_of


class Retention(NamedTuple):
    """Which of its owner's queues a match joins, and on what terms."""

    queue: str
    seconds: float
    limit: Limit
    error: str | None = None


class Addition(NamedTuple):
    retention: Retention
    key: str
    """`<owner>/<name>`."""
    message: bytes
    time: float | None = None
    """The entry's time, if it is not that of its logging. Its retention runs from the logging either way."""


def last_ids(database: Database, owners: Iterable[str]) -> dict[str, int]:
    owners = list(owners)
    return dict.fromkeys(owners, 0) | dict(select_in(database, "SELECT * FROM xfilter_log_ids WHERE owner", owners))


def append(database: Database, additions: Sequence[Addition], now: float) -> dict[Queue, int]:
    """A queue that passes its limit loses its oldest entries. Gives how many were given up."""
    ids = last_ids(database, {addition.key.partition("/")[0] for addition in additions})
    rows = []
    sizes: dict[tuple[Retention, str], list[int]] = defaultdict(list)
    for retention, key, message, time in additions:
        owner, _, name = key.partition("/")
        ids[owner] += 1
        expires = now + retention.seconds
        rows.append((retention.queue, owner, ids[owner], name, time or now, expires, retention.error, message))
        sizes[retention, owner].append(len(message))
    database.insert("xfilter_log", rows)
    database.insert("xfilter_log_ids", list(ids.items()), "(owner) DO UPDATE SET last_id = excluded.last_id")
    open_lanes(database, {(queue, owner, name) for queue, owner, _, name, *_ in rows if _is_waiting(queue)}, now)

    limits = {Queue(retention.queue, owner): retention.limit for retention, owner in sizes}
    edit = QueueEdit(database, now, limits)
    for (retention, owner), added in sizes.items():
        queue = Queue(retention.queue, owner)
        edit.totals(queue).entries += len(added)
        edit.totals(queue).bytes += sum(added)
        if retention.error:
            edit.given_up[queue] += len(added)
    for queue, limit in limits.items():
        if excess := edit.excess(queue, limit):
            _retire(edit, queue, excess, "the backlog was full")
            if _is_waiting(queue.name):
                overflow = Queue(given_up(webhook_of(queue.name)), queue.owner)
                edit.drop(overflow, edit.excess(overflow, limit))
    edit.save()
    return edit.given_up


def open_lanes(database: Database, subscriptions: Iterable[tuple[str, str, str]], now: float) -> None:
    """For each waiting queue, owner and name. A lane that is open already keeps its place and its back-off."""
    lanes = [(webhook_of(queue), owner, name, now, 0, None) for queue, owner, name in subscriptions]
    database.insert("xfilter_lanes", lanes, "DO NOTHING")


def has_expired(database: Database, now: float) -> bool:
    return bool(database.run("SELECT 1 FROM xfilter_log WHERE expires <= ? ORDER BY expires LIMIT 1", [now]))


def expire(database: Database, now: float) -> dict[Queue, int]:
    """Retire a page of the entries whose time is up. Gives how many were given up."""
    expired = defaultdict(list)
    for queue, owner, *size in database.run(
        "SELECT queue, owner, id, length(message) FROM xfilter_log WHERE expires <= ? ORDER BY expires LIMIT ?",
        [now, PAGE_ROWS],
    ):
        expired[Queue(queue, owner)].append(Size(*size))
    edit = QueueEdit(database, now, expired)
    for queue, sizes in expired.items():
        _retire(edit, queue, sizes, "it was not delivered within give_up_after")
    edit.save()
    return edit.given_up


def _retire(edit: QueueEdit, queue: Queue, sizes: list[Size], reason: str) -> None:
    if _is_waiting(queue.name):
        edit.give_up(queue, sizes, reason)
    else:
        edit.drop(queue, sizes)


def _is_waiting(queue: str) -> bool:
    return queue.startswith("waiting:")
