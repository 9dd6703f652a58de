"""From Python 3.13, the default checks refuse an authority that `openssl req -x509` makes and other programs accept."""

import ssl
import threading

import httpx
import pytest

from broker.mqtt.address import Address, tls_context
from broker.mqtt.dialer import Dialer
from broker.outbound import new_client
from tests.broker.harness import free_port
from tests.broker.polling.site import Site
from tests.broker.servers import Mosquitto, make_certificate


@pytest.fixture
def files(tmp_path):
    authority = make_certificate(tmp_path, "authority", lists_uses=False)
    return authority[0], *make_certificate(tmp_path, "server", signed_by=authority)


async def test_a_broker_is_trusted(tmp_path, files):
    authority, certificate, key = files
    port = free_port()
    with Mosquitto(tmp_path, extra=f"listener {port} 127.0.0.1\ncertfile {certificate}\nkeyfile {key}"):
        connection = await Dialer(Address("127.0.0.1", port, tls=tls_context(authority))).connect("trusting")
        assert connection.is_open
        await connection.close()


async def test_a_web_site_is_trusted_only_with_its_authority(files, monkeypatch):
    authority, certificate, key = files
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, key)
    with Site() as site:
        site.socket = context.wrap_socket(site.socket, server_side=True)
        site.serve(b"<a/>")
        threading.Thread(target=site.serve_forever, args=[0.01], daemon=True).start()
        url = site.url.replace("http:", "https:")
        try:
            async with new_client({}, httpx.Limits()) as client:
                with pytest.raises(httpx.ConnectError, match="CERTIFICATE_VERIFY_FAILED"):
                    await client.get(url)
            monkeypatch.setenv("SSL_CERT_FILE", str(authority))
            async with new_client({}, httpx.Limits()) as client:
                assert (await client.get(url)).content == b"<a/>"
        finally:
            site.shutdown()
