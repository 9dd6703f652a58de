"""Look after a running embedded broker: its storage limit, its sessions, and the metrics of both."""

import asyncio
import logging
import time
from collections.abc import Iterator
from operator import attrgetter
from pathlib import Path

from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from broker.core.health import Problems
from broker.embedded.jetstream import MESSAGES, jetstream
from broker.embedded.sessions import Absences, Census, Session, discard
from broker.embedded.storage import Usage, apply_limit
from broker.mqtt.address import Address
from broker.settings import Settings

log = logging.getLogger(__name__)

ROUND_SECONDS = 0.5
SESSIONS_SHOWN = 100
_FULL = (
    "the embedded broker's storage is full: bring back the subscribers that its messages wait for, "
    "set embedded.session_expiry, or raise embedded.max_storage"
)


class Upkeep(Collector):
    def __init__(self, settings: Settings, folder: Path, problems: Problems) -> None:
        self.settings = settings
        self._problems = problems
        self.own_client_id: str | None = None
        """The stem of the service's client ids, whose sessions never expire. Until it is known, none does."""
        self.sessions: list[Session] = []
        self._folder = folder
        self._absences = Absences(folder / "absences.json")
        self._usage = Usage()

    def note_refusal(self) -> None:
        """The server has turned a message away for want of room."""
        self._problems.report("broker", "limit", _FULL)

    async def prepare(self, address: Address, api_port: int) -> None:
        """Set the storage limit before anyone publishes, since that can cut them off."""
        # The streams are made when the first client connects.
        await discard(address, "xfilter-start")
        async with jetstream(api_port, address.password) as api:
            self._usage = await apply_limit(api, self._folder, self.settings.embedded.max_storage)

    async def rewind(self, address: Address, api_port: int, started: float) -> None:
        """Have what the service left unacknowledged sent first. It must not be connected.

        NATS would send that seconds later, behind newer messages, and a request could then undo a later one.
        """
        async with jetstream(api_port, address.password) as api:
            for session in filter(self._is_own, await Census(started).take(api)):
                for consumer in session.unacknowledged:
                    await api.ask(f"CONSUMER.RESET.{MESSAGES}.{consumer}")

    async def run(self, address: Address, api_port: int, started: float) -> None:
        census = Census(started)
        while True:
            begun = time.monotonic()
            try:
                await self._round(census, address, api_port)
                self._problems.clear("broker", "upkeep")
            except Exception as error:
                # Such as an answer in a form that a newer server has changed. The broker itself works on.
                text = "the embedded broker's sessions cannot be looked after"
                self._problems.report("broker", "upkeep", text, is_failure=False, detail=repr(error))
            # With thousands of sessions a round takes a while, and must stay a small part of the broker's work.
            await asyncio.sleep(min(60, max(ROUND_SECONDS, 50 * (time.monotonic() - begun))))

    async def _round(self, census: Census, address: Address, api_port: int) -> None:
        async with jetstream(api_port, address.password) as api:
            self.sessions = await census.take(api)
            self._usage = await apply_limit(api, self._folder, self.settings.embedded.max_storage)
        if self._usage.has_room:
            self._problems.clear("broker", "limit")
        others = [session for session in self.sessions if not self._is_own(session)]
        self._absences.note(others)
        if (expiry := self.settings.embedded.session_expiry) and self.own_client_id:
            for session in others:
                if self._absences.seconds(session) > expiry:
                    await discard(address, session.client_id)
                    log.warning("the session of %r has expired, with %d messages", session.client_id, session.backlog)

    def _is_own(self, session: Session) -> bool:
        return session.client_id.startswith(f"{self.own_client_id}-")

    def collect(self) -> Iterator[GaugeMetricFamily]:
        yield GaugeMetricFamily("xfilter_broker_stored_bytes", "Messages in the embedded broker", self._usage.used)
        yield GaugeMetricFamily("xfilter_broker_max_stored_bytes", "The most that it will hold", self._usage.limit)
        labels = ["session", "filters"]
        backlog = GaugeMetricFamily("xfilter_session_backlog", "Messages that wait for a client", labels=labels)
        away = GaugeMetricFamily("xfilter_session_away_seconds", "How long a client has been away", labels=labels)
        # Whoever knows a client id can discard that session, so where there are users only its hash is shown.
        name = attrgetter("digest" if self.settings.has_users else "client_id")
        for session in sorted(self.sessions, key=attrgetter("backlog"), reverse=True)[:SESSIONS_SHOWN]:
            values = [name(session), " ".join(session.filters[:5])]
            backlog.add_metric(values, session.backlog)
            away.add_metric(values, self._absences.seconds(session))
        yield from (backlog, away)
