"""What the client commands do."""

import asyncio
import contextlib
import signal
from collections.abc import Coroutine, Iterator
from pathlib import Path
from typing import Any, TypeVar

import click

from broker.client.client import DEFAULT_OWNER, Client
from broker.commands.printing import MatchPrinter
from broker.errors import Refused, Unavailable
from broker.mqtt.address import is_loopback
from broker.protocol.messages import Status
from broker.protocol.topics import check_name
from broker.settings import load_settings
from xfilter.cli.main import EXIT_ERROR
from xfilter.cli.warnings import Warnings
from xfilter.durations import parse_duration

T = TypeVar("T")

START_SECONDS = 5
"""`xfilter serve &` may be just ahead of `subscribe`: how long to wait for its broker, and then for the service."""


@contextlib.contextmanager
def advising() -> Iterator[None]:
    try:
        yield
    except Unavailable as error:
        if str(error).startswith("cannot reach"):
            advice = "Start the service with `xfilter serve`, or name its broker with --broker."
            raise Unavailable(f"{error}\n{advice}") from None
        raise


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

    def run(self, work: Coroutine[Any, Any, T]) -> T:
        with advising():
            return asyncio.run(work)

    async def subscribe(
        self,
        name: str,
        owner: str | None,
        xpath: str,
        request: dict[str, Any],
        session: str | None,
        form: str,
        limit: int | None,
    ) -> int:
        owner, name = self._split(name, owner)
        client = self.client(owner=owner, only=name, client_id=session)
        patience = min(self._timeout, START_SECONDS) if is_loopback(self._address.host) else 0
        await client._outbox.link.start(patience)
        async with client:
            if patience:
                await client._asker.await_service(owner, patience)
            ended = client._asker.ending(f"{owner}/{name}")
            await client.subscribe(name, xpath, **request)
            click.echo(f"{owner}/{name} is active", err=True)
            Warnings().show(client.warnings.get(name, ()))
            if limit == 0:
                return 0
            printer = MatchPrinter(form, list(request.get("fields", ())))
            printing = asyncio.create_task(printer.print_matches(client, limit))
            # Being interrupted is how this command is meant to end.
            for number in signal.SIGINT, signal.SIGTERM:
                asyncio.get_running_loop().add_signal_handler(number, printing.cancel)
            either: list[asyncio.Future[Any]] = [printing, ended]
            await asyncio.wait(either, return_when=asyncio.FIRST_COMPLETED)
            if ended.done():
                await _report_ending(f"{owner}/{name}", ended.result(), printing)
            with contextlib.suppress(asyncio.CancelledError):
                await printing
            return EXIT_ERROR if printer.is_incomplete else 0

    async def unsubscribe(self, name: str, owner: str | None) -> None:
        owner, name = self._split(name, owner)
        async with self.client(owner=owner) as client:
            await client.unsubscribe(name)
        click.echo(f"{owner}/{name} is removed", err=True)

    async def list_subscriptions(self, owner: str | None, form: str) -> None:
        if owner := owner or self._address.username:
            check_name(owner, "owner")
        async with self.client() as client:
            async for item in client._asker.listing(owner or ""):
                fields = (
                    f"{item.owner}/{item.name}",
                    item.state,
                    item.request.feed,
                    " ".join(item.request.xpath.split()),
                )
                click.echo(item.model_dump_json() if form == "jsonl" else "\t".join(fields))

    def client(self, **options: Any) -> Client:
        address = self._address
        login: dict[str, Any] = {"username": address.username, "password": address.password, "tls": address.tls}
        return Client(str(address), prefix=self._prefix, timeout=self._timeout, **login, **options)

    def owner(self, named: str | None) -> str:
        owner = named or self._address.username or DEFAULT_OWNER
        check_name(owner, "owner")
        return owner

    def _split(self, name: str, owner: str | None) -> tuple[str, str]:
        if "/" not in name:
            return self.owner(owner), name
        named_owner, _, name = name.partition("/")
        if owner not in (None, named_owner):
            raise Refused(f"NAME says that the owner is {named_owner}, and --owner that it is {owner}")
        check_name(named_owner, "owner")
        return named_owner, name


async def _report_ending(key: str, status: Status, printing: asyncio.Task[None]) -> None:
    # Matches travel on another connection, and the last may still be on their way.
    await asyncio.wait([printing], timeout=0.5)
    printing.cancel()
    if status.state == "quarantined":
        raise Refused(f"{key} is quarantined: {status.error}")
    click.echo(f"{key} is {status.state}", err=True)
