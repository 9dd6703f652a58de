"""What a user does on the page."""

from playwright.sync_api import expect

MARKUP = "<img src=x onerror=alert(1)><script>alert(2)</script>"


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def field(page, label):
    return page.get_by_role("combobox", name=label, exact=True).or_(page.get_by_role("textbox", name=label, exact=True))


def paste(page, text):
    press(page, "Source")
    page.get_by_label("XML document").select_text()
    page.evaluate("text => navigator.clipboard.writeText(text)", text)
    page.keyboard.press("ControlOrMeta+V")
    expect(page.locator("#tree")).to_be_visible()


def drop(page, data):
    files = page.evaluate_handle(
        "bytes => { const t = new DataTransfer(); t.items.add(new File([new Uint8Array(bytes)], 'file')); return t }",
        list(data),
    )
    page.dispatch_event("#document-card", "drop", {"dataTransfer": files})


def click(page, text):
    """On its first word. A text that wraps starts anywhere in its box."""
    part = page.locator("#tree .part", has_text=text).first
    start = part.evaluate("node => node.getClientRects()[0].left - node.getBoundingClientRect().left")
    part.click(position={"x": start + 12, "y": 6})


def choose(page, key):
    page.locator("#subscription-list button", has_text=key).click()
    expect(page.locator("#watched")).to_have_text(key)
    expect(page.locator("#matches")).not_to_contain_text("Loading")


def subscribe(page, key, button="Subscribe"):
    press(page, button)
    expect(page.locator("#subscribe-note")).to_contain_text(f"{key} is active")


def sign_in(page, token):
    page.get_by_label("Token").fill(token)
    press(page, "Sign in")


def titles(page):
    return page.locator("#matches .title")
