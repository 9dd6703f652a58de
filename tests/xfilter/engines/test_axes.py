"""Every axis from every kind of node, with comments and instructions on both sides of the root."""

import pytest

from tests.xfilter.generators import EVERY_AXIS
from tests.xfilter.oracle import Oracle, assert_agrees, assert_same, expected_answers, filter_of

BODY = "<r k='1'\n>t<a k='2' j='3'\n><!--in--><b\n/>u</a><?in?><b\n><a\n/></b></r>"
DOCUMENTS = {
    "bare": BODY,
    "after only": f"{BODY}<!--1--><?z?>",
    "after an empty root": "<r k='1'/><!--1--><?z?>",
    "one each side": f"<!--1-->{BODY}<?z?>",
    "several each side": f"<?p 1?><!--2--><?q 3?>{BODY}<!--4--><?z 5?><!--6-->",
    "document type first": f"<!DOCTYPE r><!--1-->{BODY}<!--2-->",
    "document type between": f"<!--1--><!DOCTYPE r [<!ELEMENT r ANY>]><?p?>{BODY}<!--2-->",
}
CONTEXTS = [
    "/self::node()",
    "/r",
    "//b",
    "//@k",
    "//text()",
    "/comment()",
    "/processing-instruction()",
    "/node()[last()]",
]
STEPS = [
    f"{axis}{test}{position}"
    for axis in dict.fromkeys(EVERY_AXIS)
    for test in ("node()", "*", "comment()")
    for position in ("", "[1]", "[2]", "[last()]")
]


@pytest.fixture(scope="module")
def oracles():
    return [
        Oracle(form.format(context, step)) for form in ("{}/{}", "{}[{}]") for context in CONTEXTS for step in STEPS
    ]


@pytest.fixture(scope="module", params=["joins", "tree"])
def subscriptions(request, oracles):
    return filter_of([oracle.xpath for oracle in oracles], engine=request.param)


@pytest.mark.parametrize("name", DOCUMENTS)
def test_every_axis(subscriptions, oracles, name):
    assert assert_agrees(subscriptions, oracles, DOCUMENTS[name]) > len(oracles) / 10


@pytest.mark.parametrize("before", ["", "<?p?>"])
def test_no_axis_enters_the_document_type(subscriptions, oracles, before):
    """libxml2's `following` does, so the answers are those for the document without one."""
    form = before + "{}<!--1--><r>{}<b>u</b></r><!--2-->"
    document = form.format("<!DOCTYPE r [<!--dtd--><?dtd?><!ELEMENT r ANY><!ENTITY e 't<b>v</b>'>]>", "&e;")
    expected = expected_answers(oracles, form.format("", "t<b>v</b>"))
    assert_same(subscriptions.select(document), expected, document)
