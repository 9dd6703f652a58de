"""Run uvicorn inside the service's event loop."""

import asyncio
import mimetypes
import os
import socket
from collections.abc import AsyncIterator, Callable
from contextlib import AbstractContextManager, asynccontextmanager, nullcontext

import uvicorn

from broker.destinations import NamedDestinations
from broker.errors import ServiceError
from broker.service import Service
from broker.settings import Settings
from broker.settings.http import HttpSettings
from broker.web.app import create_app
from broker.web.events import Streams
from broker.web.source import HttpSource

STOP_GRACE = 5


class _GuestServer(uvicorn.Server):
    """Leaves signals to the service, and says when it has started."""

    def __init__(self, config: uvicorn.Config) -> None:
        super().__init__(config)
        self.listening = asyncio.get_running_loop().create_future()

    def capture_signals(self) -> AbstractContextManager[None]:  # type: ignore[override]
        return nullcontext()

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup(sockets)
        self.listening.set_result(None)


@asynccontextmanager
async def serving(
    service: Service, destinations: NamedDestinations, on_reload: Callable[[Callable[[Settings], None]], None]
) -> AsyncIterator[str]:
    settings = service.settings.http
    # Some systems' tables call it text/plain, and browsers then refuse to run the console.
    mimetypes.add_type("text/javascript", ".js")
    streams, source = Streams(), HttpSource()
    await service.add_source(source)
    config = uvicorn.Config(
        create_app(service, destinations, streams, source),
        lifespan="off",
        ws="none",
        log_config=None,
        log_level="warning",
        access_log=False,
        server_header=False,
        timeout_graceful_shutdown=STOP_GRACE,
        ssl_certfile=settings.certificate,
        ssl_keyfile=settings.key,
    )
    try:
        config.load()
    except OSError as error:
        raise ServiceError(f"cannot use the HTTP certificate {settings.certificate} and its key: {error}") from None

    def renew_certificate(new: Settings) -> None:
        if config.ssl and new.http.certificate:
            config.ssl.load_cert_chain(new.http.certificate, new.http.key, password="")

    on_reload(renew_certificate)
    with _listen(settings) as listener:
        server = _GuestServer(config)
        running = asyncio.create_task(server.serve([listener]))
        try:
            await asyncio.wait([server.listening, running], return_when=asyncio.FIRST_COMPLETED)
            if running.done():
                running.result()
            host = settings.address.rpartition(":")[0]
            yield f"{'https' if settings.certificate else 'http'}://{host}:{listener.getsockname()[1]}"
        finally:
            streams.close()
            server.should_exit = True
            await running


def _listen(settings: HttpSettings) -> socket.socket:
    """Bound here, because uvicorn exits the process when it cannot bind."""
    family = socket.AF_INET6 if ":" in settings.host else socket.AF_INET
    try:
        listener = socket.create_server((settings.host, settings.port), family=family)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror
        raise ServiceError(
            f"cannot listen for HTTP on {settings.address}: {cause}. Choose another address with --http, or --http off."
        ) from None
    # asyncio sets this only on sockets that name their protocol. Without it, each response waits 40 ms for an ACK.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
