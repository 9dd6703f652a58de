"""A subscription with a scope is never woken by a document of another."""

import pytest

from xfilter.matcher import Matcher

DOCUMENT = b"<r><item><price>5</price><title>storm</title></item></r>"
FORMS = ["//item[price < {}]/title", "//item[not(x{})]", "//item[contains(title, 'o') or y{}]", "//title | //z{}"]


@pytest.mark.parametrize("engine", ["auto", "stream"])
@pytest.mark.parametrize("count", [3, 400])
def test_only_the_scopes_of_the_document_are_answered(engine, count):
    matcher, xpaths = Matcher(engine=engine), [form.format(n) for form in FORMS for n in range(10, 10 + count)]
    for scope in ("a", "b"):
        for xpath in [*xpaths, "//price"]:
            matcher.add(f"{scope} {xpath}", xpath, scope=scope)
    matcher.add("all", "//price")
    assert list(matcher.route(DOCUMENT, scopes=["c"]).answers) == matcher.match(DOCUMENT) == ["all"]
    assert (matcher.work.woken, matcher.work.examined) == (0, engine == "stream")
    assert matcher.route(DOCUMENT, scopes=["b", "c"]).answers.keys() == {
        "all",
        "b //price",
        *(f"b {x}" for x in xpaths),
    }
    assert len(matcher.route(DOCUMENT, scopes=["a", "b"]).answers) == len(matcher)
