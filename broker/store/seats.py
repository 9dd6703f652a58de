"""Who holds each of a group's sessions on the broker. Each function is for use within one transaction.

A broker drops a document that no session subscribes to, so the last worker to leave must not unsubscribe. It leaves
its seat vacant instead: the session goes on collecting, and the next worker to start takes it over.

    serving ──► leaving ──► (gone)       another worker serves on
       └───────────┴──────► vacant ──► joining ──► serving

A killed worker's seat stays as it was, and is its own when it returns.
"""

from itertools import count
from typing import Literal, NamedTuple

from broker.store.database import Database

State = Literal["joining", "serving", "leaving", "vacant"]


class Seat(NamedTuple):
    group: str
    client_id: str
    """The stem of the sessions' client ids."""
    worker: str


def choose(database: Database, group: str, worker: str) -> Seat:
    """The worker's own seat, or else a vacant one, which is reserved for it, or else a new one."""
    rows = database.run("SELECT client_id, worker, state FROM xfilter_seats WHERE worker_group = ?", [group])
    own = [client_id for client_id, holder, _ in rows if holder == worker]
    if found := own or [client_id for client_id, _, state in rows if state == "vacant"]:
        seat = Seat(group, found[0], worker)
        _record(database, seat, "joining")
        return seat
    taken = {client_id for client_id, _, _ in rows}
    names = (f"{worker}-{number}" if number > 1 else worker for number in count(1))
    return Seat(group, next(name for name in names if name not in taken), worker)


def occupy(database: Database, seat: Seat) -> int:
    """For a worker that has subscribed. Gives the number of seats that are still vacant."""
    _record(database, seat, "serving")
    return _count(database, seat, "vacant")


def may_leave(database: Database, seat: Seat) -> bool:
    """Whether another seat serves on. If none does, this one becomes vacant."""
    has_others = _count(database, seat, "serving") > 0
    _record(database, seat, "leaving" if has_others else "vacant")
    return has_others


def release(database: Database, seat: Seat, *, is_drained: bool) -> None:
    """End a leave. A session that may still hold messages is left for the next worker."""
    if is_drained:
        database.run("DELETE FROM xfilter_seats WHERE worker_group = ? AND client_id = ? AND worker = ?", seat)
    else:
        _record(database, seat, "vacant")


def _record(database: Database, seat: Seat, state: State) -> None:
    database.run(
        "INSERT INTO xfilter_seats VALUES (?, ?, ?, ?) ON CONFLICT (worker_group, client_id) "
        "DO UPDATE SET worker = excluded.worker, state = excluded.state",
        [*seat, state],
    )


def _count(database: Database, seat: Seat, state: State) -> int:
    others = "SELECT count(*) FROM xfilter_seats WHERE worker_group = ? AND client_id != ? AND state = ?"
    return int(database.run(others, [seat.group, seat.client_id, state])[0][0])
