import pytest

from tests.xfilter.oracle import ENGINES
from xfilter import Filter

DOCUMENT = """<r xmlns="urn:d" xmlns:p="urn:p" xmlns:d="urn:d">
<a k="plain" p:k="of-p" d:k="of-d" xml:lang="en">default</a><p:a>p</p:a><a xmlns="">none</a><p:b>other</p:b>
<p:a xmlns:p="urn:q">rebound</p:a><é xmlns="">é-none</é><é>é-default</é></r>"""
DEFAULT, BOUND = {"namespaces": {"": "urn:d"}}, {"namespaces": {"x": "urn:p"}}
IGNORED = {"ignore_namespaces": True}
CASES = [
    ("//a", {}, "none"),
    ("/r/a", {}, ""),
    ("//a", {"namespaces": {"": ""}}, "none"),
    ("//x:a", BOUND, "p"),
    ("//x:a", {"namespaces": {"x": "urn:q"}}, "rebound"),
    ("//p:a", {"namespaces": {"p": "urn:d", "unused": "urn:p"}}, "default"),
    ("//x:*", BOUND, "p other"),
    ("//@x:k", BOUND, "of-p"),
    ("//@x:*", BOUND, "of-p"),
    ("//@xml:lang", {}, "en"),
    ("/r/a", DEFAULT, "default"),
    ("/r/a/@k", DEFAULT, "plain"),
    ("/r/a/attribute::k", DEFAULT, "plain"),
    ("//@k/self::k", DEFAULT, ""),
    ("/r[a = 'default']/x:a", {"namespaces": {"": "urn:d", "x": "urn:p"}}, "p"),
    ("/r/*[. = 'none']", DEFAULT, "none"),
    ("//*:a", {}, "default p none rebound"),
    ("//*:a", DEFAULT, "default p none rebound"),
    ("//@*:k", {}, "plain of-p of-d"),
    ("/*/*:a[2]", {}, "p"),
    ("//*:a[ancestor::*:r][. = 'p']", {}, "p"),
    ("/r/a", IGNORED, "default p none rebound"),
    ("/unbound:r/x:a[3]", IGNORED | BOUND, "none"),
    ("/r/a/@k", IGNORED | DEFAULT, "plain of-p of-d"),
    ("//@lang", IGNORED, "en"),
    ("//a/@x:*", IGNORED, "plain of-p of-d en"),
    ("//é", {}, "é-none"),
    ("//é", DEFAULT, "é-default"),
    ("//é", IGNORED, "é-none é-default"),
]


@pytest.mark.parametrize("engine", ENGINES)
def test_one_text_under_different_bindings(engine):
    subscriptions = Filter(engine=engine)
    for case in CASES:
        subscriptions.add(str(case), case[0], **case[1])
    found = {id: " ".join(node.text for node in nodes) for id, nodes in subscriptions.select(DOCUMENT).items()}
    assert found == {str(case): case[2] for case in CASES if case[2]}


@pytest.mark.parametrize("engine", ENGINES)
def test_the_bindings_are_copied(engine):
    subscriptions, namespaces = Filter(engine=engine), {"x": "urn:p"}
    subscriptions.add("id", "//x:a", namespaces=namespaces)
    namespaces["x"] = "urn:q"
    assert subscriptions.select(DOCUMENT)["id"][0].text == "p"


@pytest.mark.parametrize("engine", ENGINES)
def test_a_namespace_stays_text(engine):
    subscriptions = Filter(engine=engine)
    subscriptions.add("id", "//é | //a", namespaces={"": "urn:d'] | //*[\"{n0}"})
    assert subscriptions.match(DOCUMENT) == []


def test_the_namespace_axis_names_prefixes():
    subscriptions = Filter()
    for name, options in {"plain": {}, "default": DEFAULT, "ignored": IGNORED}.items():
        subscriptions.add(name, "/*/namespace::p", **options)
    assert subscriptions.count(DOCUMENT) == {"plain": 1, "default": 1, "ignored": 1}
