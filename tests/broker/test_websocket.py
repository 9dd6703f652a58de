"""The embedded broker's WebSocket listener."""

import socket
import ssl

import aiomqtt
import httpx
import pytest

from broker import Client
from tests.broker.harness import Stock, free_port, running_service
from tests.broker.servers import make_certificate
from xfilter.errors import XFilterError

DASHBOARD = "http://localhost:3000"


def over_websocket(port, *patterns, **options):
    return Stock(f"ws://127.0.0.1:{port}", *patterns, transport="websockets", websocket_path="/mqtt", **options)


async def handshake(port, origin):
    headers = {"Origin": origin, "Connection": "Upgrade", "Upgrade": "websocket", "Sec-WebSocket-Version": "13"}
    headers |= {"Sec-WebSocket-Key": "eGZpbHRlci1oYW5kc2hrZQ==", "Sec-WebSocket-Protocol": "mqtt"}
    url = f"http://127.0.0.1:{port}/mqtt"
    async with httpx.AsyncClient(trust_env=False) as http, http.stream("GET", url, headers=headers) as response:
        return response.status_code


async def test_without_users_only_named_origins_get_in(tmp_path):
    port = free_port()
    settings = {"embedded": {"websocket": f"127.0.0.1:{port}"}, "http": {"address": "off", "origins": [DASHBOARD]}}
    async with running_service(tmp_path, **settings), over_websocket(port) as stock:
        await stock.subscribe("o/a", "/a")
        await stock.publish("news", "<a>over the socket</a>")
        assert await stock.texts("o/a", 1) == ["over the socket"]
        assert await handshake(port, DASHBOARD) == 101
        assert await handshake(port, "http://localhost:3001") == 403
        assert await handshake(port, "https://other.example") == 403


async def test_users_have_the_same_rights_there(tmp_path):
    port = free_port()
    settings = {
        "embedded": {"websocket": f"127.0.0.1:{port}"},
        "owners": {"ann": {"password": "hers", "read": ["#"]}},
        "destinations": {
            "hers": {"url": "mqtt:alerts/{owner}/{feed}"},
            "his": {"url": "mqtt:private/{name}", "owners": ["bob"]},
        },
    }
    patterns = "xfilter/status/ann/#", "alerts/ann/#", "xfilter/matches/bob/#", "alerts/bob/#", "private/+"
    async with running_service(tmp_path, **settings):
        async with over_websocket(port, *patterns, username="ann", password="hers") as ann:
            assert ann.granted == [1, 1, 128, 128, 128]
            await ann.subscribe("ann/a", "/a")
        with pytest.raises(aiomqtt.MqttError):
            await over_websocket(port, username="ann", password="wrong").__aenter__()


async def test_the_client_speaks_it_over_tls(tmp_path):
    authority = make_certificate(tmp_path, "authority")
    certificate, key = make_certificate(tmp_path, "broker", signed_by=authority)
    listener = f"127.0.0.1:{free_port()}"
    async with (
        running_service(tmp_path, embedded={"websocket": listener, "certificate": certificate, "key": key}),
        Client(f"wss://{listener}", tls=ssl.create_default_context(cafile=authority[0])) as client,
    ):
        await client.subscribe("a", "/a")
        await client.publish("news", f"<a>{'long ' * 50_000}</a>")
        assert (await anext(client)).nodes[0].text == "long " * 50_000


async def test_a_listener_that_cannot_be_had_is_refused(tmp_path):
    with pytest.raises(XFilterError, match="needs users"):
        await running_service(tmp_path, embedded={"websocket": "0.0.0.0:8083"}).__aenter__()
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(XFilterError, match="already in use"):
        await running_service(tmp_path, embedded={"websocket": f"127.0.0.1:{taken.getsockname()[1]}"}).__aenter__()
