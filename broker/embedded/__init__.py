"""The embedded broker: the NATS server's MQTT listener, run as a supervised child."""

from broker.embedded.server import EmbeddedBroker

__all__ = ["EmbeddedBroker"]
