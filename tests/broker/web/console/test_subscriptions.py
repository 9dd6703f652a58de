"""Making and editing subscriptions, and reading their matches."""

import httpx
from playwright.sync_api import expect

from tests.broker.polling.site import item, rss
from tests.broker.web.clients import RUNAWAY, WIDE, eventually, path
from tests.broker.web.console.actions import choose, field, paste, press, subscribe, titles


def requests_of(http, owner):
    items = http.get("/api/v1/subscriptions", params={"owner": owner}).json()["items"]
    return {one["name"]: one["request"] for one in items}


def test_editing_is_a_mode_that_can_be_left_and_that_keeps_every_option(page, http, own):
    options = {"feed": own, "ttl": "90m", "deliver": "each", "version": "2.0", "ignore_namespaces": True}
    http.put(path(f"{own}/first"), json={"xpath": "//a", "namespaces": {"p": "urn:p"}, "fields": {"f": "@f"}} | options)
    original = requests_of(http, own)["first"]
    query = page.locator("#xpath")
    query.fill("//draft")
    choose(page, f"{own}/first")
    press(page, "Edit")
    expect(page.locator("#editing")).to_contain_text(f"Editing {own}/first")
    expect(field(page, "Expire after")).to_have_value("90m")
    expect(field(page, "Deliver")).to_have_value("each")
    press(page, "Cancel")
    expect(query).to_have_value("//draft")
    subscribe(page, f"{own}/draft")
    press(page, "Done")
    assert requests_of(http, own)["first"] == original
    assert requests_of(http, own)["draft"]["ttl"] is None

    choose(page, f"{own}/first")
    press(page, "Edit")
    expect(query).to_have_value("//a")
    page.agrees = False
    query.fill("//unwanted")
    press(page, "Save changes")
    eventually(lambda: page.wait_for_timeout(20) or page.questions)
    assert "Now: //a" in page.questions[0]
    page.agrees = True
    assert requests_of(http, own)["first"] == original
    for correction in "//b", "//c":
        query.fill(correction)
        subscribe(page, f"{own}/first", "Save changes")
    assert requests_of(http, own).keys() == {"first", "draft"}
    assert requests_of(http, own)["first"] == original | {"xpath": "//c"}


def test_from_is_used_once_and_a_list_of_feeds_is_refused(page, http, own):
    http.put(path(f"{own}/witness"), json={"xpath": "//item", "feed": own})
    http.post(f"/api/v1/feeds/{own}", content=rss("Gale"))
    eventually(lambda: http.get(path(f"{own}/witness")).json()["matches"])
    page.locator("#xpath").fill("//item")
    field(page, "Feeds").fill("news, alerts")
    press(page, "Subscribe")
    expect(page.locator("#subscribe-note.bad")).to_contain_text("Feeds takes one name")

    field(page, "Feeds").fill(own)
    field(page, "From").select_option("1h")
    field(page, "Keep history").fill("")
    subscribe(page, f"{own}/item")
    expect(titles(page)).to_have_text(["Gale"])
    expect(field(page, "From")).to_have_value("")
    subscribe(page, f"{own}/item-2", "Subscribe as new")
    assert requests_of(http, own)["item-2"]["since"] is None


def test_what_matched_while_away_is_paged_and_has_an_atom_link(page, http, own):
    http.put(path(f"{own}/news"), json={"xpath": "//item", "feed": own, "history": "1h"})
    for number in range(55):
        http.post(f"/api/v1/feeds/{own}", content=rss(item(f"n{number}", link=f"https://news.example/{number}")))
    history = path(f"{own}/news/history")
    oldest = eventually(lambda: (items := http.get(history).json()["items"])[54:] and items[0])
    choose(page, f"{own}/news")
    for first in 54, 29:
        expect(titles(page)).to_have_text([f"n{first - index}" for index in range(25)])
        press(page, "Older")
    expect(titles(page)).to_have_text(["n4", "n3", "n2", "n1", "n0"])
    expect(titles(page).last).to_have_attribute("href", "https://news.example/0")
    shown = page.locator("#matches time").last.evaluate("node => Date.parse(node.dateTime) / 1000")
    assert abs(shown - oldest["time"]) < 0.002
    assert http.get(path(f"{own}/news")).json()["matches"] == 55

    press(page, "Atom link")
    expect(page.locator("#atom-url")).to_be_visible()
    url = page.locator("#atom-url").input_value()
    assert "n54" in httpx.get(url, trust_env=False).text
    press(page, "Revoke")
    expect(page.locator("#atom-url")).to_be_hidden()
    assert httpx.get(url, trust_env=False).status_code == 403


def test_as_many_tabs_as_a_browser_has_connections(visit, service, http, own):
    http.put(path(f"{own}/live"), json={"xpath": "//item", "feed": own})
    tabs = [visit(service) for _ in range(6)]
    for tab in tabs:
        tab.get_by_label("Search subscriptions").fill(own)
        choose(tab, f"{own}/live")
    http.post(f"/api/v1/feeds/{own}", content=rss("Gale"))
    for tab in tabs:
        expect(titles(tab)).to_have_text(["Gale"])
    tabs[0].locator("#xpath").fill("//a")
    expect(tabs[0].locator("#verdict")).to_have_text("Valid")


def test_a_runaway_is_stopped_shown_as_dear_and_mended(page, http, own):
    http.put(path(f"{own}/slow"), json={"xpath": RUNAWAY, "feed": own})
    http.post(f"/api/v1/feeds/{own}", content=WIDE)
    paste(page, WIDE)
    choose(page, f"{own}/slow")
    press(page, "Edit")
    expect(page.locator("#outcome")).to_contain_text("was stopped")
    expect(page.locator("#costs")).to_contain_text(f"{own}/slow")
    expect(page.locator("#subscription-list .badge")).to_have_text(["quarantined"])

    page.locator("#xpath").fill("//a")
    press(page, "Save changes")
    expect(page.locator("#subscription-list .badge")).to_have_text(["active"])
    press(page, "Remove")
    expect(page.locator("#subscription-list")).to_contain_text("No subscription fits")
    expect(page.locator("#editing")).to_be_hidden()
