import os

import pytest

from broker.embedded.config import _common, _subjects
from broker.errors import Refused
from broker.mqtt.address import Address
from broker.settings import load_settings


@pytest.fixture
def load(tmp_path, monkeypatch):
    for name in [name for name in os.environ if name.startswith("XFILTER_")]:
        monkeypatch.delenv(name)

    def load(file="", flags=None, encoding="utf-8", **variables):
        (tmp_path / "settings.toml").write_bytes(file.encode(encoding))
        for name, value in variables.items():
            monkeypatch.setenv(f"XFILTER_{name}", value)
        return load_settings(flags or {}, tmp_path / "settings.toml")

    return load


def test_flags_outrank_variables_which_outrank_the_file(load):
    settings = load(
        'keep = "1d"\ndeadline = "1s"\nprefix = "file"\n[limits]\nmax_depth = 7\nmax_query_depth = 8\n'
        '[http]\nhosts = ["example.org"]',
        {"keep": "3d", "prefix": None, "poll": (), "http": "127.0.0.1:1"},
        KEEP="2d",
        DEADLINE="2s",
        LIMITS__MAX_DEPTH="9",
        LIMITS__MAX_MATCH_BYTES="2MiB",
        INPUTS="a/# b/+",
        LENIENT='["x y"]',
    )
    assert (settings.keep, settings.deadline, settings.prefix) == (3 * 86400, 2, "file")
    assert (settings.limits.max_depth, settings.limits.max_query_depth) == (9, 8)
    assert settings.limits.max_match_bytes == 2 * 2**20
    assert (settings.http.address, settings.http.hosts) == ("127.0.0.1:1", ["example.org"])
    assert (settings.inputs, settings.lenient) == (["a/#", "b/+"], ["x y"])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_a_file_saved_on_windows(load, encoding):
    assert load('\r\nprefix = "café"\r\n\r\n[limits]\r\nmax_depth = 7\r\n', encoding=encoding) == load(
        'prefix = "café"\nlimits.max_depth = 7'
    )


def test_listen_asks_for_the_embedded_broker(load):
    assert load('broker = "mqtt://far"').broker
    assert load('broker = "mqtt://far"', {"listen": "127.0.0.1:5"}).broker is None
    assert load(LISTEN="127.0.0.1:5", BROKER="mqtt://127.0.0.1:5").broker is None


@pytest.mark.parametrize(
    ("file", "reason"),
    [
        ('kep = "1d"', "did you mean 'keep'"),
        ('keep = "long"', "keep: 'long' is not a duration"),
        ("[limits]\nmax_depth = 0", "limits.max_depth"),
        ('listen = "1883"', "HOST:PORT"),
        ('inputs = ["#"]', "read itself"),
        ('inputs = ["a/#", "+/b"]', "read itself"),
        ('inputs = ["a/#", "a/b"]', "twice"),
        ('[owners."a/b"]', "cannot contain '/'"),
        ('data = "C:\\Users\\me"', "single quotes"),
        ('pasword = "hunter2"', "did you mean 'password'"),
        ('password = ["hunter2"]', "password"),
    ],
)
def test_bad_settings_name_the_cause_and_no_secret(load, file, reason):
    with pytest.raises(Refused) as caught:
        load(file)
    assert reason in str(caught.value)
    assert "hunter2" not in str(caught.value)


def test_rights(load):
    assert load().may_read("anyone", "any/feed")
    settings = load('[owners.a]\nread = ["news/+"]\npublish = ["own/#"]')
    assert [settings.may_read("a", feed) for feed in ("news/eu", "news/eu/fr", "#", "own")] == [
        True,
        False,
        True,
        False,
    ]
    assert settings.may_publish("a", "own")
    assert not settings.may_read("unlisted", "news/eu")


def test_broker_urls():
    address = Address.parse("mqtts://us%40er:hunter%2F2@[::1]")
    assert (address.username, address.password, str(address)) == ("us@er", "hunter/2", "mqtts://[::1]:8883")
    assert "hunter" not in repr(address)
    assert str(Address.parse("broker:1884")) == "mqtt://broker:1884"
    for url in "http://h", "mqtt://", "mqtt://u:hunter/2@h", "mqtt://u:hunter#2@h", "mqtt://h:99999":
        with pytest.raises(Refused, match="mqtt://HOST") as caught:
            Address.parse(url)
        assert "hunter" not in str(caught.value)


def test_rights_in_the_embedded_brokers_terms():
    assert _subjects(["x/a.b/#", "x/+/c"]) == ["x.*.c", "x.a//b", "x.a//b.>"]
    assert _subjects(["x/*", "x/>", "x/two words"]) == []
    assert [_common(*pair) for pair in [("#", "a/+"), ("a/+/c", "+/b/#"), ("a/#", "a")]] == ["a/+", "a/b/c", "a"]


def test_a_misspelt_variable_is_named(load, caplog):
    load(KEPE="1d", LIMITS_MAX_DEPTH="9", KEEP="2d", SERVICE_HOST="10.0.0.1", PORT="tcp://10.0.0.1:80")
    assert caplog.messages == [
        "the variable XFILTER_KEPE is not a setting, and is ignored (did you mean XFILTER_KEEP?)",
        "the variable XFILTER_LIMITS_MAX_DEPTH is not a setting, and is ignored "
        "(did you mean XFILTER_LIMITS__MAX_DEPTH?)",
    ]
