"""The xfilter service and its client."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from broker.client import Client

__all__ = ["Client"]


def __getattr__(name: str) -> Any:
    # The process for trials imports this package too, and needs no MQTT.
    if name == "Client":
        from broker.client import Client

        return Client
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
