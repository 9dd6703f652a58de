import gzip
import hashlib
from urllib.parse import quote

import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.broker.harness import ServiceProcess, Stock
from tests.broker.web.clients import RUNAWAY, WIDE, client, eventually, listening, path


def test_the_life_of_a_subscription(http, own):
    key, document = f"{own}/storm", b"<alert xmlns='urn:cap'><event>Storm</event></alert>"
    request = {"xpath": "//c:event", "namespaces": {"c": "urn:cap"}, "feed": f"{own}/#"}
    assert http.put(path(key), json=request).json()["state"] == "active"
    with listening(http, key) as matches:
        published = http.post(f"/api/v1/feeds/{own}/eu", content=document)
        match = next(matches)
    assert published.status_code == 202
    assert published.json() == {"feed": f"{own}/eu", "document": hashlib.sha256(document).hexdigest()}
    assert match.items() >= {"subscription": key, "count": 1, "replayed": False, **published.json()}.items()
    assert match["nodes"][0]["text"] == "Storm"

    stored = http.get(path(key)).json()
    assert (stored["state"], stored["matches"]) == ("active", 1)
    assert stored["request"].items() >= request.items()
    assert http.delete(path(key)).status_code == 204
    for gone in (http.get(path(key)), http.delete(path(key)), http.get(f"{path(key)}/matches")):
        assert (gone.status_code, gone.json()) == (404, {"error": f"there is no subscription {key}"})


async def test_http_and_mqtt_are_two_doors_to_one_service(service, http, own):
    async with Stock(service.url) as stock:
        http.put(path(f"{own}/a"), content=f"/{own}")
        assert await stock.next(f"xfilter/status/{own}/a") == {"state": "active"}
        await stock.subscribe(f"{own}/b", f"/{own}", deliver="document")
        document = gzip.compress(f"<{own}>é</{own}>".encode("utf-16"))
        with listening(http, f"{own}/b") as matches:
            http.post(f"/api/v1/feeds/{own}", content=document)
            assert "nodes" not in next(matches)
        assert await stock.texts(f"{own}/a", 1) == ["é"]
        assert await stock.next_raw(f"xfilter/matches/{own}/b") == document
        http.post(f"/api/v1/feeds/{own}", content="<broken>")
        assert (await stock.next(f"xfilter/rejected/{own}"))["excerpt"] == "<broken>"


def test_matches_come_in_order_and_no_text_can_forge_an_event(http, own):
    texts = [f"{number}\n\nevent: status\ndata: {{}}\n\n\u2028" for number in range(20)]
    http.put(path(f"{own}/a"), content=f"/{own}")
    with listening(http, f"{own}/a") as matches:
        for text in texts:
            http.post(f"/api/v1/feeds/{own}", content=f"<{own}>{text}</{own}>")
        assert [next(matches)["nodes"][0]["text"] for _ in texts] == texts


def test_a_stream_opened_first_sees_the_replay(http, own):
    http.put(path(f"{own}/seen"), content=f"/{own}")
    with listening(http, f"{own}/seen") as seen, listening(http, f"{own}/late", wait=True) as late:
        http.post(f"/api/v1/feeds/{own}", content=f"<{own}/>")
        next(seen)
        http.put(path(f"{own}/late"), json={"xpath": f"/{own}", "since": "1h"})
        assert next(late)["replayed"]


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("//a[", "ends too early"),
        ("//cap:alert", "cap"),
        ('{"xpath": "//a", "fed": "x"}', "did you mean 'feed'"),
        ('{"xpath": "//a", "ttl": "soon"}', "not a duration"),
        ('{"xpath": "\\ud800"}', "JSON"),
        (b"\xff\xfe\xfd", "request"),
        (" ", "DELETE"),
    ],
)
def test_a_refused_request_says_why_and_changes_nothing(http, own, body, message):
    http.put(path(f"{own}/a"), content=f"/{own}")
    response = http.put(path(f"{own}/a"), content=body)
    assert response.status_code == 400
    assert message in response.json()["error"]
    assert http.get(path(f"{own}/a")).json()["request"]["xpath"] == f"/{own}"


@pytest.mark.parametrize("name", ["+", "#", "a b", "a\0", "a\t", "x" * 2000])
def test_names_that_would_change_a_topic_are_refused(http, name):
    name = quote(name)
    assert http.put(path(f"{name}/a"), content="/a").status_code == 400
    assert http.put(path(f"a/{name}"), content="/a").status_code == 400
    assert http.post(f"/api/v1/feeds/news/{name}", content="<a/>").status_code == 400


async def test_a_name_with_white_space_from_mqtt_can_be_read_and_removed(mosquitto, tmp_path):
    where = path(quote("my team/big storms"))
    with ServiceProcess(tmp_path / "service", "--broker", mosquitto.url, "--http", "127.0.0.1:0") as service:
        async with Stock(service.url) as stock:
            await stock.subscribe("my team/big storms", "/a")
        with client(service) as http:
            assert http.get("/api/v1/subscriptions", params={"owner": "my team"}).json()["total"] == 1
            assert http.get(where).json()["name"] == "big storms"
            assert [http.delete(where).status_code for _ in range(2)] == [204, 404]


def test_odd_names_stay_text(http, own):
    name = "é'\"<b>%41;--?"
    assert http.put(path(f"{own}/{quote(name)}"), content=f"/{own}").is_success
    assert [item["name"] for item in http.get(path("")[:-1], params={"owner": own}).json()["items"]] == [name]


@pytest.mark.parametrize(
    ("options", "status", "message"),
    [
        ({"content": b""}, 400, "empty"),
        ({"files": {"file": b"<a/>"}}, 415, "--data-binary"),
        ({"content": b" " * (2**20 + 1)}, 413, "1,048,576"),
        ({"content": [b" " * 2**16] * 17}, 413, "1,048,576"),
    ],
    ids=["empty", "form", "too large", "too large in chunks"],
)
def test_bodies_that_cannot_be_published(http, options, status, message):
    response = http.post("/api/v1/feeds/news", **options)
    assert response.status_code == status
    assert message in response.json()["error"]


def test_lists_are_paged_and_searched(http, own):
    for number in range(7):
        http.put(path(f"{own}/n{number}"), content=f"/{own}[@kind = '{'Odd' if number % 2 else 'even'}']")

    def pages(**params):
        params |= {"owner": own, "limit": 3, "after": ""}
        while params["after"] is not None:
            page = http.get("/api/v1/subscriptions", params=params).json()
            params["after"] = page["next"]
            yield page["total"], "".join(item["name"][1] for item in page["items"])

    assert list(pages()) == [(7, "012"), (7, "345"), (7, "6")]
    assert list(pages(search="oDD")) == [(3, "135")]
    assert list(pages(search="%")) == list(pages(search="\0")) == list(pages(state="quarantined")) == [(0, "")]


@pytest.mark.parametrize("query", ["limit=0", "limit=1001", "limit=many", "state=asleep", "owner=a/b"])
def test_bad_parameters_are_named(http, query):
    response = http.get(f"/api/v1/subscriptions?{query}")
    assert response.status_code == 400
    assert query.partition("=")[0] in response.json()["error"]


def test_a_runaway_trial_is_stopped_and_a_runaway_subscription_is_shown(http, own):
    http.put(path(f"{own}/slow"), json={"xpath": RUNAWAY, "feed": own})
    http.post(f"/api/v1/feeds/{own}", content=WIDE)
    stopped = http.post("/console/trial", json={"document": WIDE, "query": {"xpath": RUNAWAY}})
    assert stopped.status_code == 400
    assert "was stopped" in stopped.json()["error"]
    assert http.post("/console/trial", json={"document": WIDE, "query": {"xpath": "//a"}}).json()["count"] == 300
    params = {"owner": own, "state": "quarantined"}
    (item,) = eventually(lambda: http.get("/api/v1/subscriptions", params=params).json()["items"])
    assert "deadline" in item["error"]


def test_the_workbench_reads_as_the_feed_would(http):
    bench = {"document": "<a>\nfish & chips</a>"}
    refusal = http.post("/console/outline", json=bench)
    assert (refusal.status_code, refusal.json()["line"]) == (400, 2)
    assert len(http.post("/console/outline", json=bench | {"feed": "untidy/x"}).json()["repairs"]) == 1
    assert http.post("/console/trial", content=b"[1").status_code == 400
    assert http.post("/console/choices", json={"document": "<a/>", "click": {"row": 7}}).status_code == 400


def test_health_and_metrics(http):
    assert http.get("/healthz").json() == {"ok": True, "broker": True, "store": True, "matcher": True}
    assert http.head("/healthz").status_code == 200
    names = {family.name for family in text_string_to_metric_families(http.get("/metrics").text)}
    assert {"xfilter_documents", "xfilter_matches", "xfilter_subscriptions"} <= names


def test_openapi_describes_the_public_routes_and_no_others(http):
    description = http.get("/openapi.json").json()
    one = "/api/v1/subscriptions/{owner}/{name}"
    assert {route: sorted(methods) for route, methods in description["paths"].items()} == {
        "/api/v1/feeds/{feed}": ["post"],
        "/api/v1/subscriptions": ["get"],
        one: ["delete", "get", "put"],
        **{f"{one}/{route}": ["get"] for route in ("matches", "history", "history.atom")},
        f"{one}/link": ["delete", "get", "post"],
        **{f"/api/v1/{route}": ["get"] for route in ("matches", "feeds", "costs", "activity", "destinations")},
        "/api/v1/destinations/{name}/backlog": ["get"],
        "/api/v1/destinations/{name}/resend": ["post"],
        "/healthz": ["get"],
        "/metrics": ["get"],
    }
    request = description["paths"][one]["put"]["requestBody"]["content"]["application/json"]["schema"]
    assert request["required"] == ["xpath"]
    assert "text/event-stream" in description["paths"][f"{one}/matches"]["get"]["responses"]["200"]["content"]
