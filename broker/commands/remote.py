"""What the client commands do."""

import asyncio
import contextlib
import signal
import sys
from collections.abc import Coroutine, Sequence
from pathlib import Path
from typing import Any

import click

from broker.client.client import DEFAULT_OWNER, Client
from broker.errors import Refused, ServiceError, Unavailable
from broker.protocol.matches import Match
from broker.protocol.messages import Status
from broker.protocol.topics import check_feed, check_name
from broker.settings import load_settings
from xfilter.durations import parse_duration


class Remote:
    def __init__(self, config: Path | None, timeout: str, **flags: str | None) -> None:
        tls = {name: flags.pop(name) for name in ("ca_file", "certificate", "key")}
        settings = load_settings({**flags, "tls": tls}, config, serving=False)
        self._address = settings.broker_address()
        self._prefix = settings.prefix
        try:
            self._timeout = parse_duration(timeout)
        except ValueError as error:
            raise Refused(f"--timeout: {error}") from None

    def run(self, work: Coroutine[Any, Any, None]) -> None:
        try:
            asyncio.run(work)
        except Unavailable as error:
            if str(error).startswith("cannot reach"):
                raise Unavailable(
                    f"{error}\nStart the service with `xfilter serve`, or name its broker with --broker."
                ) from None
            raise

    async def subscribe(
        self,
        name: str,
        owner: str | None,
        xpath: str,
        request: dict[str, Any],
        session: str | None,
        form: str,
        limit: int | None,
    ) -> None:
        owner, name = self._split(name, owner)
        async with self._client(owner=owner, only=name, client_id=session) as client:
            ended = client._asker.ending(f"{owner}/{name}")
            await client.subscribe(name, xpath, **request)
            click.echo(f"{owner}/{name} is active", err=True)
            if limit == 0:
                return
            printing = asyncio.create_task(_print_matches(client, form, limit))
            # Being interrupted is how this command is meant to end.
            for number in signal.SIGINT, signal.SIGTERM:
                asyncio.get_running_loop().add_signal_handler(number, printing.cancel)
            either: list[asyncio.Future[Any]] = [printing, ended]
            await asyncio.wait(either, return_when=asyncio.FIRST_COMPLETED)
            if ended.done():
                await _report_ending(f"{owner}/{name}", ended.result(), printing)
            with contextlib.suppress(asyncio.CancelledError):
                await printing

    async def unsubscribe(self, name: str, owner: str | None) -> None:
        owner, name = self._split(name, owner)
        async with self._client(owner=owner) as client:
            await client.unsubscribe(name)
        click.echo(f"{owner}/{name} is removed", err=True)

    async def list_subscriptions(self, owner: str | None, form: str) -> None:
        if owner := owner or self._address.username:
            check_name(owner, "owner")
        async with self._client() as client:
            async for item in client._asker.listing(owner or ""):
                fields = (
                    f"{item.owner}/{item.name}",
                    item.state,
                    item.request.feed,
                    " ".join(item.request.xpath.split()),
                )
                click.echo(item.model_dump_json() if form == "jsonl" else "\t".join(fields))

    async def publish(self, feed: str, files: Sequence[str]) -> None:
        check_feed(feed)
        async with self._client() as client:
            for file in files:
                document = await asyncio.to_thread(sys.stdin.buffer.read if file == "-" else Path(file).read_bytes)
                try:
                    await client.publish(feed, document)
                except ServiceError as error:
                    raise Refused(f"{file}: {error}") from None

    def _client(self, **options: Any) -> Client:
        address = self._address
        login: dict[str, Any] = {"username": address.username, "password": address.password, "tls": address.tls}
        return Client(str(address), prefix=self._prefix, timeout=self._timeout, **login, **options)

    def _split(self, name: str, owner: str | None) -> tuple[str, str]:
        if "/" not in name:
            return owner or self._address.username or DEFAULT_OWNER, name
        named_owner, _, name = name.partition("/")
        if owner not in (None, named_owner):
            raise Refused(f"NAME says that the owner is {named_owner}, and --owner that it is {owner}")
        check_name(named_owner, "owner")
        return named_owner, name


async def _print_matches(client: Client, form: str, limit: int | None) -> None:
    printed = 0
    async for match in client:
        # In a thread: a reader that pauses, as `less` does, must not make the connection miss its keep-alives.
        await asyncio.to_thread(click.echo, _render(match, form))
        printed += 1
        if printed == limit:
            return


async def _report_ending(key: str, status: Status, printing: asyncio.Task[None]) -> None:
    # Matches travel on another connection, and the last may still be on their way.
    await asyncio.wait([printing], timeout=0.5)
    printing.cancel()
    if status.state == "quarantined":
        raise Refused(f"{key} is quarantined: {status.error}")
    click.echo(f"{key} is {status.state}", err=True)


def _render(match: Match, form: str) -> bytes:
    if form == "jsonl" or not match.nodes:
        return match.payload
    return "\n".join(node.text if form == "text" else node.xml for node in match.nodes).encode()
