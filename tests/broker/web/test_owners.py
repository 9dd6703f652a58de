"""An owner never sees another's history, feeds or counts."""

import httpx
import pytest

from broker.settings.http import HttpSettings
from broker.web import events
from tests.broker.harness import ServiceProcess, free_port, running_service
from tests.broker.web.clients import GUARDED, TOKENS, client, client_options, events_of, eventually, path

DOWN = f"http://127.0.0.1:{free_port()}/hush"
CONFIG = f"""
poll = ["vault/polled={DOWN}"]
destinations.shared = {{ url = "{DOWN}", secret = "whsec_aHVzaA==" }}
destinations.vault = {{ url = "{DOWN}", owners = ["bob"] }}
{GUARDED}
"""


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    """Bob's things are all named vault. He has five matches to Ann's one, and her feed has one rejection."""
    with ServiceProcess(tmp_path_factory.mktemp("owners"), config=CONFIG) as service, client(service, "root") as root:
        for key, feed in {"ann/news": "news/#", "bob/vault": "vault/#"}.items():
            assert root.put(path(key), json={"xpath": "/a", "feed": feed, "to": "shared", "history": "1h"}).is_success
        for feed, document in [("vault/a", "<a/>")] * 5 + [("vault/a", "<vault"), ("news/a", "<a/>"), ("news/a", "<")]:
            root.post(f"/api/v1/feeds/{feed}", content=document)
        eventually(lambda: sum(one["documents"] for one in root.get("/api/v1/activity").json()["samples"]) == 8)
        yield service


@pytest.fixture
def ann(service):
    with client(service, "ann") as http:
        yield http


ROUTES = ["matches", "costs", "activity", "destinations", "destinations/shared/backlog"]


def test_anothers_things_are_refused(service, ann):
    urls = [f"{path('bob/vault')}/{route}" for route in ("history", "history.atom", "link", "matches")]
    urls += [f"/api/v1/{route}?owner=bob" for route in ROUTES]
    assert {url: ann.get(url).status_code for url in urls} == dict.fromkeys(urls, 403)
    assert ann.post("/api/v1/destinations/shared/resend?owner=bob").status_code == 403
    assert ann.post("/api/v1/destinations/vault/resend").status_code == 404
    assert ann.get("/api/v1/destinations/vault/backlog").status_code == 404
    with client(service) as stranger:
        assert {stranger.get(url).status_code for url in [*urls, "/api/v1/feeds"]} == {401}


@pytest.mark.parametrize(
    "url", ["/metrics", "/api/v1/feeds", "/api/v1/costs", "/api/v1/activity", "/api/v1/destinations"]
)
def test_anothers_names_appear_only_to_an_admin_and_secrets_to_nobody(service, ann, url):
    with client(service, "root") as root:
        everything = root.get(url).text
    assert "vault" in everything
    assert "aHVzaA" not in everything
    assert "hush" not in everything or url in ("/metrics", "/api/v1/feeds"), "a polled URL's path is no secret"
    assert "vault" not in ann.get(url).raise_for_status().text


def test_counts_and_ids_are_the_owners_own(ann):
    samples = ann.get("/api/v1/activity").json()["samples"]
    assert [sum(one[count] for one in samples) for count in ("documents", "matches", "rejected")] == [2, 1, 1]
    (shared,) = ann.get("/api/v1/destinations").json()["items"]
    assert shared["backlog"]["waiting"] == len(ann.get("/api/v1/destinations/shared/backlog").json()["items"]) == 1
    (cost,) = ann.get("/api/v1/costs").json()["items"]
    assert (cost["subscription"], cost["matches"]) == ("ann/news", 1)
    with events_of(ann, "/api/v1/matches", after=0) as stream:
        first = next(stream)["data"]
    assert (first["subscription"], first["id"] <= 2) == ("ann/news", True)


def test_a_feed_shows_its_last_document_and_its_last_error(service, ann):
    (feed,) = ann.get("/api/v1/feeds").json()["feeds"]
    assert (feed["feed"], feed["documents"], feed["rejections"]) == ("news/a", 2, 1)
    assert feed["lag"] > 0
    assert feed["last_document"]["time"] > 0
    assert feed["last_error"]["error"] == ann.get("/api/v1/activity").json()["rejections"][0]["error"]
    with client(service, "root") as root:
        assert "mqtt" in {source["kind"] for source in root.get("/api/v1/feeds").json()["sources"]}


async def test_a_stream_ends_when_its_token_is_taken_away(tmp_path, monkeypatch):
    monkeypatch.setattr(events, "HEARTBEAT", 0.02)
    ann, bob = ({"token": TOKENS[owner], "owner": owner} for owner in ("ann", "bob"))
    async with (
        running_service(tmp_path, http={"address": "127.0.0.1:0", "tokens": [ann, bob]}) as service,
        httpx.AsyncClient(**client_options(service.http_url, "ann")) as http,
        http.stream("GET", "/api/v1/matches") as stream,
    ):
        lines = stream.aiter_lines()
        while await anext(lines) != ":":
            pass
        service.reload(service.settings.model_copy(update={"http": HttpSettings(tokens=[bob])}))
        assert {line async for line in lines} <= {":", ""}
        assert (await http.get("/api/v1/matches")).status_code == 401
