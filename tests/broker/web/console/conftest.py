"""The console in headless Chromium, against the real service."""

import shutil
from contextlib import closing

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.broker.harness import PATIENCE


def pytest_itemcollected(item):
    """On one worker, so that the tests share a browser and its services."""
    item.add_marker(pytest.mark.xdist_group("console"))


@pytest.fixture(scope="package")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if chromium is None:
        pytest.skip("Chromium is not installed")
    expect.set_options(timeout=PATIENCE * 1000)
    with sync_playwright() as playwright, closing(playwright.chromium.launch(executable_path=chromium)) as browser:
        yield browser


@pytest.fixture
def visit(browser):
    """Opens a service's console in a new tab. A script's error, an alert or a request to another host fails the test.

    What the page asks goes to `page.questions`, and is answered by `page.agrees`.
    """
    faults = []

    def visit(service):
        def answer(dialog):
            (page.questions if dialog.type == "confirm" else faults).append(dialog.message)
            dialog.accept() if page.agrees else dialog.dismiss()

        page = context.new_page()
        page.questions, page.agrees = [], True
        page.on("pageerror", faults.append)
        page.on("console", lambda message: "Content Security Policy" in message.text and faults.append(message.text))
        page.on("dialog", answer)
        page.on("request", lambda request: request.url.startswith(service.http_url) or faults.append(request.url))
        page.goto(service.http_url)
        expect(page.locator("main:visible, #sign-in:visible")).to_be_visible()
        return page

    with closing(browser.new_context(permissions=["clipboard-read", "clipboard-write"])) as context:
        context.set_default_timeout(PATIENCE * 1000)
        yield visit
    assert faults == []


@pytest.fixture
def page(visit, service, own):
    """Its subscriptions and its documents go to the test's own owner and feed."""
    page = visit(service)
    for label in "Owner", "Feeds", "Feed", "Search subscriptions":
        page.get_by_label(label, exact=True).fill(own)
    return page
