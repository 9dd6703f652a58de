"""The embedded broker's MQTT sessions: what waits for each, and the removal of those that nobody will come back to.

NATS keeps a record of each session, and a JetStream consumer for each of its filters. Both outlive a restart, even a
clean session's, whose consumers would then hold every later message for ever.

NATS's own expiry deletes the consumers and keeps the record, and a client that returns then gets nothing, even if it
subscribes again. So a session is expired here by connecting in its name, with a clean session.
"""

import base64
import contextlib
import json
import logging
import time
from collections import defaultdict
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from broker.embedded.jetstream import MESSAGES, SESSIONS, Answer, JetStream
from broker.mqtt.address import Address
from broker.mqtt.dialer import Dialer

log = logging.getLogger(__name__)

FORMAT = 1
FIRST_WARNING = 10_000
"""An absent client's backlog is logged at this many messages, and at each tenfold of it."""


class Session(NamedTuple):
    client_id: str
    digest: str
    """NATS's hash of the client id."""
    filters: list[str]
    backlog: int
    """Messages that its client has not acknowledged."""
    is_connected: bool
    changed: float
    """When its client last connected or subscribed."""
    unacknowledged: list[str]
    """Its consumers that wait for an acknowledgement."""


class _Record(NamedTuple):
    sequence: int
    changed: float
    client_id: str
    is_clean: bool
    consumers: frozenset[str]
    filters: list[str]


class Census:
    """Follows one run of the server, which began at `started`."""

    def __init__(self, started: float) -> None:
        self._started = started
        self._records: dict[str, _Record] = {}
        self._sequence = 0

    async def take(self, api: JetStream) -> list[Session]:
        """The sessions that have subscriptions. What earlier runs left of clean sessions is deleted."""
        consumers = await _consumers(api)
        # A session that changes is written again, at the end of the stream.
        while new := await self._read(api, seq=self._sequence + 1, next_by_subj=">"):
            self._sequence = new.sequence
        for digest, record in list(self._records.items()):
            if record.is_clean and record.changed < self._started:
                await api.ask(f"STREAM.MSG.DELETE.{SESSIONS}", seq=record.sequence, no_erase=True)
                del self._records[digest]
        by_session = defaultdict(list)
        for consumer in consumers:
            digest = consumer["name"].partition("_")[0]
            if digest not in self._records:
                await self._read(api, last_by_subj=f"$MQTT.sess.{digest}")
            if digest in self._records and consumer["name"] in self._records[digest].consumers:
                by_session[digest].append(consumer)
            elif _moment(consumer["created"]) < self._started and not consumer.get("push_bound"):
                await api.ask(f"CONSUMER.DELETE.{MESSAGES}.{consumer['name']}")
        self._records = {digest: self._records[digest] for digest in by_session}
        return [_session(digest, self._records[digest], own) for digest, own in by_session.items()]

    async def _read(self, api: JetStream, **which: object) -> _Record | None:
        if found := await api.ask(f"STREAM.MSG.GET.{SESSIONS}", **which):
            record = self._records[found["message"]["subject"].rpartition(".")[2]] = _record(found["message"])
            return record
        return None


class Absences:
    """Since when each session's client has been away. It is kept in a file, so that a restart does not reset it."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._since: dict[str, float] = {}
        self._warn_at: dict[str, int] = {}
        # Without the file, the absences only start again.
        with contextlib.suppress(OSError, ValueError, KeyError):
            saved = json.loads(path.read_bytes())
            self._since = saved["since"] if saved["format"] == FORMAT else {}

    def note(self, sessions: list[Session]) -> None:
        now = time.time()
        absent = [session for session in sessions if not session.is_connected]
        since = {
            one.digest: known if (known := self._since.get(one.digest, 0)) > one.changed else now for one in absent
        }
        if since != self._since:
            self._since = since
            with contextlib.suppress(OSError):
                self._path.write_text(json.dumps({"format": FORMAT, "since": since}))
        self._warn_at = {session.digest: self._warn_of_backlog(session) for session in absent}

    def seconds(self, session: Session) -> float:
        return time.time() - self._since[session.digest] if session.digest in self._since else 0

    def _warn_of_backlog(self, session: Session) -> int:
        threshold = self._warn_at.get(session.digest, FIRST_WARNING)
        if session.backlog < threshold:
            return threshold
        log.warning(
            "%s messages wait for the client %r, which is away. embedded.session_expiry ends abandoned sessions",
            f"{session.backlog:,}",
            session.client_id,
        )
        return 10 * session.backlog


async def discard(address: Address, client_id: str) -> None:
    await (await Dialer(address).connect(client_id)).close()


async def _consumers(api: JetStream) -> list[Answer]:
    found: list[Answer] = []
    while (page := await api.ask(f"CONSUMER.LIST.{MESSAGES}", offset=len(found))) and page["consumers"]:
        found += page["consumers"]
        if len(found) >= page["total"]:
            break
    return list({consumer["name"]: consumer for consumer in found}.values())


def _record(message: Answer) -> _Record:
    fields = json.loads(base64.b64decode(message["data"]))
    consumers = frozenset(consumer["durable_name"] for consumer in fields.get("cons", {}).values())
    filters = sorted(map(_as_filter, fields.get("subs", ())))
    is_clean = fields.get("clean", False)
    return _Record(message["seq"], _moment(message["time"]), fields["id"], is_clean, consumers, filters)


def _session(digest: str, record: _Record, consumers: list[Answer]) -> Session:
    backlog = sum(consumer["num_pending"] + consumer["num_ack_pending"] for consumer in consumers)
    is_connected = any(consumer.get("push_bound") for consumer in consumers)
    unacknowledged = [consumer["name"] for consumer in consumers if consumer["num_ack_pending"]]
    return Session(record.client_id, digest, record.filters, backlog, is_connected, record.changed, unacknowledged)


def _as_filter(subject: str) -> str:
    return "/".join({"*": "+", ">": "#", "/": ""}.get(level, level.replace("//", ".")) for level in subject.split("."))


def _moment(text: str) -> float:
    return datetime.fromisoformat(text).timestamp()
