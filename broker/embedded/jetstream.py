"""JetStream's management API. It takes one JSON request and gives one JSON answer, over NATS's line protocol."""

import asyncio
import contextlib
import json
import secrets
from collections.abc import AsyncIterator
from typing import Any

from broker.embedded.config import SERVICE_USER
from broker.errors import Unavailable

MESSAGES = "$MQTT_msgs"
"""The stream of all QoS 1 messages. One stays there until each consumer that wants it has acknowledged it."""
SESSIONS = "$MQTT_sess"
"""The stream with one record for each MQTT session."""
ANSWER_SECONDS = 10
_NOT_FOUND = (10014, 10037, 10043, 10057, 10059)

Answer = dict[str, Any]


class JetStream:
    def __init__(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self._reader = reader
        self._writer = writer
        self._inbox = f"_INBOX.{secrets.token_hex(8)}".encode()
        writer.write(b"SUB %b 1\r\n" % self._inbox)

    async def ask(self, action: str, **request: Any) -> Answer | None:
        """None if the stream, consumer or message that it names is not there."""
        body = json.dumps(request).encode() if request else b""
        self._writer.write(b"PUB $JS.API.%b %b %d\r\n%b\r\n" % (action.encode(), self._inbox, len(body), body))
        async with asyncio.timeout(ANSWER_SECONDS):
            answer: Answer = json.loads(await self._next_payload())
        if error := answer.get("error"):
            if error.get("err_code") in _NOT_FOUND:
                return None
            raise Unavailable(f"the embedded broker refused {action}: {error.get('description')}")
        return answer

    async def _next_payload(self) -> bytes:
        while True:
            line = await self._reader.readuntil(b"\r\n")
            if line.startswith(b"MSG "):
                return await self._reader.readexactly(int(line.split()[-1]) + 2)
            if line.startswith(b"PING"):
                self._writer.write(b"PONG\r\n")
            elif line.startswith(b"-ERR"):
                raise Unavailable(f"the embedded broker said {line.decode(errors='replace').strip()}")


@contextlib.asynccontextmanager
async def jetstream(port: int, password: str | None) -> AsyncIterator[JetStream]:
    try:
        reader, writer = await asyncio.open_connection("127.0.0.1", port)
        with contextlib.closing(writer):
            login = json.dumps({"user": SERVICE_USER, "pass": password, "verbose": False})
            writer.write(f"CONNECT {login}\r\n".encode())
            yield JetStream(reader, writer)
    except (OSError, EOFError) as error:
        raise Unavailable(f"the embedded broker does not answer: {error or 'timed out'}") from None
