"""SIGHUP, on a real service."""

import signal
import ssl

import aiomqtt
import httpx
import pytest

from tests.broker.harness import ServiceProcess, Stock, until
from tests.broker.load import numbered
from tests.broker.polling.site import rss, running_site
from tests.broker.servers import make_certificate

OLD, NEW = "an-old-token-of-some-length", "a-new-token-of-some-length"


async def reload(service, config):
    def outcomes():
        return sum(map(service.log.read_text().count, ["settings are reloaded", "WARNING the settings were not"]))

    before = outcomes()
    (service.data.parent / "xfilter.toml").write_text(config)
    service.process.send_signal(signal.SIGHUP)
    await until(lambda: outcomes() > before, service.log.read_text)


def tokens(token):
    return f"http.address = '127.0.0.1:0'\nhttp.tokens = [{{token = '{token}', owner = 'o'}}]\n"


def status_with(service, token):
    return httpx.get(
        f"{service.http_url}/api/v1/subscriptions", headers={"Authorization": f"Bearer {token}"}
    ).status_code


async def test_polls_tokens_and_destinations_change_and_bad_settings_change_nothing(tmp_path):
    with running_site() as site, ServiceProcess(tmp_path, config=tokens(OLD)) as service:
        site.serve(rss("Gale"))
        async with Stock(service.url, "xfilter/status/#", "alerts/#") as stock:
            destination = "destinations.d.url = 'mqtt:alerts/{name}'\n"
            await reload(service, tokens(NEW) + destination + "keep = '1d'")
            assert (status_with(service, OLD), status_with(service, NEW)) == (401, 200)
            assert "the changes to keep take effect only at a restart" in service.log.read_text()
            await stock.subscribe("o/s", "//item/title", to="d")
            await reload(service, tokens(NEW) + destination + f"poll = ['news={site.url}']")
            assert (await stock.next("alerts/s"))["nodes"][0]["text"] == "Gale"
            (tmp_path / "broken.opml").write_text("<opml")
            for bad in "kep = 1", "[", f"opml = ['news={tmp_path}/broken.opml']", "destinations.k.url = 'kafka:t'":
                await reload(service, tokens(OLD) + bad)
                assert (status_with(service, OLD), status_with(service, NEW)) == (401, 200)
            assert "not reloaded" in httpx.get(f"{service.http_url}/healthz").text
            await stock.publish("news", rss("Fog"))
            assert (await stock.next("alerts/s"))["nodes"][0]["text"] == "Fog"
        assert [httpx.head(service.http_url + path).status_code for path in ("/", "/healthz")] == [200, 200]


async def test_certificates_passwords_and_rights_change(tmp_path):
    def settings(password, feeds):
        files = "certificate = 'CRT'\nkey = 'KEY'\n".replace("CRT", str(certificate)).replace("KEY", str(key))
        owners = f"[owners.o]\npassword = '{password}'\nread = ['{feeds}']\npublish = ['#']\n"
        return f"[http]\naddress = '127.0.0.1:0'\n{files}[embedded]\n{files}{owners}"

    def renew(name):
        authority = make_certificate(tmp_path, name)
        return ssl.create_default_context(cafile=authority[0]), *make_certificate(tmp_path, "own", signed_by=authority)

    def login(password):
        return Stock(
            service.url, "xfilter/status/o/#", "xfilter/matches/o/#", username="o", password=password, tls_context=trust
        )

    trust, certificate, key = renew("first")
    with ServiceProcess(tmp_path, config=settings("old", "a")) as service:
        async with login("old") as stock:
            await stock.subscribe("o/s", "/d/n")
        trust, certificate, key = renew("second")
        await reload(service, settings("new", "b"))
        assert httpx.get(f"{service.http_url}/healthz", verify=trust).status_code == 200
        async with login("new") as stock:
            for number, feed in enumerate("ab"):
                await stock.publish(feed, numbered(number))
            assert await stock.texts("o/s", 1) == ["1"]
        with pytest.raises(aiomqtt.MqttError):
            await login("old").__aenter__()
        key.write_text("half written")
        await reload(service, settings("newer", "a"))
        async with login("new"):
            assert "cannot use the TLS files" in service.log.read_text()
