"""Which version a query gets, the grammar of 2.0, and what is known of a query before any document."""

import pytest

from xfilter import Filter
from xfilter.xpath.parser import parse
from xfilter.xpath.render import render

IN_1 = [
    "//a[b = true()]", "//for[if and then]/eq", "//a[lower-case(b) = 'x' AND matches(b, 'x', 'i')]", "//a[max(b) > 1]",
    "//a[exists(b) OR string-join(b, ',')]", "*[timediff(@t) < 5 and band(k, 0x80)]", "1 < 2 < 3", "//a[b or('x')]",
]  # fmt: skip
IN_2 = [
    "//a[b = ('x', 'y')]", "//a[b eq c]", "//a/name()", "//a[max((b, 1)) > 1]", "(: all :) //a", "'it''s'", "+1",
    "//a[fn:not(b)]", "//xs:element", "a except b", "//a[tokenize(b, ' ') = 'x']", "//a/..[b]", "()",
]  # fmt: skip


@pytest.mark.parametrize("xpath", IN_1 + IN_2)
def test_a_query_is_1_if_it_is_valid_as_such(xpath):
    assert parse(xpath).version == ("1.0" if xpath in IN_1 else "2.0")


@pytest.mark.parametrize(
    ("short", "long"),
    [
        ("a (: one (: two :) :) / b", "a/b"),
        ("'it''s'", '"it\'s"'),
        ("a union b intersect c", "a | (b intersect c)"),
        ("a except b intersect c except d", "((a except b) intersect c) except d"),
        ("1 to 2 + 3 = 4", "(1 to (2 + 3)) = 4"),
        ("-a cast as xs:double", "(-a) cast as xs:double"),
        ("xs:date(a)", "a cast as xs:date?"),
        ("for $a in a, $b in $a/b return $b", "for $x in a return for $y in $x/b return $y"),
        ("for $a in a, $a in $a/b return $a", "for $x in a return for $y in $x/b return $y"),
        ("if (a) then b else c, d", "(if (a) then b else c), d"),
        ("if (if) then then else else", "if (child::if) then child::then else child::else"),
        ("processing-instruction(p)", "processing-instruction('p')"),
        ("contains(a, b, 'http://www.w3.org/2005/xpath-functions/collation/codepoint')", "fn:contains(a, b)"),
    ],
)
def test_the_grammar_of_2(short, long):
    tree = parse(short, version="2.0")
    assert tree == parse(long, version="2.0") == parse(render(tree, at_document=False).text, version="2.0")


def test_the_user_s_prefixes_come_first():
    namespaces = {"xs": "urn:mine", "s": "http://www.w3.org/2001/XMLSchema"}
    subscriptions = Filter()
    subscriptions.add("id", "/xs:a[s:integer(.) = 1]", namespaces=namespaces)
    assert subscriptions.match("<a xmlns='urn:mine'>1</a>") == ["id"]


SURE = [
    "a = 'x'", "a = ('x', 'y')", "exists(a)", "count(a) = 1", "contains(@k, 'x')", "lower-case(.)", "a < b",
    "@k eq 'x'", "number(a[1]) + 1 > 2", "position() mod 2 = last() - 1", "matches(., 'x')", "a castable as xs:date",
    "name(..)", "current-date() > xs:date('2026-01-31')", "some $v in a satisfies contains($v, 'x')",
]  # fmt: skip
UNSURE = [
    "a > 5", "lower-case(a)", "a eq 'x'", "contains(@*:k, 'x')", "@k + 1", "1 idiv count(a)", "matches(., @k)",
    "a = true()", "xs:date('soon') = current-date()", "not(tokenize(., ' '))", "sum(a)", "(a, 1)/b", "b[xs:integer(.)]",
]  # fmt: skip


@pytest.mark.parametrize("test", SURE + UNSURE)
def test_what_can_fail_in_2(test):
    assert parse(test, version="2.0", rewritten=True).may_fail == (test in UNSURE)
