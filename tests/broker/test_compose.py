"""What can be checked of deploy/compose.yaml without a container engine."""

import re

from broker.settings import load_settings
from tests.broker.servers import DEPLOY


def test_the_workers_settings_load(monkeypatch):
    for name, value in re.findall(r"^ +(XFILTER_\w+): (.*)", (DEPLOY / "compose.yaml").read_text(), re.MULTILINE):
        monkeypatch.setenv(name, re.sub(r"\$\{\w+:\?\}", "0123456789abcdef", value.strip("'")))
    settings = load_settings({}, DEPLOY / "xfilter.toml")
    assert (settings.broker_address().host, settings.broker_address().username) == ("broker", "xfilter")
    assert settings.group
    assert settings.store_url.startswith("postgresql://")
    assert [token.admin for token in settings.http.tokens] == [True]
