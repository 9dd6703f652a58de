"""Messages on their way to the broker, in order, each kept until the broker has acknowledged it.

Messages are posted in batches, and a batch is confirmed only after those before it.

A broker may deny a message, or close the connection on it, and sending that again for ever would stop everything
behind it. So what was in flight when a connection ended is sent again one message at a time. A message that fails
alone is tried again right after control messages, which show whether anything gets through. Only when it keeps
failing where they pass is it taken to be at fault: a long match is then halved, and anything else given up.
"""

import asyncio
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from broker.errors import NoSubscriber, Refused, ServiceError, TooLarge, Unavailable
from broker.mqtt import packets
from broker.mqtt.connection import Connection
from broker.mqtt.dialer import Dialer
from broker.mqtt.link import Link
from broker.mqtt.size_limit import SizeLimit

MAX_BYTES_IN_FLIGHT = 8 * 2**20
PACED_BYTES = 4 * 2**20
PAUSE_SECONDS = 0.4
"""To a broker that is overloaded, so many bytes are sent between two pauses."""
ALWAYS_FITS = 1024
"""No broker is suspected of refusing a payload for being this long."""
ATTEMPTS = 3
BAD_TOPIC_SECONDS = 5
"""After a match is given up, so are those that follow it on its topic within this time."""
_PACKET_OVERHEAD = 16
_LASTING_DENIALS = packets.NOT_AUTHORIZED, packets.BAD_TOPIC, packets.BAD_PAYLOAD, packets.TOO_LARGE


class Publication(NamedTuple):
    topic: str
    content: bytes | Callable[[int], bytes]
    """A function is a match. It gives a payload that fits in so many bytes, and waits while all matches are denied."""
    key: str = ""
    """Of the subscription that a match is for."""


@dataclass(slots=True)
class _Batch:
    unsent: Iterator[Publication] | None
    confirm: Callable[[ServiceError | None], None]
    needs_subscriber: bool
    unconfirmed: int = 0
    error: ServiceError | None = None


@dataclass(slots=True, eq=False)
class _Flight:
    batch: _Batch | None
    """None for a control message."""
    publication: Publication
    size: int = 0
    failures: int = 0
    room: int = packets.MAX_PACKET_BYTES
    failed_size: int = 0
    denial: int = 0


class Outbox:
    def __init__(
        self,
        dialer: Dialer,
        client_id: str,
        max_payload_bytes: int,
        *,
        control_topic: str | None = None,
        given_up: Callable[[Publication, ServiceError], None] | None = None,
        is_broker_failing: Callable[[], object] = bool,
    ) -> None:
        """While `is_broker_failing`, no message is taken to be at fault."""
        self.link = Link(dialer, client_id, self._resume)
        self.size_limit = SizeLimit()
        self.denial: str | None = None
        """Why the broker turns matches down, while it does."""
        self.is_broker_overloaded: Callable[[], bool] = lambda: False
        self._max_payload_bytes = max_payload_bytes
        self._control_topic = control_topic
        self._given_up = given_up
        self._is_broker_failing = is_broker_failing
        self._connection: Connection | None = None
        self._unconfirmed: deque[_Batch] = deque()
        self._unsent: deque[_Batch] = deque()
        self._to_repeat: deque[_Flight] = deque()
        self._in_flight: dict[_Flight, None] = {}
        self._bytes_in_flight = 0
        self._alone: _Flight | None = None
        self._control_verdict: int | None = None
        self._bad_topics: dict[str, tuple[float, ServiceError]] = {}
        self._is_due = False
        self._unpaced_bytes = 0
        self._is_pausing = False

    @property
    def is_empty(self) -> bool:
        return not self._unconfirmed

    def post(
        self,
        publications: Iterable[Publication],
        confirm: Callable[[ServiceError | None], None],
        *,
        needs_subscriber: bool = False,
    ) -> None:
        """`publications` is read only as the window has room. `confirm` is never called before this returns."""
        batch = _Batch(iter(publications), confirm, needs_subscriber)
        self._unconfirmed.append(batch)
        self._unsent.append(batch)
        if len(self._unconfirmed) == 1:
            self._fill_window()
            if batch.unconfirmed:
                return
        if not self._is_due:
            self._is_due = True
            asyncio.get_running_loop().call_soon(self._advance)

    async def deliver(self, publications: Iterable[Publication], *, needs_subscriber: bool = False) -> None:
        """Post, and wait for the confirmation."""
        outcome: asyncio.Future[ServiceError | None] = asyncio.get_running_loop().create_future()
        self.post(
            publications,
            lambda error: None if outcome.done() else outcome.set_result(error),
            needs_subscriber=needs_subscriber,
        )
        if error := await outcome:
            raise error

    async def publish(self, topic: str, payload: bytes, timeout: float, *, needs_subscriber: bool = False) -> None:
        """Deliver one message. If the time runs out it may have arrived, but is not sent later if it has not left."""
        wanted = [Publication(topic, payload)]
        try:
            async with asyncio.timeout(timeout):
                await self.deliver(wanted, needs_subscriber=needs_subscriber)
        except TimeoutError:
            raise Unavailable(f"the broker did not acknowledge a message to {topic} in {timeout:g} s") from None
        finally:
            wanted.clear()

    def _advance(self) -> None:
        self._is_due = False
        self._fill_window()
        while self._unconfirmed and (batch := self._unconfirmed[0]).unsent is None and not batch.unconfirmed:
            self._unconfirmed.popleft().confirm(batch.error)

    def _fill_window(self) -> None:
        connection, in_flight = self._connection, self._in_flight
        if connection is None or not connection.is_open or self._pauses():
            return
        messages, guess = [], self.size_limit.room()
        while not self._alone and len(in_flight) < connection.window and self._bytes_in_flight < MAX_BYTES_IN_FLIGHT:
            if self._to_repeat:
                flight = self._alone = self._to_repeat.popleft()
            elif (fresh := self._next_flight()) is not None:
                flight = fresh
            else:
                break
            if (payload := self._payload(flight, connection, guess)) is not None:
                flight.size, in_flight[flight] = len(payload), None
                self._bytes_in_flight += flight.size
                self._unpaced_bytes += flight.size
                messages.append((flight.publication.topic, payload, flight))
        if messages:
            connection.send(messages)

    def _pauses(self) -> bool:
        if self._unpaced_bytes >= PACED_BYTES:
            self._unpaced_bytes, self._is_pausing = 0, self.is_broker_overloaded()
            if self._is_pausing:
                asyncio.get_running_loop().call_later(PAUSE_SECONDS, self._end_pause)
        return self._is_pausing

    def _end_pause(self) -> None:
        self._is_pausing = False
        self._advance()

    def _next_flight(self) -> _Flight | None:
        while self._unsent:
            batch = self._unsent[0]
            assert batch.unsent is not None
            if (publication := next(batch.unsent, None)) is not None:
                batch.unconfirmed += 1
                return _Flight(batch, publication)
            self._unsent.popleft().unsent = None
        return None

    def _payload(self, flight: _Flight, connection: Connection, guess: int) -> bytes | None:
        """None if the message had to be given up."""
        topic, content, _ = flight.publication
        room = min(self._max_payload_bytes, connection.max_packet_bytes - len(topic.encode()) - _PACKET_OVERHEAD)
        payload = content(min(room, guess, flight.room)) if callable(content) else content
        if len(payload) > room:
            self._give_up(flight, TooLarge(f"the message has {len(payload):,} bytes, and the broker takes {room:,}"))
        elif self._bad_topics and (bad := self._bad_topics.get(topic)) and time.monotonic() < bad[0]:
            self._give_up(flight, bad[1])
        else:
            return payload
        return None

    def _judge(self, verdicts: list[tuple[_Flight, int]]) -> None:
        connection = self._connection
        assert connection is not None
        for flight, reason in verdicts:
            topic, content, _ = flight.publication
            if flight.batch is None:
                self._control_verdict = reason
                self._land(flight)
            elif reason == packets.NO_SUBSCRIBER and flight.batch.needs_subscriber:
                self._give_up(
                    flight, NoSubscriber(f"the broker dropped a message to {topic}: nothing subscribes to it")
                )
            elif reason < packets.FIRST_FAILURE:
                self._note_success(flight)
            elif not callable(content):
                self._give_up(flight, Refused(f"the broker refused a message to {topic}: {packets.describe(reason)}"))
            else:
                flight.denial, self.denial = reason, packets.describe(reason)
                # Reconnecting keeps the order, brings the back-off, and picks up the broker's corrected rules.
                connection.abort(f"the broker refused a match for {topic}: {self.denial}")
                break
            connection.has_delivered |= reason < packets.FIRST_FAILURE
        self._advance()

    def _note_success(self, flight: _Flight) -> None:
        if flight.failed_size:
            self.size_limit.note_shortened(flight.failed_size, flight.room)
        elif self.size_limit.guess:
            self.size_limit.note_delivered(flight.size)
        if self.denial and callable(flight.publication.content):
            self.denial = None
        self._land(flight)

    async def _resume(self, connection: Connection) -> None:
        failed, self._alone = self._alone, None
        if failed and failed.batch and not self._is_broker_failing():
            self._note_failure(failed)
        self._to_repeat = deque(flight for flight in (*self._in_flight, *self._to_repeat) if flight.batch)
        self._in_flight.clear()
        self._bytes_in_flight, self._control_verdict = 0, None
        # After a control message has failed, the next try is without: its own topic may be the trouble.
        if self._control_topic and self._to_repeat and self._to_repeat[0] is failed:
            # One more each time, so that a link which fails after so many bytes is not taken for a verdict.
            control = Publication(self._control_topic, b"{}".ljust(min(failed.size, ALWAYS_FITS)))
            self._to_repeat.extendleft(_Flight(None, control) for _ in range(min(failed.failures, ATTEMPTS)))
        self._connection, connection.judge = connection, self._judge
        asyncio.get_running_loop().call_soon(self._advance)

    def _note_failure(self, flight: _Flight) -> None:
        """Of a message that was sent alone."""
        denial, flight.denial, control = flight.denial, 0, self._control_verdict
        if denial:
            counts = denial in _LASTING_DENIALS and control is not None and control < packets.FIRST_FAILURE
        else:
            counts = control is not None or self._control_topic is None
        flight.failures += counts or not flight.failures
        content = flight.publication.content
        may_be_too_long = callable(content) and flight.size > ALWAYS_FITS and denial in (0, packets.TOO_LARGE)
        if may_be_too_long and (guess := self.size_limit.guess) and flight.size > guess:
            flight.failed_size, flight.room = flight.size, guess
        elif not counts or flight.failures < ATTEMPTS:
            return
        elif may_be_too_long:
            flight.failed_size, flight.room = flight.size, max(ALWAYS_FITS, flight.size // 2)
        else:
            self._give_up_for_good(flight, denial)

    def _give_up_for_good(self, flight: _Flight, denial: int) -> None:
        topic, now = flight.publication.topic, time.monotonic()
        if denial:
            error = Refused(f"the broker refuses messages to {topic}: {packets.describe(denial)}")
        else:
            error = Refused(
                f"the broker closes the connection on a message of {flight.size:,} bytes to {topic}: "
                "it is too large, or the topic is too long or not allowed"
            )
        if callable(flight.publication.content):
            self._bad_topics = {topic: bad for topic, bad in self._bad_topics.items() if now < bad[0]}
            self._bad_topics[topic], self.denial = (now + BAD_TOPIC_SECONDS, error), None
        self._give_up(flight, error)

    def _give_up(self, flight: _Flight, error: ServiceError) -> None:
        if flight.batch:
            flight.batch.error = error
            if self._given_up:
                self._given_up(flight.publication, error)
        self._land(flight)

    def _land(self, flight: _Flight) -> None:
        if flight in self._in_flight:
            del self._in_flight[flight]
            self._bytes_in_flight -= flight.size
        if flight.batch:
            flight.batch.unconfirmed -= 1
        if flight is self._alone:
            self._alone = None
