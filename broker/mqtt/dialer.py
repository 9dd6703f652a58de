"""Open connections to one broker, and say in plain words why one cannot be had."""

import asyncio
import os
import ssl

from broker.errors import Refused, Unavailable
from broker.mqtt import packets
from broker.mqtt.address import Address
from broker.mqtt.connection import Connection, Receiver

CONNECT_SECONDS = 10


class _TurnedAway(Unavailable):
    """The broker was reached, and did not accept the CONNECT packet."""


class Dialer:
    """By MQTT 5, or by 3.1.1 if the broker turns that down."""

    version = packets.V5

    def __init__(self, address: Address) -> None:
        self.address = address
        self.gate: asyncio.Event | None = None
        """If there is one, a connection waits until it is set."""
        self._where = f"the broker at {address}"

    async def connect(self, client_id: str, receive: Receiver | None = None, *, persistent: bool = False) -> Connection:
        """Raises `Refused` for a bad login, client id or certificate, and otherwise `Unavailable`."""
        try:
            return await self._open(Connection(self.address, self.version, receive, persistent), client_id)
        except _TurnedAway:
            if self.version != packets.V5:
                raise
        # Some brokers refuse a version by hanging up, which a cut connection also looks like. An MQTT 5 broker must
        # not get stuck on 3.1.1, where a denied message looks delivered, so the choice is made afresh each time.
        return await self._open(Connection(self.address, packets.V311, receive, persistent), client_id)

    async def _open(self, connection: Connection, client_id: str) -> Connection:
        address, loop = self.address, asyncio.get_running_loop()
        if self.gate:
            await self.gate.wait()
        try:
            async with asyncio.timeout(CONNECT_SECONDS):
                await loop.create_connection(lambda: connection, address.host, address.port, ssl=address.tls)
                connack = await connection.greet(client_id)
            if connack is None or connack.reason:
                raise self._refusal(connack.reason if connack else None, connection.farewell, client_id)
        except BaseException as error:
            connection.abort()
            if isinstance(error, OSError | UnicodeError):
                raise self._failure(error) from None
            raise
        return connection

    def _refusal(self, reason: int | None, farewell: str, client_id: str) -> Exception:
        if reason is None:
            advice = "check that it speaks MQTT there, and whether it wants TLS or a client certificate"
            return _TurnedAway(f"{self._where} refused the connection ({farewell or 'it hung up'}): {advice}")
        words = packets.describe(reason)
        if reason in (packets.BAD_LOGIN, packets.NOT_AUTHORIZED):
            return Refused(f"{self._where} refused the login ({words}): check the user name and password")
        if reason == packets.BAD_CLIENT_ID:
            return Refused(
                f"{self._where} refused the client id {client_id!r}: choose one of letters, digits and hyphens. "
                "NATS, the embedded broker, takes none with . * > or a space"
            )
        return _TurnedAway(f"{self._where} refused the connection ({words})")

    def _failure(self, error: OSError | UnicodeError) -> Exception:
        if isinstance(error, ssl.SSLCertVerificationError):
            reason = error.verify_message
            return Refused(
                f"cannot trust {self._where}: {reason}. Check its host name, or name its authority in tls.ca_file"
            )
        if isinstance(error, ConnectionError) and error.errno:
            return Unavailable(f"cannot reach {self._where}: {os.strerror(error.errno)}")
        cause = "timed out" if isinstance(error, TimeoutError) else str(error) or "it hung up"
        return Unavailable(f"cannot reach {self._where}: {cause}")
