"""The asyncio client of the service."""

from broker.client.client import Client

__all__ = ["Client"]
