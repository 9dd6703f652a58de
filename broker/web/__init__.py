"""HTTP: the API, the operators' endpoints and the console."""

from collections.abc import Callable
from contextlib import AbstractAsyncContextManager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from broker.destinations import NamedDestinations
    from broker.service import Service
    from broker.settings import Settings


def serve_http(
    service: "Service", destinations: "NamedDestinations", on_reload: "Callable[[Callable[[Settings], None]], None]"
) -> AbstractAsyncContextManager[str]:
    """Answers requests while the context is open. Gives the URL. `on_reload` is told how to renew the certificate."""
    # Whoever reads the settings imports this package, and FastAPI is slow to load.
    from broker.web.server import serving

    return serving(service, destinations, on_reload)
