"""HTTP: the API, the operators' endpoints and the console."""

from contextlib import AbstractAsyncContextManager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from broker.destinations import NamedDestinations
    from broker.service import Service


def serve_http(service: "Service", destinations: "NamedDestinations") -> AbstractAsyncContextManager[str]:
    """Answers requests while the context is open. Gives the URL."""
    # Whoever reads the settings imports this package, and FastAPI is slow to load.
    from broker.web.server import serving

    return serving(service, destinations)
