import pytest

from broker.web import api, console, operators
from tests.broker.web.clients import client, eventually, listening, path

OPEN_TO_ALL = {"/", "/healthz"}


@pytest.fixture
def callers(guarded):
    with client(guarded, "ann") as ann, client(guarded, "bob") as bob, client(guarded, "root") as root:
        yield ann, bob, root


@pytest.mark.parametrize("authorization", [None, "Bearer wrong-0123456789abcdef", "Basic YW5uOg==", b"Bearer \xe9"])
def test_every_route_wants_a_token(guarded, authorization):
    routes = [route for module in (api, console, operators) for route in module.router.routes]
    with client(guarded) as http:
        for route in routes:
            url = route.path_format.format(owner="ann", name="a", feed="news")
            response = http.request(min(route.methods), url, headers={"Authorization": authorization or ""})
            assert response.status_code == (200 if url in OPEN_TO_ALL else 401), url


def test_an_owner_cannot_see_or_change_anothers_subscriptions(callers, own):
    ann, bob, root = callers
    key = f"ann/{own}"
    assert ann.put(path(key), content=f"/{own}").is_success
    attempts = [
        bob.get(path(key)),
        bob.get(path("ann/absent")),
        bob.put(path(key), content="/x"),
        bob.delete(path(key)),
        bob.get(f"{path(key)}/matches?wait=true"),
        bob.get("/api/v1/subscriptions?owner=ann"),
    ]
    assert {attempt.status_code for attempt in attempts} == {403}
    totals = [http.get("/api/v1/subscriptions", params={"search": own}).json()["total"] for http in (ann, bob, root)]
    assert totals == [1, 0, 1]
    assert root.delete(path(key)).status_code == 204


def test_an_owner_publishes_only_where_it_may(callers):
    statuses = [
        [http.post(f"/api/v1/feeds/{feed}", content="<a/>").status_code for feed in ("news/eu", "pay")]
        for http in callers
    ]
    assert statuses == [[202, 403], [403, 403], [202, 202]]


def test_an_owner_reads_only_its_feeds_live_or_replayed(callers, own):
    ann, _, root = callers
    ann.put(path(f"ann/{own}"), content=f"/{own}")
    with listening(ann, f"ann/{own}") as live, listening(ann, f"ann/{own}-past", wait=True) as past:
        for feed in ("pay", "news/eu"):
            root.post(f"/api/v1/feeds/{feed}", content=f"<{own}/>")
        assert next(live)["feed"] == "news/eu"
        ann.put(path(f"ann/{own}-past"), json={"xpath": f"/{own}", "since": "1h"})
        assert next(past)["feed"] == "news/eu"


def test_rejected_documents_are_shown_only_to_their_feeds_readers(callers, own):
    ann, bob, root = callers

    def feeds(http):
        return [each["feed"] for each in http.get("/api/v1/activity").json()["rejections"] if own in each["excerpt"]]

    for feed in ("pay", "news/eu"):
        root.post(f"/api/v1/feeds/{feed}", content=f"<{own}")
    eventually(lambda: feeds(bob) == ["news/eu", "pay"])
    assert feeds(ann) == ["news/eu"]


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "https://other.example"},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:1"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site", "Sec-Fetch-Mode": "navigate"},
        {"Host": "rebound.example:8180"},
        {"Host": "rebound.example", "Origin": "http://rebound.example"},
        {"Host": "localhost.rebound.example"},
        {"Host": "localhost:80@rebound.example"},
        {"Host": "0.0.0.0:8180"},
    ],
    ids=str,
)
def test_other_web_sites_are_refused(http, own, headers):
    assert http.put(path(f"{own}/a"), content="/a", headers=headers).status_code == 403
    assert http.post("/api/v1/feeds/news", content="<a/>", headers=headers).status_code == 403
    assert http.get("/api/v1/subscriptions", headers=headers).status_code == 403
    assert http.get(path(f"{own}/a")).status_code == 404


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "LOCALHOST:9000", "Origin": "http://localhost:9000", "Sec-Fetch-Site": "same-origin"},
        {"Host": "[::1]:8180"},
        {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Mode": "navigate"},
    ],
    ids=["tunnel", "ipv6", "link"],
)
def test_the_console_can_be_reached_in_the_ordinary_ways(http, headers):
    response = http.get("/", headers=headers)
    assert response.status_code == 200
    assert "default-src 'self'" in response.headers["content-security-policy"]


def test_listed_hosts_and_origins_are_let_in(callers):
    ann, *_ = callers
    assert ann.get("/metrics", headers={"Host": "feeds.example", "Origin": "https://feeds.example"}).is_success
    origin = "https://dashboard.example"
    asking = {
        "Origin": origin,
        "Access-Control-Request-Method": "PUT",
        "Access-Control-Request-Headers": "authorization",
    }
    assert ann.options(path("ann/a"), headers=asking).headers["access-control-allow-origin"] == origin
    assert ann.options(path("ann/a"), headers=asking | {"Origin": origin + ".test"}).status_code == 403
