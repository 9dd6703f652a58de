import pytest

from broker.errors import Refused
from broker.settings.sources import check_settings


def test_options_can_be_spelt_as_librdkafka_toml_or_a_variable_does():
    table = {
        "bootstrap.servers": "a:1, b:2",
        "sasl": {"password": "hunter2"},
        "ssl_ca_location": "ca",
        "check.crcs": True,
    }
    kafka = check_settings({"kafka": table}).kafka
    assert kafka.client_options() == {
        "bootstrap.servers": "a:1,b:2",
        "sasl.password": "hunter2",
        "ssl.ca.location": "ca",
        "check.crcs": "true",
    }
    assert "hunter2" not in repr(kafka)


@pytest.mark.parametrize(
    ("table", "reason"),
    [
        ({"topics": ["a"]}, "give --kafka HOST:PORT"),
        ({"brokers": "kafka://a:1"}, "write HOST:PORT"),
        ({"brokers": "a:1", "topics": ["a/b"]}, "a Kafka topic is"),
        ({"brokers": "a:1", "topics": ["^a.*"]}, "a Kafka topic is"),
        ({"brokers": "a:1", "acks": 0}, "acks cannot be changed"),
        ({"brokers": "a:1", "group.id": "g"}, "--group"),
        ({"brokers": "a:1", "topics": ["out"]}, "which the service reads"),
    ],
)
def test_bad_settings(table, reason):
    with pytest.raises(Refused, match=reason):
        check_settings({"kafka": table, "destinations": {"d": {"url": "kafka:out"}}})
