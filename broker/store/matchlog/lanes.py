"""Whose turn it is at a webhook.

A subscription with matches waiting has a lane, which is due when its back-off ends. Lanes take turns in the order in
which they fall due, and a turn sends a lane's oldest entries one by one. One worker at a time sends to a webhook,
under a lease, which is what keeps that order in a group.
"""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from broker.store.database import Database
from broker.store.matchlog import queues
from broker.store.matchlog.queues import Entry, Limit, Queue, QueueEdit, given_up, waiting

LEASE_SECONDS = 8.0
TURN = Limit(bytes=2**20, entries=32)


class Lane(NamedTuple):
    owner: str
    name: str


@dataclass(slots=True)
class Turn:
    """The sender fills in how it went."""

    lane: Lane
    entries: list[Entry]
    failures: int
    """In a row, with those of earlier turns."""
    error: str | None
    delivered: list[int] = field(default_factory=list)
    refused: int | None = None
    """The id of an entry to give up."""
    retry_at: float = 0.0
    pause_end: float = 0.0
    """Until when every lane must leave the webhook alone."""


class Exchange(NamedTuple):
    """What a sender tells the store, and asks of it."""

    webhook: str
    worker: str
    finished: Sequence[Turn]
    busy: Collection[Lane]
    wanted: int


class Grant(NamedTuple):
    turns: list[Turn]
    lease_end: float
    """In the past if the worker may not send."""
    given_up: dict[Queue, int]


def next_due(database: Database, webhook: str, worker: str, busy: Collection[Lane]) -> float:
    """When the worker could next be granted a turn."""
    due = [due for _, due, _, _ in _first_lanes(database, webhook, busy, 1)]
    holder, lease_end, pause_end = _sender(database, webhook)
    return max(*due, pause_end, 0 if holder == worker else lease_end) if due else math.inf


def exchange(database: Database, request: Exchange, now: float) -> Grant:
    """Record the finished turns, and grant new ones."""
    webhook = request.webhook
    edit = QueueEdit(database, now)
    for turn in request.finished:
        _record(database, edit, webhook, turn, now)
    if request.finished:
        edit.save()
    holder, lease_end, pause_end = _sender(database, webhook)
    pause_end = max([pause_end, *(turn.pause_end for turn in request.finished)])
    turns = []
    if holder == request.worker or lease_end <= now:
        if pause_end <= now:
            turns = _grant(database, request, now)
        holder, lease_end = request.worker, now + LEASE_SECONDS if turns or request.busy else 0.0
    database.insert(
        "xfilter_senders",
        [(webhook, holder, lease_end, pause_end)],
        "(webhook) DO UPDATE SET worker = excluded.worker, lease_end = excluded.lease_end, "
        "pause_end = excluded.pause_end",
    )
    return Grant(turns, lease_end if holder == request.worker else 0.0, edit.given_up)


def _record(database: Database, edit: QueueEdit, webhook: str, turn: Turn, now: float) -> None:
    queue = Queue(waiting(webhook), turn.lane.owner)
    if turn.delivered:
        these = queues.among(turn.delivered)
        found = edit.sizes(queue, *these)
        edit.remove(queue, found)
        if len(found) < len(turn.delivered):
            # The backlog overflowed while they were on their way.
            overflow = Queue(given_up(webhook), turn.lane.owner)
            edit.remove(overflow, edit.sizes(overflow, *these))
    if turn.refused is not None:
        edit.give_up(queue, edit.sizes(queue, "id = ?", [turn.refused]), turn.error or "refused")
    if edit.sizes(queue, "name = ?", [turn.lane.name], most=1):
        database.run(
            "UPDATE xfilter_lanes SET due = ?, failures = ?, error = ? WHERE webhook = ? AND owner = ? AND name = ?",
            [max(now, turn.retry_at), turn.failures, turn.error, webhook, *turn.lane],
        )
    else:
        _close(database, webhook, turn.lane)


def _grant(database: Database, request: Exchange, now: float) -> list[Turn]:
    turns = []
    for lane, due, failures, error in _first_lanes(database, request.webhook, request.busy, request.wanted):
        if due > now:
            break
        values = [waiting(request.webhook), *lane]
        entries, _ = queues.read(database, "queue = ? AND owner = ? AND name = ?", values, TURN)
        if entries:
            turns.append(Turn(lane, entries, failures, error))
        else:
            _close(database, request.webhook, lane)
    return turns


def _first_lanes(
    database: Database, webhook: str, busy: Collection[Lane], count: int
) -> list[tuple[Lane, float, int, str | None]]:
    rows = database.run(
        "SELECT owner, name, due, failures, error FROM xfilter_lanes WHERE webhook = ? ORDER BY due LIMIT ?",
        [webhook, count + len(busy)],
    )
    lanes = [(Lane(owner, name), due, failures, error) for owner, name, due, failures, error in rows]
    return [one for one in lanes if one[0] not in busy][:count]


def _sender(database: Database, webhook: str) -> tuple[str, float, float]:
    found = database.run("SELECT worker, lease_end, pause_end FROM xfilter_senders WHERE webhook = ?", [webhook])
    return found[0] if found else ("", 0.0, 0.0)


def _close(database: Database, webhook: str, lane: Lane) -> None:
    database.run("DELETE FROM xfilter_lanes WHERE webhook = ? AND owner = ? AND name = ?", [webhook, *lane])
