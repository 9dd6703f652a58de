"""Turn URLs into feeds: download, read in the right charset, split into entries, publish those not seen before."""

from contextlib import AbstractAsyncContextManager, nullcontext
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from broker.service import Service


def poll_feeds(service: "Service") -> AbstractAsyncContextManager[None]:
    """Polls the URLs of the service's settings while the context is open."""
    if not service.settings.poll:
        return nullcontext()
    # Whoever reads the settings imports this package, and httpx is slow to load.
    from broker.polling.schedule import polling

    return polling(service)
