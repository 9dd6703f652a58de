"""Loading, reading and publishing the workbench's document."""

import gzip
import hashlib

from playwright.sync_api import expect

from tests.broker.web.clients import eventually, path
from tests.broker.web.console.actions import click, drop, field, paste, press

LATIN = "<a><b>Tempête à la côte</b></a>".encode("latin-1")


def test_a_files_bytes_reach_the_service_untouched(page, http, own):
    http.put(path(f"{own}/all"), json={"xpath": "//b", "feed": f"+/{own}", "history": "1h"})
    drop(page, LATIN)
    expect(page.locator("#document-note")).to_contain_text("not valid in the encoding")
    expect(page.locator("#document-note")).not_to_contain_text("--lenient")
    expect(page.get_by_label("XML document")).not_to_be_editable()
    press(page, "Publish")
    expect(page.locator("#publish-note.bad")).to_contain_text("not valid in the encoding")

    field(page, "Feed").fill(f"untidy/{own}")
    press(page, "Publish")
    expect(page.locator("#publish-note.good")).to_contain_text("Published")
    expect(page.get_by_label("XML document")).to_have_value(LATIN.decode("latin-1"))
    (match,) = eventually(lambda: http.get(path(f"{own}/all/history")).json()["items"])
    assert (match["document"], match["nodes"][0]["text"]) == (hashlib.sha256(LATIN).hexdigest(), "Tempête à la côte")

    drop(page, gzip.compress('<?xml version="1.0" encoding="KOI8-R"?><a><b>Шторм</b></a>'.encode("koi8-r")))
    expect(page.locator("#tree")).to_contain_text("Шторм")
    page.evaluate("navigator.clipboard.writeText('<pasted>over the tree</pasted>')")
    page.locator("#tree").press("ControlOrMeta+V")
    expect(page.locator("#tree")).to_have_text("<pasted>over the tree</pasted>")


def test_a_fault_is_shown_at_its_line_and_is_not_published(page):
    document = "<a>\n" + "<b/>\n" * 198 + "fish & chips\n</a>"
    page.set_input_files("#file", {"name": "b.xml", "mimeType": "text/xml", "buffer": document.encode()})
    expect(page.locator("#document-note")).to_contain_text("line 200")
    expect(page.locator("#gutter .bad")).to_have_text("200")
    expect(page.locator("#gutter .bad")).to_be_in_viewport()
    press(page, "Publish")
    expect(page.locator("#publish-note.bad")).to_contain_text("Rejected: line 200")

    page.get_by_label("XML document").press("ControlOrMeta+Home")
    press(page, "Go to line 200")
    page.keyboard.press("Home")
    page.keyboard.press("Shift+End")
    page.keyboard.type("<mended/>")
    press(page, "Tree")
    expect(page.locator("#tree .line", has_text="mended")).to_have_attribute("data-number", "200")


def test_bindings_follow_the_document(page):
    query, verdict = page.locator("#xpath"), page.locator("#verdict")
    paste(page, '<p:a xmlns:p="urn:one"><p:b>x</p:b></p:a>')
    click(page, "<p:b")
    expect(page.locator("#bound")).to_have_text("p = urn:one")
    paste(page, '<p:a xmlns:p="urn:two"><p:b>x</p:b></p:a>')
    expect(page.locator("#bound")).to_have_text("p = urn:two")
    expect(verdict).to_have_text("1 node")

    query.fill("/a/b")
    page.get_by_role("button", name="Fix the query").click()
    expect(verdict).to_have_text("1 node")
    paste(page, "<a><b/><b/></a>")
    expect(verdict).to_have_text("2 nodes")
    expect(page.locator("#namespaces")).to_have_value("")


def test_a_reload_keeps_the_work(page, own):
    drop(page, gzip.compress(b"<a><item><title>Gale</title></item></a>"))
    click(page, "Gale")
    expect(page.locator("#verdict")).to_have_text("1 node")
    page.reload()
    expect(page.locator("#tree .within").first).to_have_text("<title>Gale</title>")
    expect(page.locator("#xpath")).to_have_value("/a/item[title = 'Gale']")
    expect(page.get_by_label("Field name")).to_have_value("title")
    expect(field(page, "Feeds")).to_have_value(own)
    expect(page.locator("#health")).to_have_text("Healthy")
