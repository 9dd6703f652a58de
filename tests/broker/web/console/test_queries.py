"""Building a query by clicks, by keys and by typing."""

import re

from playwright.sync_api import expect

from tests.broker.web.clients import path
from tests.broker.web.console.actions import MARKUP, click, paste, press, subscribe, titles

LONG = "A value of more than eighty characters, " * 4 + "and its end"
ATOM = f"""<?xml version="1.0" encoding="ISO-8859-1"?>
<feed xmlns="http://www.w3.org/2005/Atom" xmlns:html="http://www.w3.org/1999/xhtml">
  <entry>
    <title><![CDATA[Tempête {MARKUP}]]></title>
    <link href="javascript:alert(3)" rel="alternate"/>
    <updated>2026-03-02T09:30:00Z</updated>
    <content><html:script>alert(4)</html:script><html:img src="https://elsewhere.example/"/></content>
  </entry>
  <entry>
    <title>Une TEMPÊTE arrive</title><link href="https://news.example/2"/>
    <updated>2026-01-01T00:00:00Z</updated><summary>{LONG}</summary>
  </entry>
</feed>"""


def test_from_clicks_to_matches_without_any_xpath(page, http, own):
    query, verdict = page.locator("#xpath"), page.locator("#verdict")
    paste(page, ATOM)
    click(page, MARKUP)
    expect(verdict).to_have_text("1 node")
    press(page, "Has the word")
    by_word = "/atom:feed/atom:entry[contains-word(atom:title, 'Tempête')]"
    expect(query).to_have_value(by_word)
    expect(verdict).to_have_text("2 nodes")

    click(page, "2026-03-02")
    press(page, "On or after")
    page.locator("#operand").fill("2026-02-01")
    expect(query).to_have_value(f"{by_word}[atom:updated >= xs:dateTime('2026-02-01T00:00:00Z')]")
    expect(verdict).to_have_text("1 node")
    page.get_by_role("button", name="Remove the condition atom:updated").click()
    expect(query).to_have_value(by_word)
    click(page, "2026-03-02")
    press(page, "Use as a field")
    expect(page.get_by_label("Field name")).to_have_count(3)

    subscribe(page, f"{own}/tempête")
    request = http.get(path(f"{own}/tempête")).json()["request"]
    assert (request["xpath"], list(request["fields"])) == (by_word, ["title", "link", "updated"])
    assert (request["namespaces"], request["history"]) == ({"atom": "http://www.w3.org/2005/Atom"}, "7d")
    press(page, "Publish")
    expect(titles(page)).to_have_text([f"Tempête {MARKUP}", "Une TEMPÊTE arrive"])
    expect(page.locator("#matches a")).to_have_attribute("href", "https://news.example/2")
    page.get_by_role("button", name="XML", exact=True).first.click()
    expect(page.locator("#matches pre").first).to_contain_text("<html:script>")
    expect(page.locator("#subscription-list .count")).to_have_text(["1 match"])

    http.post(f"/api/v1/feeds/{own}", content=MARKUP)
    expect(page.locator("#rejections li", has_text=own)).to_contain_text(MARKUP)
    assert page.locator("main :is(img, script, iframe)").count() == 0
    page.set_viewport_size({"width": 360, "height": 740})
    page.wait_for_function("() => document.documentElement.scrollWidth <= innerWidth")


def test_a_click_adds_to_a_typed_query_and_a_second_takes_it_back(page):
    query, typed = page.locator("#xpath"), "//atom:entry[ atom:link ]"
    paste(page, ATOM)
    query.fill(typed)
    click(page, "<updated")
    expect(page.get_by_role("button", name="Select these")).to_be_visible()
    expect(query).to_have_value(typed)
    click(page, LONG)
    expect(query).to_have_value(f"{typed}[atom:summary = '{LONG}']")
    page.get_by_label("The opposite").check()
    expect(query).to_have_value(f"{typed}[not(atom:summary = '{LONG}')]")
    click(page, LONG)
    expect(query).to_have_value(typed)


def test_refusals_warnings_and_misses_are_explained_and_fixed(page):
    query, verdict, outcome = page.locator("#xpath"), page.locator("#verdict"), page.locator("#outcome")
    press(page, "Example")
    query.press_sequentially("//cap:info[")
    expect(outcome).to_contain_text("the query ends too early")
    expect(page.get_by_role("button", name="Subscribe", exact=True)).to_be_disabled()
    query.press_sequentially("cap:severity = 'Moderate']/cap:event")
    expect(page.locator("#tree .selected")).to_have_text(["<event>Gale</event>"])
    expect(page.locator("#plan dt:text-is('engine') + dd")).to_contain_text("joins")

    for typed, reason, result in [
        ("//x:info", "Bind it under Namespaces as x=URI", "2 nodes"),
        ("//cap:info[cap:event = 'Gale' or 'Fog']", "'Fog'", "1 node"),
        ("/cap:alert[contains(cap:headline, 'Ferries')]", "Matching stops at", "1 node"),
        ("/alert/info", "namespace", "2 nodes"),
    ]:
        query.fill(typed)
        expect(outcome.locator(".box")).to_contain_text(reason)
        expect(outcome).not_to_contain_text(re.compile(" --?[a-z]"))
        page.get_by_role("button", name="Fix the query").click()
        expect(outcome.locator(".box")).to_have_count(0)
        expect(verdict).to_have_text(result)


def test_the_keyboard_alone_reaches_an_attribute_and_subscribes(page, own):
    def tab_to(locator):
        for _ in range(40):
            if locator.evaluate("node => node === document.activeElement"):
                return
            page.keyboard.press("Tab")
        raise AssertionError(f"Tab does not reach {locator}")

    paste(page, '<log><event id="1" level="3"/><event id="2" level="1"/></log>')
    page.get_by_role("button", name="Example").focus()
    tab_to(page.locator("#tree"))
    for key in "ArrowDown", "ArrowRight", "ArrowRight", "Enter":
        page.keyboard.press(key)
    expect(page.locator("#xpath")).to_have_value("/log/event[@level = '3']")
    tab_to(page.get_by_role("button", name="At least"))
    page.keyboard.press("Enter")
    expect(page.locator("#xpath")).to_have_value("/log/event[@level >= 3]")
    tab_to(page.locator("#subscribe-button"))
    page.keyboard.press("Enter")
    expect(page.locator("#subscribe-note")).to_contain_text(f"{own}/level is active")
