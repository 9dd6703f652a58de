"""The console of a service with tokens, polled feeds and a webhook, and what it says when any of them fails."""

import re
import signal
from contextlib import closing

import pytest
from playwright.sync_api import expect

from broker.protocol.messages import Request
from broker.store import Change, open_store
from tests.broker.harness import ServiceProcess, free_port
from tests.broker.polling.site import rss, running_site
from tests.broker.web.clients import TOKENS, client, eventually, path
from tests.broker.web.console.actions import choose, click, field, press, sign_in, subscribe, titles

SETTINGS = """
keep = "1h"
owners.ann = {{ read = ["news/#"], publish = ["news/#"] }}
owners.bob = {{ read = ["shop/#"], publish = ["shop/#"] }}
destinations.newsroom = {{ url = "{site}/hook", owners = ["ann"] }}

[http]
address = "127.0.0.1:{port}"
tokens = [
    {{ token = "{ann}", owner = "ann" }},
    {{ token = "{bob}", owner = "bob" }},
    {{ token = "{root}", owner = "root", admin = true }},
]
"""


@pytest.fixture(scope="module")
def operated(tmp_path_factory):
    folder = tmp_path_factory.mktemp("operated")
    (folder / "data").mkdir()
    with closing(open_store(f"sqlite:///{folder}/data/subscriptions.db")) as store:
        store.write([Change("load", f"n{n:04}", Request(xpath=f"/order[@id = 'k{n}']")) for n in range(2000)])
    with running_site() as site:
        site.serve(rss("Gale", "Fog"))
        flags = ["--poll", f"news/harbour={site.url}", "--poll", f"news/lost={site.url}/hush-path?key=hush-key"]
        settings = SETTINGS.format(site=site.url, port=free_port(), **TOKENS)
        with ServiceProcess(folder, *flags, config=settings, env={"no_proxy": "*"}) as service:
            yield service


@pytest.fixture
def visit_as(visit, operated):
    def visit_as(owner):
        page = visit(operated)
        sign_in(page, TOKENS[owner])
        expect(page.locator("main")).to_be_visible()
        return page

    return visit_as


def test_from_a_feeds_url_to_a_webhook(visit_as, operated):
    with client(operated, "ann") as ann:
        eventually(lambda: ann.get("/console/polled?feed=news/harbour").is_success)
        page = visit_as("ann")
        page.locator("#polled").select_option("news/harbour")
        click(page, "<item")
        expect(field(page, "Feeds")).to_have_value("news/harbour")
        field(page, "From").select_option("1h")
        field(page, "Send to").select_option("newsroom")
        subscribe(page, "ann/item")
        assert ann.get(path("ann/item")).json()["request"].items() >= {"feed": "news/harbour", "to": "newsroom"}.items()
    expect(titles(page)).to_have_count(2)
    # The site takes no POST.
    expect(page.locator("#destinations")).to_contain_text("501")

    expect(page.locator("#health")).to_have_text("1 source failing")
    expect(page.locator("#sources li").first).to_contain_text(re.compile("news/lost.*404"))
    expect(page.locator("#sources li", has_text="news/harbour")).to_contain_text("last success")
    assert "hush" not in page.content()


def test_an_owner_sees_only_its_own_and_an_admin_pages_through_all(visit_as, operated):
    bob = visit_as("bob")
    with client(operated, "ann") as ann:
        ann.post("/api/v1/feeds/news/private", content="<a/>")
        eventually(lambda: any(one["documents"] for one in ann.get("/api/v1/activity").json()["samples"][-3:]))
    with bob.expect_response("**/activity"):
        pass
    press(bob, "Example")
    press(bob, "Publish")
    expect(bob.locator("#publish-note")).to_contain_text("may not publish")
    expect(bob.locator("#latency .key").first).to_have_text("– median")
    expect(bob.locator("#health")).not_to_contain_text("source")
    expect(bob.locator("#traffic")).not_to_contain_text("news")
    expect(bob.locator("#subscription-list")).to_contain_text("No subscriptions yet")
    press(bob, "Sign out bob")
    sign_in(bob, "“wrong”")
    expect(bob.locator("#sign-in-note")).to_contain_text("not known")

    root = visit_as("root")
    expect(root.locator("#latency .key").first).to_contain_text("s median")
    root.get_by_label("Search subscriptions").fill("load/")
    expect(root.locator("#range")).to_have_text("1–25 of 2,000")
    press(root, "Next")
    expect(root.locator("#subscription-list strong").first).to_have_text("load/n0025")
    root.get_by_label("Search subscriptions").fill("K1234")
    expect(root.locator("#subscription-list strong")).to_have_text(["load/n1234"])


def test_a_restart_leaves_a_gap_that_is_filled_or_marked(visit_as, operated):
    with client(operated, "ann") as ann:
        ann.put(path("ann/kept"), json={"xpath": "//item", "feed": "news/gap", "history": "1h"})
        ann.put(path("ann/live"), json={"xpath": "//item", "feed": "news/gap"})
    kept, live = visit_as("ann"), visit_as("ann")
    choose(kept, "ann/kept")
    choose(live, "ann/live")
    assert operated.stop() == 0
    live.locator("#xpath").fill("//item")
    expect(live.locator("#health")).to_have_text("Unreachable")
    expect(live.locator("#verdict")).to_have_text("Not tried yet")

    live.context.set_offline(True)
    with client(operated.start(), "ann") as ann:
        ann.post("/api/v1/feeds/news/gap", content=rss("Meanwhile"))
        eventually(lambda: ann.get(path("ann/live")).json()["matches"])
    live.context.set_offline(False)
    expect(titles(kept)).to_have_text(["Meanwhile"])
    expect(live.locator("#matches .gap")).to_contain_text("may be missing")
    expect(live.locator("#verdict")).to_have_text("Valid")


def test_a_frozen_service_and_a_revoked_token(visit_as, operated):
    page = visit_as("bob")
    page.locator("#xpath").fill("//draft")
    expect(page.locator("#verdict")).to_have_text("Valid")
    operated.process.send_signal(signal.SIGSTOP)
    try:
        expect(page.locator("#health")).to_have_text("Not answering")
    finally:
        operated.process.send_signal(signal.SIGCONT)
    expect(page.locator("#health")).not_to_have_text("Not answering")

    settings = operated.log.with_name("xfilter.toml")
    before, renewed = settings.read_text(), TOKENS["bob"] + "-renewed"
    settings.write_text(before.replace(TOKENS["bob"], renewed))
    operated.process.send_signal(signal.SIGHUP)
    expect(page.locator("#sign-in-note")).to_contain_text("Sign in again")
    expect(page.locator("main")).to_be_hidden()
    sign_in(page, renewed)
    expect(page.locator("#xpath")).to_have_value("//draft")
    settings.write_text(before)
    operated.process.send_signal(signal.SIGHUP)
