"""Messages on their way to the broker, in order, each kept until the broker has acknowledged it.

Messages are posted in parcels, and a parcel is confirmed only after those before it. What was in flight when a
connection ended is sent again on the next one.

Some brokers do not say how long a message may be, and close the connection on one that is too long. Sending that
again for ever would stop everything behind it. So after each cut the outbox sends one message alone; when the same
long message has been cut several times, it concludes that the broker's limit is lower, and asks for a shorter one.
"""

import asyncio
import logging
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from paho.mqtt.reasoncodes import ReasonCode

from broker.errors import Refused, ServiceError, TooLarge, Unavailable
from broker.mqtt.connection import Connection, Dialer
from broker.mqtt.link import Link

log = logging.getLogger(__name__)

MAX_BYTES_IN_FLIGHT = 8 * 2**20
ALWAYS_FITS = 1024
"""No broker is suspected of refusing a payload this short."""
CUTS_TO_CONVICT = 3
_PACKET_OVERHEAD = 16
_PACKET_TOO_LARGE = 0x95


class Letter(NamedTuple):
    topic: str
    content: bytes | Callable[[int], bytes]
    """A function is a match. It gives a payload that fits in so many bytes, and is never given up."""


@dataclass(slots=True)
class _Parcel:
    letters: Iterator[Letter] | None
    """None once all have been sent."""
    confirm: Callable[[ServiceError | None], None]
    unconfirmed: int = 0
    error: ServiceError | None = None


@dataclass(slots=True, eq=False)
class _Flight:
    parcel: _Parcel
    letter: Letter
    size: int = 0
    cuts: int = 0


class Outbox:
    def __init__(self, dialer: Dialer, client_id: str, max_payload_bytes: int) -> None:
        self.link = Link(dialer, client_id, self._resume)
        self.refusal: str | None = None
        """Why the broker turns down a match, while it does."""
        self._max_payload_bytes = self._presumed_limit = max_payload_bytes
        self._connection: Connection | None = None
        self._unconfirmed: deque[_Parcel] = deque()
        self._unsent: deque[_Parcel] = deque()
        self._to_repeat: deque[_Flight] = deque()
        self._in_flight: dict[_Flight, None] = {}
        self._bytes_in_flight = 0
        self._one_at_a_time = False
        self._pump_is_due = False

    @property
    def is_empty(self) -> bool:
        return not self._unconfirmed

    def post(self, letters: Iterable[Letter], confirm: Callable[[ServiceError | None], None]) -> None:
        """`letters` is read only as the window has room. The caller bounds how many parcels it leaves unconfirmed."""
        parcel = _Parcel(iter(letters), confirm)
        self._unconfirmed.append(parcel)
        self._unsent.append(parcel)
        self._pump_soon()

    async def deliver(self, letters: Iterable[Letter]) -> None:
        """Post, and wait for the confirmation."""
        confirmed: asyncio.Future[ServiceError | None] = asyncio.get_running_loop().create_future()
        self.post(letters, lambda error: None if confirmed.done() else confirmed.set_result(error))
        if error := await confirmed:
            raise error

    async def publish(self, topic: str, payload: bytes, timeout: float) -> None:
        """Deliver one message. If the time runs out it may have arrived, but is not sent later if it has not left."""
        wanted = [Letter(topic, payload)]
        try:
            async with asyncio.timeout(timeout):
                await self.deliver(wanted)
        except TimeoutError:
            raise Unavailable(f"the broker did not acknowledge a message to {topic} in {timeout:g} s") from None
        finally:
            wanted.clear()

    async def _resume(self, connection: Connection) -> None:
        if self._one_at_a_time and len(self._in_flight) == 1 and self.refusal is None:
            self._blame(next(iter(self._in_flight)))
        self._to_repeat.extendleft(reversed(self._in_flight))
        self._in_flight.clear()
        self._bytes_in_flight = 0
        self._one_at_a_time = bool(self._to_repeat)
        self._connection = connection
        self._pump_soon()

    def _blame(self, flight: _Flight) -> None:
        flight.cuts += 1
        if flight.cuts < CUTS_TO_CONVICT:
            return
        if not callable(flight.letter.content):
            reason = f"the broker closes the connection on a message of {flight.size:,} bytes to {flight.letter.topic}"
            self._give_up(flight, Refused(f"{reason}: it is too large, or the topic is not allowed"))
        elif flight.size > ALWAYS_FITS:
            # One more cut is enough to lower the guess again.
            self._presume_too_long(flight)

    def _presume_too_long(self, flight: _Flight) -> None:
        self._presumed_limit = max(ALWAYS_FITS, flight.size // 2)
        log.error(
            "the broker does not take a message of %d bytes, so matches over %d will be truncated: "
            "set limits.max_message_bytes to the broker's limit",
            flight.size,
            self._presumed_limit,
        )

    def _pump_soon(self) -> None:
        if not self._pump_is_due:
            self._pump_is_due = True
            asyncio.get_running_loop().call_soon(self._pump)

    def _pump(self) -> None:
        self._pump_is_due = False
        connection = self._connection
        if connection is not None and connection.is_open:
            window = 1 if self._one_at_a_time else connection.window
            while len(self._in_flight) < window and self._bytes_in_flight < MAX_BYTES_IN_FLIGHT:
                if (flight := self._next_flight()) is None:
                    break
                self._send(connection, flight)
        while self._unconfirmed and (parcel := self._unconfirmed[0]).letters is None and not parcel.unconfirmed:
            self._unconfirmed.popleft().confirm(parcel.error)

    def _next_flight(self) -> _Flight | None:
        if self._to_repeat:
            return self._to_repeat.popleft()
        while self._unsent:
            parcel = self._unsent[0]
            assert parcel.letters is not None
            if (letter := next(parcel.letters, None)) is not None:
                parcel.unconfirmed += 1
                return _Flight(parcel, letter)
            self._unsent.popleft().letters = None
        return None

    def _send(self, connection: Connection, flight: _Flight) -> None:
        topic, content = flight.letter
        room = min(self._max_payload_bytes, connection.max_packet_bytes - len(topic.encode()) - _PACKET_OVERHEAD)
        payload = content(min(room, self._presumed_limit)) if callable(content) else content
        if len(payload) > room and not callable(content):
            self._give_up(flight, TooLarge(f"the message has {len(payload):,} bytes, and the broker takes {room:,}"))
            return
        flight.size = len(payload)
        self._in_flight[flight] = None
        self._bytes_in_flight += flight.size
        connection.send(topic, payload, partial(self._judge, connection, flight))

    def _judge(self, connection: Connection, flight: _Flight, verdict: ReasonCode) -> None:
        if not connection.is_open:
            return
        if not verdict.is_failure:
            self._land(flight)
            self.refusal = None
        elif not callable(flight.letter.content):
            self._give_up(flight, Refused(f"the broker refused a message to {flight.letter.topic}: {verdict}"))
        else:
            if verdict.value == _PACKET_TOO_LARGE:
                self._presume_too_long(flight)
            self.refusal = f"the broker refused a match for {flight.letter.topic}: {verdict}"
            log.error("%s. Documents wait until it is accepted", self.refusal)
            # Reconnecting keeps the order, brings the back-off, and picks up the broker's corrected rules.
            connection.abort()

    def _give_up(self, flight: _Flight, error: ServiceError) -> None:
        flight.parcel.error = error
        self._land(flight)

    def _land(self, flight: _Flight) -> None:
        if flight in self._in_flight:
            del self._in_flight[flight]
            self._bytes_in_flight -= flight.size
        flight.parcel.unconfirmed -= 1
        self._one_at_a_time = False
        self._pump_soon()
