"""The running service: the core, the gateway, the store and replay, behind the one object that HTTP talks to."""

from broker.service.service import Service

__all__ = ["Service"]
