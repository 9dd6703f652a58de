import asyncio
import os

import httpx
import pytest

from broker.polling.download import PollFailed, Validators, download, http_client
from broker.proxies import is_excepted
from broker.settings.polling import PolledFeed
from tests.broker.polling.site import running_site


@pytest.fixture
def fetch(site, monkeypatch):
    async def fetch(**variables):
        for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
            monkeypatch.delenv(name)
        for name, value in variables.items():
            monkeypatch.setenv(name, value)
        site.serve(b"<direct/>")
        async with http_client() as client:
            return (await download(client, PolledFeed(feed="news", url=site.url), Validators())).body

    return fetch


@pytest.mark.parametrize(
    ("entry", "excepted", "proxied"),
    [
        ("fd00::/8", "http://[fd00::1]/", "http://[fe80::1]/"),
        ("[::1]:81", "http://[::1]:81/", "http://[::1]/"),
        ("::1", "http://[::1]:81/", "http://[::2]/"),
        ("10.0.0.0/8", "http://10.2.3.4/", "http://11.0.0.0/"),
        ("example.org", "https://a.example.org/", "https://anexample.org/"),
        (".example.org", "https://a.example.org/", "https://example.com/"),
        ("example.org:443", "https://example.org/", "http://example.org/"),
        ("http://example.org", "http://example.org/", "https://example.org/"),
    ],
)
def test_exceptions(entry, excepted, proxied):
    assert is_excepted(httpx.URL(excepted), entry)
    assert not is_excepted(httpx.URL(proxied), entry)


async def test_a_proxy_is_used_unless_a_range_has_the_site(fetch, site):
    with running_site() as proxy:
        proxy.serve(b"<proxied/>", site.url)
        address = f"127.0.0.1:{proxy.server_port}"
        assert await fetch(HTTP_PROXY=address, NO_PROXY="fd00::/8, ::1") == b"<proxied/>"
        assert await fetch(HTTP_PROXY=address, NO_PROXY="fd00::/8,127.0.0.0/8") == b"<direct/>"


async def test_socks(fetch):
    async def answer(reader, writer):
        for reply in b"\5\0", b"\5\0\0\1" + bytes(6), b"HTTP/1.0 200 OK\r\n\r\n<socks/>":
            await reader.read(4096)
            writer.write(reply)
        writer.close()

    async with await asyncio.start_server(answer, "127.0.0.1", 0) as proxy:
        assert await fetch(ALL_PROXY=f"socks5://127.0.0.1:{proxy.sockets[0].getsockname()[1]}") == b"<socks/>"


async def test_a_proxy_that_cannot_be_used_is_named_without_its_password(fetch):
    with pytest.raises(PollFailed, match="ALL_PROXY must be") as failure:
        await fetch(ALL_PROXY="socks4://ann:hunter2@127.0.0.1:1")
    assert "hunter2" not in str(failure.value)
