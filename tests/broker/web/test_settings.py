import pytest
from pydantic import ValidationError

from broker.settings.http import HttpSettings

TOKEN = {"token": "hunter2-hunter2-hunter2", "owner": "ops"}


@pytest.mark.parametrize(
    ("address", "host", "port"),
    [("127.0.0.1:8180", "127.0.0.1", 8180), ("localhost:0", "localhost", 0), ("[::1]:80", "::1", 80)],
)
def test_loopback_needs_no_token(address, host, port):
    settings = HttpSettings.model_validate(address)
    assert (settings.enabled, settings.host, settings.port) == (True, host, port)


@pytest.mark.parametrize("address", ["0.0.0.0:8180", "[::]:8180", "192.0.2.1:80", "localhost.example:80"])
def test_any_other_address_does(address):
    with pytest.raises(ValidationError, match="needs tokens"):
        HttpSettings(address=address)
    assert HttpSettings(address=address, tokens=[TOKEN]).enabled


def test_off():
    assert not HttpSettings.model_validate("off").enabled


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"address": "8180"}, "HOST:PORT"),
        ({"address": "127.0.0.1:99999"}, "HOST:PORT"),
        ({"tokens": [TOKEN | {"token": "hunter2"}]}, "at least 16"),
        ({"tokens": [TOKEN | {"owner": "a/b"}]}, "cannot contain '/'"),
        ({"tokens": [TOKEN, TOKEN | {"owner": "sales"}]}, "twice"),
        ({"origins": ["*"]}, "not an origin"),
        ({"hosts": ["https://feeds.example"]}, "not a host name"),
    ],
)
def test_mistakes_are_named_and_tokens_are_not(settings, message):
    with pytest.raises(ValidationError, match=message) as refusal:
        HttpSettings(**settings)
    assert "hunter2" not in str(refusal.value)
