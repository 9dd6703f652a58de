"""Kafka as a source and as a destination. Its client is an extra, so the modules here are imported only when used."""

from importlib.util import find_spec

from broker.errors import Refused


def require_client() -> None:
    if find_spec("confluent_kafka") is None:
        raise Refused("Kafka needs confluent-kafka: install xfilter with its [kafka] extra")
