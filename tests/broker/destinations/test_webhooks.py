"""Webhooks, from a real service to a real HTTP server."""

import asyncio
import contextlib
import json
import ssl

import httpx
import pytest
from standardwebhooks import Webhook, WebhookVerificationError

from broker.destinations import sender
from broker.protocol.messages import Request
from broker.store import Store
from broker.store.matchlog import backlog
from tests.broker.destinations.receiver import in_turn
from tests.broker.harness import PATIENCE, ServiceProcess, Stock, free_port, running_service, until
from tests.broker.polling.site import Reply, hang_up, pour, stay_silent, talk_nonsense
from tests.broker.servers import make_certificate
from tests.broker.web.clients import client_options

SECRET = "whsec_eGZpbHRlcidzIG93biB0ZXN0IHNlY3JldCE="


@pytest.fixture(autouse=True)
def quick_retries(monkeypatch):
    monkeypatch.setattr(sender, "FIRST_RETRY", 0.01)


@contextlib.asynccontextmanager
async def serving(folder, receiver, store=None, **webhooks):
    """Each webhook has a subscription of its name, to `/NAME`, and gets the path `/NAME` unless it has a URL."""
    destinations = {name: {"url": f"{receiver.url}/{name}"} | table for name, table in webhooks.items()}
    async with running_service(folder, http="127.0.0.1:0", store=store, destinations=destinations) as service:
        for name in webhooks:
            if "template" not in webhooks[name]:
                await service.subscribe("o", name, Request(xpath=f"/{name}", to=name))
        async with httpx.AsyncClient(**client_options(f"{service.http_url}/api/v1")) as service.http:
            yield service


async def publish(service, element, *texts):
    for text in texts:
        await service.publish("news", f"<{element}>{text}</{element}>".encode())


async def backlog_becomes(service, name, **expected):
    async with asyncio.timeout(PATIENCE):
        while True:
            items = (await service.http.get("/destinations")).json()["items"]
            found = next((item["backlog"] for item in items if item["name"] == name), None)
            if found and found | expected == found:
                return found
            await asyncio.sleep(0.02)


def test_retries_are_never_more_than_a_minute_apart():
    assert max(sender.retry_delay(failures) for failures in range(1, 5000)) < 60
    assert sender.retry_delay(1) < sender.retry_delay(3) < sender.retry_delay(100)


async def test_a_match_is_posted_signed_and_goes_nowhere_else(tmp_path, receiver):
    table = {"secret": SECRET, "headers": {"Authorization": "Bearer theirs"}}
    async with serving(tmp_path, receiver, desk=table) as service, Stock(service.address) as stock:
        await stock.subscribe("o/plain", "/desk")
        await stock.subscribe("o/whole", "/whole", to="desk", deliver="document")
        await publish(service, "desk", "orage à Brest")
        usual = await stock.match("o/plain")
        await until(lambda: receiver.posts["/desk"])
        await publish(service, "whole", "as it came")
        await until(lambda: len(receiver.posts["/desk"]) == 2)
        assert "xfilter/matches/o/desk" not in stock.heard
    match, document = receiver.posts["/desk"]
    assert Webhook(SECRET).verify(match.body, match.headers) == usual | {"subscription": "o/desk"}
    with pytest.raises(WebhookVerificationError):
        Webhook(SECRET).verify(match.body + b" ", match.headers)
    assert (match.headers["content-type"], match.headers["authorization"]) == ("application/json", "Bearer theirs")
    assert (document.headers["content-type"], document.body) == ("application/xml", b"<whole>as it came</whole>")
    assert match.headers["webhook-id"] != document.headers["webhook-id"]


async def test_a_template_makes_a_chat_message_of_each_item(tmp_path, receiver):
    async with (
        serving(tmp_path, receiver, chat={"template": '{"text": "{title} ({feed})"}'}) as service,
        Stock(service.address) as stock,
    ):
        request = {"xpath": "//item", "to": "chat"}
        assert "needs these fields: title" in (await stock.request("o/a", request))["error"]
        request["fields"] = {"title": "title"}
        assert 'set deliver to "each"' in (await stock.request("o/a", request))["error"]
        await stock.subscribe("o/a", **request, deliver="each")
        await publish(service, "rss", '<item><title>"A"\\\n</title></item><item/>')
        await until(lambda: len(receiver.posts["/chat"]) == 2)
    assert [json.loads(post.body) for post in receiver.posts["/chat"]] == [
        {"text": '"A"\\\n (news)'},
        {"text": " (news)"},
    ]


async def test_every_kind_of_failure_is_retried_in_order(tmp_path, receiver, store_url):
    redirect = Reply(status=307, headers={"Location": f"{receiver.url}/elsewhere"})
    faults = [Reply(status=500), hang_up, redirect, stay_silent, talk_nonsense, Reply(status=400)]
    receiver.answers["/desk"] = in_turn(*faults, Reply(), Reply(status=404))
    async with serving(tmp_path, receiver, store_url, desk={"timeout": "500ms"}) as service:
        await publish(service, "desk", *range(40))
        await until(lambda: "39" in receiver.taken("/desk"))
        await backlog_becomes(service, "desk", waiting=0, given_up=0, error=None)
    posts = receiver.posts["/desk"]
    assert [int(post.text) for post in posts] == [0] * 7 + [1, *range(1, 40)]
    assert len({post.headers["webhook-id"] for post in posts}) == 40
    assert not receiver.posts["/elsewhere"]


async def test_an_endless_answer_counts_by_its_status(tmp_path, receiver):
    receiver.answers["/desk"] = in_turn(pour(b"x" * 2**16), pour(b"x", pause=0.05))
    async with serving(tmp_path, receiver, desk={"timeout": "500ms"}) as service:
        await publish(service, "desk", 1, 2, 3)
        await until(lambda: receiver.taken("/desk"))
    assert [post.text for post in receiver.posts["/desk"]] == ["1", "2", "3"]


async def test_a_certificate_that_is_not_trusted_is_named_without_the_host(tmp_path, receiver):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(*make_certificate(tmp_path, "stranger"))
    async with await asyncio.start_server(lambda reader, writer: writer.close(), "127.0.0.1", 0, ssl=context) as server:
        url = f"https://127.0.0.1:{server.sockets[0].getsockname()[1]}"
        async with serving(tmp_path, receiver, desk={"url": url}) as service:
            await publish(service, "desk", 1)
            error = "the request failed: its certificate is not accepted (self-signed certificate)"
            await backlog_becomes(service, "desk", waiting=1, error=error)


async def test_retry_after_holds_every_subscription(tmp_path, receiver):
    receiver.answers["/desk"] = in_turn(Reply(status=429, headers={"Retry-After": "2"}))
    async with serving(tmp_path, receiver, desk={}) as service:
        await service.subscribe("o", "other", Request(xpath="/other", to="desk"))
        await publish(service, "desk", 1)
        await backlog_becomes(service, "desk", error="HTTP 429")
        await publish(service, "other", 2)
        await until(lambda: len(receiver.taken("/desk")) == 2)
    first, *later = receiver.posts["/desk"]
    assert min(post.time for post in later) >= first.time + 2


async def test_a_webhook_that_is_down_holds_up_nothing_else(tmp_path, receiver):
    receiver.answers["/stuck"] = lambda body: stay_silent
    webhooks = {"gone": {"url": f"http://127.0.0.1:{free_port()}/hush"}, "stuck": {"timeout": "1h"}, "desk": {}}
    async with serving(tmp_path, receiver, **webhooks) as service:
        for name in webhooks:
            await publish(service, name, *range(20))
        await until(lambda: len(receiver.taken("/desk")) == 20)
        await backlog_becomes(service, "gone", waiting=20, error="the request failed: Connection refused")
        await backlog_becomes(service, "stuck", waiting=20)
        await until(lambda: service.metrics.registry.get_sample_value("xfilter_documents_total") == 60)
        health = await service.http.get(f"{service.http_url}/healthz")
        assert (health.status_code, "a webhook is failing" in health.text) == (200, True)


async def test_many_failing_subscriptions_pause_together(tmp_path, receiver, monkeypatch):
    monkeypatch.setattr(sender, "FIRST_RETRY", 60)
    receiver.answers["/desk"] = lambda body: Reply(status=503)
    async with serving(tmp_path, receiver, desk={}) as service:
        for number in range(59):
            await service.subscribe("o", f"s{number}", Request(xpath="/desk", to="desk"))
        await publish(service, "desk", 1)
        await until(lambda: len(receiver.posts["/desk"]) > sender.FAILING_LANES_TO_PAUSE)
        await asyncio.sleep(0.3)
        assert len(receiver.posts["/desk"]) <= sender.FAILING_LANES_TO_PAUSE + 8
        await backlog_becomes(service, "desk", waiting=60)
        del receiver.answers["/desk"]
        assert (await service.http.post("/destinations/desk/resend")).json() == {"resent": 0}
        await until(lambda: len(receiver.taken("/desk")) == 60)


async def test_what_is_given_up_is_reported_and_can_be_sent_again(tmp_path, receiver, caplog):
    receiver.answers["/picky"] = lambda body: Reply(status=422 if b"bad" in body else 200)
    receiver.answers["/full"] = receiver.answers["/late"] = lambda body: Reply(status=503)
    webhooks = {"picky": {}, "full": {"max_backlog": 3}, "late": {"give_up_after": "100ms"}}
    async with serving(tmp_path, receiver, **webhooks) as service:
        await publish(service, "picky", "bad", "good")
        await publish(service, "full", *range(7))
        await publish(service, "late", "slow")
        await backlog_becomes(service, "picky", waiting=0, given_up=1)
        await backlog_becomes(service, "full", waiting=3, given_up=3, dropped=1)
        await backlog_becomes(service, "late", waiting=0, given_up=1)
        listed = await service.http.get("/destinations/picky/backlog?owner=o&state=given_up")
        (item,) = listed.json()["items"]
        assert (item["subscription"], item["error"], "bad" in item["message"]) == ("o/picky", "HTTP 422", True)
        assert service.metrics.registry.get_sample_value("xfilter_given_up_total", {"destination": "full"}) == 4
        assert "matches of o for the destination late were given up" in caplog.text

        # It stays down until they are queued again, so that they take their old places.
        assert (await service.http.post("/destinations/full/resend")).json() == {"resent": 3}
        receiver.answers.clear()
        assert (await service.http.post("/destinations/picky/resend")).json() == {"resent": 1}
        await service.http.post("/destinations/full/resend")
        await backlog_becomes(service, "full", waiting=0, given_up=0)
        await until(lambda: receiver.taken("/picky") == ["good", "bad"])
    assert sorted(receiver.taken("/full")) == list("123456")


async def test_a_backlog_survives_a_kill_and_passes_to_another_worker(tmp_path, receiver, mosquitto, postgres):
    receiver.answers["/desk"] = lambda body: Reply(status=503)
    flags = "--http", "off", "--broker", mosquitto.url, "--group", "g", "--store", postgres.new_database()
    config = f'destinations.desk.url = "{receiver.url}/desk"'
    with ServiceProcess(tmp_path / "first", *flags, config=config) as first:
        async with Stock(mosquitto.url) as stock:
            for name in "ab":
                await stock.subscribe(f"o/{name}", "/n", to="desk")
            for number in range(50):
                await stock.publish("news", f"<n>{number}</n>")
        with contextlib.closing(Store(flags[-1])) as store:
            await until(lambda: store.query(backlog.summarise, "desk", None).waiting == 100)
        first.kill()
    receiver.answers.clear()
    with (
        ServiceProcess(tmp_path / "second", *flags, config=config),
        ServiceProcess(tmp_path / "third", *flags, config=config),
    ):
        await until(lambda: len(receiver.taken("/desk")) >= 100)
    assert receiver.taken("/desk", "o/a") == receiver.taken("/desk", "o/b") == list(map(str, range(50)))
