"""What a webhook has yet to take, and what was given up: seeing it, and sending it again."""

from dataclasses import dataclass

from broker.store.database import Database
from broker.store.matchlog import queues
from broker.store.matchlog.history import PAGE_BYTES
from broker.store.matchlog.queues import PAGE_ROWS, Entry, Limit, Queue, QueueEdit, Size, given_up, waiting
from broker.store.matchlog.writing import open_lanes


@dataclass(frozen=True, slots=True)
class Backlog:
    waiting: int
    given_up: int
    dropped: int
    """Given up, and then no longer kept."""
    oldest: float | None
    """When the oldest that waits was matched."""
    error: str | None
    retry_at: float | None


def summarise(database: Database, webhook: str, owner: str | None) -> Backlog:
    """Of one owner, or of all."""
    whose, owners = ("", []) if owner is None else ("AND owner = ?", [owner])
    totals = f"SELECT coalesce(sum(entries), 0), coalesce(sum(dropped), 0) FROM xfilter_queues WHERE queue = ? {whose}"
    ((count, _),) = database.run(totals, [waiting(webhook), *owners])
    ((given_up_count, dropped),) = database.run(totals, [given_up(webhook), *owners])
    if not count:
        return Backlog(0, int(given_up_count), int(dropped), None, None, None)
    ((oldest,),) = database.run(
        "SELECT min((SELECT time FROM xfilter_log AS log WHERE log.queue = totals.queue AND log.owner = totals.owner "
        f"ORDER BY id LIMIT 1)) FROM xfilter_queues AS totals WHERE queue = ? {whose}",
        [waiting(webhook), *owners],
    )
    failing = database.run(
        f"SELECT error, due FROM xfilter_lanes WHERE webhook = ? {whose} AND error IS NOT NULL ORDER BY due LIMIT 1",
        [webhook, *owners],
    )
    error, retry_at = failing[0] if failing else (None, None)
    if retry_at is not None:
        pauses = database.run("SELECT pause_end FROM xfilter_senders WHERE webhook = ?", [webhook])
        retry_at = max([retry_at, *(end for (end,) in pauses)])
    return Backlog(int(count), int(given_up_count), int(dropped), oldest, error, retry_at)


def names(database: Database, owner: str | None) -> set[str]:
    """Of the destinations for which anything is kept."""
    whose, owners = ("", []) if owner is None else ("AND owner = ?", [owner])
    rows = database.run(f"SELECT DISTINCT queue FROM xfilter_queues WHERE entries > 0 {whose}", owners)
    return {queues.webhook_of(queue) for (queue,) in rows if queue != queues.HISTORY}


def page(database: Database, queue: Queue, after: int, limit: int) -> tuple[list[Entry], bool]:
    return queues.read(database, "queue = ? AND owner = ? AND id > ?", [*queue, after], Limit(PAGE_BYTES, limit))


def owners_with_given_up(database: Database, webhook: str) -> list[str]:
    rows = database.run("SELECT owner FROM xfilter_queues WHERE queue = ? AND entries > 0", [given_up(webhook)])
    return [owner for (owner,) in rows]


def requeue(database: Database, webhook: str, owner: str, after: int, lifetime: float, now: float) -> list[int]:
    """Put a page of what was given up back in its old place in the order. Gives the ids."""
    source, target = Queue(given_up(webhook), owner), Queue(waiting(webhook), owner)
    rows = database.run(
        "SELECT id, length(message), name FROM xfilter_log WHERE queue = ? AND owner = ? AND id > ? "
        "ORDER BY id LIMIT ?",
        [*source, after, PAGE_ROWS],
    )
    edit = QueueEdit(database, now)
    edit.move(source, [Size(number, size) for number, size, _ in rows], target, lifetime, None)
    edit.save()
    open_lanes(database, {(*target, name) for _, _, name in rows}, now)
    return [number for number, _, _ in rows]


def end_back_off(database: Database, webhook: str, owner: str | None, now: float) -> None:
    """Only for all owners at once does this also end a pause of the whole webhook."""
    whose, owners = ("", []) if owner is None else ("AND owner = ?", [owner])
    database.run(
        f"UPDATE xfilter_lanes SET due = ? WHERE webhook = ? AND due > ? {whose}", [now, webhook, now, *owners]
    )
    if owner is None:
        database.run("UPDATE xfilter_senders SET pause_end = 0 WHERE webhook = ?", [webhook])
