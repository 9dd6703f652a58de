"""Logins, TLS, and the walls between owners, on the embedded broker and on the Mosquitto configuration that ships."""

import asyncio
import contextlib
import tomllib

import aiomqtt
import psutil
import pytest

from broker import Client
from broker.errors import Refused, Unavailable
from broker.mqtt.address import tls_context
from broker.settings import Settings
from tests.broker.harness import ServiceProcess, Stock, free_port, running_service, xfilter
from tests.broker.servers import DEPLOY, Mosquitto, make_certificate

PASSWORDS = {"alice": 'al"ice $ecret\\', "bob": "bob-secret", "newsroom": "news-secret", "xfilter": "service-secret"}
OWNERS = """
keep = "1h"
[owners.alice]
password = 'al"ice $ecret\\'
read = ["news/#"]
[owners.bob]
password = "bob-secret"
read = ["news/public"]
[owners.newsroom]
password = "news-secret"
publish = ["news/#"]
"""


@pytest.fixture(scope="module", params=["embedded", "mosquitto"])
def service(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("access")
    with contextlib.ExitStack() as stack:
        flags, env = [], {}
        if request.param == "mosquitto":
            flags = ["--broker", stack.enter_context(Mosquitto(folder, users=PASSWORDS)).url]
            env = {"XFILTER_USERNAME": "xfilter", "XFILTER_PASSWORD": PASSWORDS["xfilter"]}
        yield stack.enter_context(ServiceProcess(folder, *flags, config=OWNERS, env=env))


def client(service, user, **options):
    return Client(service.url, username=user, password=PASSWORDS[user], **options)


def stock(service, user, *patterns, **options):
    return Stock(service.url, *patterns, username=user, password=PASSWORDS[user], **options)


async def try_to_send(service, user, topic, payload):
    """One broker drops a denied message and another the connection, so no outcome here is a failure."""
    with contextlib.suppress(aiomqtt.MqttError):
        async with stock(service, user, f"xfilter/status/{user}/#") as sender:
            await sender.send(topic, payload, timeout=0.3)


async def test_a_login_is_needed(service):
    for login in {}, {"username": "alice", "password": "wrong"}:
        with pytest.raises(Refused, match="refused the login"):
            await Client(service.url, **login).__aenter__()


async def test_an_owner_cannot_read_or_change_what_is_anothers(service):
    others = ["#", "xfilter/#", "xfilter/+/alice/#", "xfilter/matches/+/+", "xfilter/matches/*/*", "xfilter/in/#"]
    async with (
        client(service, "alice", only="walls") as alice,
        client(service, "newsroom") as newsroom,
        stock(service, "bob", *others, "xfilter/status/bob/#", "xfilter/matches/bob/#") as bob,
    ):
        await alice.subscribe("walls", "/walls")
        await bob.subscribe("bob/walls", "/walls")
        await try_to_send(service, "bob", "xfilter/subscriptions/alice/walls", "")
        await try_to_send(service, "bob", "xfilter/subscriptions", '{"token": "everyone"}')
        await try_to_send(service, "bob", "xfilter/matches/alice/walls", "<forged/>")
        await try_to_send(service, "bob", "xfilter/in/news/private", "<walls>forged</walls>")
        await newsroom.publish("news/private", b"<walls>private</walls>")
        await newsroom.publish("news/public", b"<walls>public</walls>")
        assert [(await anext(alice)).nodes[0].text for _ in range(2)] == ["private", "public"]
        assert await bob.texts("bob/walls", 1) == ["public"]
        assert {topic.split("/")[2] for topic in bob.heard} == {"bob"}


async def test_taking_anothers_client_id_does_not_give_their_matches(service):
    async with client(service, "alice", only="session", client_id="known") as alice:
        await alice.subscribe("session", "/session")
    mine = "xfilter/status/bob/#", "xfilter/matches/bob/#"
    async with client(service, "newsroom") as newsroom, client(service, "alice", only="session") as alice:
        await newsroom.publish("news/private", b"<session>queued</session>")
        await anext(alice)
        with contextlib.suppress(aiomqtt.MqttError):
            async with stock(service, "bob", *mine, identifier="known", clean_session=False) as bob:
                await bob.subscribe("bob/session", "/session")
                await newsroom.publish("news/private", b"<session>live</session>")
                await newsroom.publish("news/public", b"<session>public</session>")
                assert await bob.texts("bob/session", 1) == ["public"]
        assert "xfilter/matches/alice/session" not in bob.heard


async def test_a_feed_that_is_not_granted_is_neither_subscribed_to_nor_replayed(service):
    async with client(service, "newsroom") as newsroom, client(service, "bob", only="past") as bob:
        with pytest.raises(Refused, match="not been granted"):
            await bob.subscribe("past", "/past", feed="news/private")
        await bob.subscribe("past", "/past")
        for feed in "private", "public":
            await newsroom.publish(f"news/{feed}", f"<past>{feed}</past>".encode())
        await anext(bob)
        await bob.subscribe("past", "/past", since="1h")
        match = await anext(bob)
        assert (match.feed, match.replayed) == ("news/public", True)


def test_a_user_lists_only_its_own(service):
    login = {"XFILTER_BROKER": service.url, "XFILTER_USERNAME": "bob", "XFILTER_PASSWORD": PASSWORDS["bob"]}
    assert xfilter("subscribe", "listed", "/a", "--detach", env=login).returncode == 0
    assert {line.split("/")[0] for line in xfilter("list", env=login).stdout.splitlines()} == {"bob"}


def test_secrets_reach_neither_the_log_nor_a_childs_arguments_or_environment(service):
    children = psutil.Process(service.process.pid).children(recursive=True)
    visible = service.log.read_text() + "".join(f"{child.cmdline()} {child.environ()}" for child in children)
    assert children or "--broker" in service.command
    assert not [password for password in PASSWORDS.values() if password in visible]
    assert all(path.stat().st_mode & 0o077 == 0 for path in [service.data, *service.data.glob("broker/nats.conf")])


async def test_the_embedded_broker_needs_users_to_listen_beyond_loopback(tmp_path):
    with pytest.raises(Refused, match="needs users"):
        await running_service(tmp_path, listen="0.0.0.0:0").__aenter__()


async def test_users_cannot_go_round_mqtt_by_the_embedded_brokers_own_protocol(tmp_path):
    async with running_service(tmp_path, owners={"bob": {"password": "b"}}) as service:
        nats = psutil.Process(int((tmp_path / "data" / "broker" / "nats.pid").read_text()))
        listening = {one.laddr for one in nats.net_connections() if one.status == psutil.CONN_LISTEN}
        ((host, port),) = listening - {("127.0.0.1", service.address.port)}
        assert host == "127.0.0.1"
        reader, writer = await asyncio.open_connection(host, port)
        writer.write(b'CONNECT {"user": "bob", "pass": "b"}\r\nPING\r\n')
        assert b"Authorization Violation" in await reader.read()
        writer.close()


async def test_tls_with_an_authority_and_a_client_certificate(tmp_path):
    authority = make_certificate(tmp_path, "authority")
    server, ours = (make_certificate(tmp_path, name, signed_by=authority) for name in ("server", "client"))
    port = free_port()
    listener = f"listener {port} 127.0.0.1\nrequire_certificate true\ncafile {authority[0]}\n"
    url, tls = f"mqtts://127.0.0.1:{port}", {"ca_file": authority[0], "certificate": ours[0], "key": ours[1]}
    with Mosquitto(tmp_path, extra=f"{listener}certfile {server[0]}\nkeyfile {server[1]}"):
        with pytest.raises(Refused, match="cannot trust"):
            await running_service(tmp_path, broker=url).__aenter__()
        with pytest.raises(Unavailable):
            await Client(url, tls=tls_context(authority[0])).__aenter__()
        async with running_service(tmp_path, broker=url, tls=tls), Client(url, tls=tls_context(**tls)) as secure:
            await secure.subscribe("s", "/a", deliver="document")
            documents = [b"<a>%b</a>" % (b"x" * size) for size in (1, 3_000_000, 20_000, 2)]
            await asyncio.gather(*(secure.publish("f", document) for document in documents))
            assert [(await anext(secure)).payload for _ in documents] == documents


async def test_tls_on_the_embedded_broker(tmp_path):
    authority = make_certificate(tmp_path, "authority")
    certificate, key = make_certificate(tmp_path, "server", signed_by=authority)
    async with (
        running_service(tmp_path, embedded={"certificate": certificate, "key": key}) as service,
        Client(str(service.address), tls=tls_context(authority[0])) as secure,
    ):
        assert str(service.address).startswith("mqtts://")
        await secure.subscribe("s", "/a")
        await secure.publish("f", b"<a/>")
        assert (await anext(secure)).count == 1


async def test_on_mqtt_311_a_broker_that_silently_denies_the_service_is_reported(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr("broker.mqtt.dialer.Dialer.version", 4)
    monkeypatch.setattr("broker.mqtt.probe.ECHO_SECONDS", 0.2)
    with Mosquitto(tmp_path, users=PASSWORDS) as mosquitto:
        async with running_service(tmp_path, broker=mosquitto.url, username="bob", password=PASSWORDS["bob"]):
            assert "did not come back" in caplog.text


def test_the_shipped_settings_are_valid():
    settings = Settings.model_validate(tomllib.loads((DEPLOY / "xfilter.toml").read_text()))
    assert settings.may_read("alice", "payments/eu")
    assert not settings.may_read("bob", "payments/eu")
