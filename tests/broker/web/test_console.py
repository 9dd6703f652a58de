"""The console in headless Chromium, against the real service."""

import gzip
import shutil
from contextlib import closing

import pytest
from playwright.sync_api import expect, sync_playwright

from broker.protocol.messages import Request
from broker.store import Change, open_store
from tests.broker.harness import PATIENCE, ServiceProcess
from tests.broker.polling.site import rss, running_site
from tests.broker.web.clients import RUNAWAY, TOKENS, WIDE, client, eventually, path

MARKUP = "<img src=x onerror=alert(1)><script>alert(2)</script>"
ATOM = f"""<?xml version="1.0" encoding="ISO-8859-1"?>
<feed xmlns="http://www.w3.org/2005/Atom" xmlns:html="http://www.w3.org/1999/xhtml">
  <entry>
    <title><![CDATA[Tempête {MARKUP}]]></title>
    <link href="javascript:alert(3)" rel="alternate"/>
    <content><html:script>alert(4)</html:script></content>
  </entry>
  <entry><title>Calm</title></entry>
</feed>"""


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if chromium is None:
        pytest.skip("Chromium is not installed")
    expect.set_options(timeout=PATIENCE * 1000)
    with sync_playwright() as playwright, closing(playwright.chromium.launch(executable_path=chromium)) as browser:
        yield browser


@pytest.fixture
def visit(browser):
    """Opens a service's console. A script's error, an alert or a request to another host fails the test."""
    faults = []

    def visit(service):
        page = context.new_page()
        page.on("pageerror", faults.append)
        page.on("console", lambda message: "Content Security Policy" in message.text and faults.append(message.text))
        page.on("dialog", lambda dialog: (dialog.type == "confirm" or faults.append(dialog.message), dialog.accept()))
        page.on("request", lambda request: request.url.startswith(service.http_url) or faults.append(request.url))
        page.goto(service.http_url)
        return page

    with closing(browser.new_context(permissions=["clipboard-read", "clipboard-write"])) as context:
        context.set_default_timeout(PATIENCE * 1000)
        yield visit
    assert faults == []


def paste(page, text):
    page.get_by_label("XML document").click()
    page.evaluate("text => navigator.clipboard.writeText(text)", text)
    page.keyboard.press("ControlOrMeta+V")


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def assert_feed_content_is_text(page):
    assert page.locator("main :is(img, script, a, iframe)").count() == 0


def test_from_pasting_a_namespaced_document_to_a_live_match(visit, service, http, own):
    page = visit(service)
    paste(page, ATOM)
    page.locator("#tree").get_by_text(MARKUP).click()
    expect(page.locator("#xpath")).to_have_value("/atom:feed/atom:entry/atom:title")
    expect(page.locator("#verdict")).to_have_text("2 nodes")
    expect(page.locator("#tree .selected")).to_contain_text([MARKUP, "Calm"])
    expect(page.locator("#outcome")).to_contain_text(MARKUP)

    page.get_by_label("Owner").fill(own)
    page.get_by_label("Feeds").fill(f"{own}/#")
    press(page, "Subscribe")
    expect(page.locator("#subscribe-note")).to_contain_text(f"{own}/title is active")
    assert http.get(path(f"{own}/title")).json()["request"]["namespaces"] == {"atom": "http://www.w3.org/2005/Atom"}

    page.get_by_label("Feed", exact=True).fill(f"{own}/<img>")
    press(page, "Publish")
    expect(page.locator("#matches summary")).to_have_text([f"Tempête {MARKUP}", "Calm"])
    expect(page.locator("#matches strong")).to_have_text(f"{own}/<img>")
    page.get_by_label("Search subscriptions").fill(own)
    expect(page.locator("#subscription-list .count")).to_have_text(["1 match"])
    expect(page.locator("#latency .key").first).to_contain_text("s median")

    http.post(f"/api/v1/feeds/{own}", content=MARKUP)
    expect(page.locator("#rejections li", has_text=own)).to_contain_text(MARKUP)
    assert_feed_content_is_text(page)

    # A second click must not replace the first subscription.
    press(page, "Subscribe")
    expect(page.locator("#subscription-list strong")).to_have_text([f"{own}/title", f"{own}/title-2"])
    page.set_viewport_size({"width": 360, "height": 740})
    page.wait_for_function("() => document.documentElement.scrollWidth <= innerWidth")


def test_typing_highlights_and_a_miss_is_explained_and_fixed(visit, service):
    page = visit(service)
    press(page, "Example")
    query, verdict, outcome = page.locator("#xpath"), page.locator("#verdict"), page.locator("#outcome")
    query.press_sequentially("//cap:info[")
    expect(outcome).to_contain_text("the query ends too early")
    expect(page.get_by_role("button", name="Subscribe", exact=True)).to_be_disabled()
    query.press_sequentially("cap:severity = 'Moderate']/cap:event")
    expect(page.locator("#tree .selected")).to_have_text(["<event>Gale</event>"])
    expect(outcome.locator(".plan dt:text-is('engine') + dd")).to_contain_text("joins")

    query.fill("/alert/info")
    expect(verdict).to_have_text("No match")
    expect(outcome).to_contain_text("namespace")
    expect(page.locator("#tree .selected")).to_have_count(0)
    page.get_by_role("button", name="Fix the query").click()
    expect(verdict).to_have_text("2 nodes")

    page.locator("#tree").press("ArrowDown")
    page.locator("#tree").press("Enter")
    expect(query).to_have_value("/cap:alert/cap:identifier")
    press(page, "This value")
    expect(query).to_have_value("/cap:alert[cap:identifier = 'harbour-0412']")


def test_files_are_read_as_the_service_reads_them(visit, service):
    page = visit(service)
    packed = gzip.compress('<?xml version="1.0" encoding="KOI8-R"?><a><b k="v">Шторм</b></a>'.encode("koi8-r"))
    files = page.evaluate_handle(
        "bytes => { const t = new DataTransfer(); t.items.add(new File([new Uint8Array(bytes)], 'a.gz')); return t }",
        list(packed),
    )
    expect(page.locator("main")).to_be_visible()
    page.dispatch_event("#document-card", "drop", {"dataTransfer": files})
    expect(page.locator("#tree")).to_contain_text("Шторм")
    page.locator("#tree .attribute").click()
    expect(page.locator("#tree .selected")).to_have_text(['k="v"'])

    page.evaluate("navigator.clipboard.writeText('<pasted>over the tree</pasted>')")
    page.locator("#tree").press("ControlOrMeta+V")
    expect(page.locator("#tree")).to_have_text("<pasted>over the tree</pasted>")

    page.set_input_files("#file", {"name": "b.xml", "mimeType": "text/xml", "buffer": b"<a>\nfish & chips</a>"})
    expect(page.locator("#document-note")).to_contain_text("line 2")
    expect(page.get_by_label("XML document")).to_have_value("<a>\nfish & chips</a>")


def test_a_runaway_is_stopped_and_its_subscription_can_be_mended(visit, service, http, own):
    http.put(path(f"{own}/slow"), json={"xpath": RUNAWAY, "feed": own, "ttl": "1d"})
    http.post(f"/api/v1/feeds/{own}", content=WIDE)
    page = visit(service)
    paste(page, WIDE)
    page.get_by_label("Search subscriptions").fill(own)
    page.locator("#subscription-list button", has_text=f"{own}/slow").click()
    press(page, "Edit")
    expect(page.locator("#outcome")).to_contain_text("was stopped")
    expect(page.locator("#subscription-list .badge")).to_have_text(["quarantined"])

    page.locator("#xpath").fill("//a")
    press(page, "Subscribe")
    expect(page.locator("#subscription-list .badge")).to_have_text(["active"])
    assert http.get(path(f"{own}/slow")).json()["request"].items() >= {"feed": own, "ttl": "1d"}.items()
    press(page, "Remove")
    expect(page.locator("#subscription-list")).to_contain_text("No subscription fits")


def test_signing_in(visit, guarded, own):
    with client(guarded, "bob") as bob:
        bob.put(path(f"bob/{own}"), content="/a")
    page = visit(guarded)
    page.get_by_label("Token").fill("“wrong”")
    press(page, "Sign in")
    expect(page.locator("#sign-in-note")).to_contain_text("not known")
    page.get_by_label("Token").fill(TOKENS["ann"])
    press(page, "Sign in")
    paste(page, f"<{own}>hello</{own}>")
    page.locator("#tree").get_by_text("hello").click()
    press(page, "Subscribe")
    page.get_by_label("Search subscriptions").fill(own)
    expect(page.locator("#subscription-list strong")).to_have_text([f"ann/{own}"])
    press(page, "Publish")
    expect(page.locator("#publish-note")).to_contain_text("may not publish")
    page.get_by_label("Feed", exact=True).fill("news")
    press(page, "Publish")
    expect(page.locator("#matches summary")).to_have_text(["hello"])
    press(page, "Sign out ann")
    expect(page.get_by_label("Token")).to_be_visible()


def test_from_a_feeds_url_to_a_subscription_among_many(visit, tmp_path):
    (tmp_path / "data").mkdir()
    with closing(open_store(f"sqlite:///{tmp_path}/data/subscriptions.db")) as store:
        store.write([Change("load", f"n{n:04}", Request(xpath=f"/order[@id = 'k{n}']")) for n in range(2000)])
    with running_site() as site:
        site.serve(rss("Gale", "Fog"))
        flags = ["--http", "127.0.0.1:0", "--keep", "1h", "--poll", f"news={site.url}"]
        with ServiceProcess(tmp_path, *flags, env={"no_proxy": "*"}) as service, client(service) as http:
            eventually(lambda: http.get("/console/polled?feed=news").is_success)
            page = visit(service)
            expect(page.locator("#range")).to_have_text("1–25 of 2,000")
            press(page, "Next")
            expect(page.locator("#subscription-list strong").first).to_have_text("load/n0025")
            page.get_by_label("Search subscriptions").fill("K1234")
            expect(page.locator("#subscription-list strong")).to_have_text(["load/n1234"])

            page.locator("#polled").select_option("news")
            page.locator("#tree").get_by_text("Gale").first.click()
            page.get_by_label("From").select_option("1h")
            press(page, "Subscribe")
            expect(page.locator("#matches summary")).to_have_text(["Gale", "Fog"])
            assert service.stop() == 0
            expect(page.locator("#health")).to_have_text("Unreachable")
