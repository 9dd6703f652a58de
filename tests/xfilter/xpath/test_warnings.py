"""A valid query that is surely a mistake draws a warning, and the query that it suggests works."""

import json

import pytest

from xfilter import Filter, QueryError
from xfilter.xpath.warnings import warnings

DOCUMENT = """<r>
<i k="a" t="2026-03-03T00:30:00+02:00"><n>1</n><title>Storm  Ärger</title><price>9</price><open>false</open>
  <day>2026-01-31</day><pubDate>Mon, 02 Mar 2026 09:00:00 GMT</pubDate></i>
<i k="b" t="2026-03-03T00:30:00Z"><n>2</n><title>calm</title><price>1200</price><open>true</open>
  <day>2026-02-01T08:00:00Z</day><pubDate>Tue, 03 Mar 2026 09:00:00 GMT</pubDate></i>
<i k="c"><n>3</n></i>
</r>"""

# The test in //i[...]/n, the version, some words of the warning, and what the corrected query selects.
MISTAKES = [
    ("@t >= '2026-03-03T00:00:00Z'", None, "orders only numbers", "2"),
    ("'2026-03-03 00:00' > @t", None, "orders only numbers", "1"),
    ("@t > '2026-03-01T00:00:00Z' and @t < '2026-03-03T00:00:00Z'", None, "orders only numbers", "1"),
    ("day > '2026-01-31'", None, "orders only numbers", "2"),
    ("day <= '2026-01-31'", "1.0", "orders only numbers", "1"),
    ("day < '2026-02'", None, "orders only numbers", "1"),
    ("substring(day, 1, 10) > '2026-01-31'", None, "orders only numbers", "2"),
    ("day > '2026-01-31' and contains(2, n)", None, "orders only numbers", "2"),
    ("pubDate >= '2026-03-03'", None, "orders only numbers", "2"),
    ("pubDate < '2026-03-03T00:00:00Z'", None, "orders only numbers", "1"),
    ("pubDate > 'Mon, 02 Mar 2026 12:00:00 GMT'", None, "orders only numbers", "2"),
    ("n[.. > '2x']", "1.0", "orders only numbers", "3"),
    ("@k > 'a'", None, "orders only numbers", "23"),
    ("price > '1,000'", None, "orders only numbers", "2"),
    ("day > 2026-01-31", None, "subtraction", "2"),
    ("day = 2026-01-31", None, "subtraction", "1"),
    ("price > '50'", "2.0", "as a text", "2"),
    ("5 < price < 100", None, "do not chain", "1"),
    ("open = true()", None, "whatever its text", "2"),
    ("open = false()", None, "whatever its text", "1"),
    ("open = true", None, "child element", "2"),
    ("contains(title, 'calm') = true", None, "child element", "2"),
    ("@k = 'a' or 'b'", None, "not compared", "12"),
    ("@k = ('a' or 'c')", None, "not a list", "13"),
    ("contains(title, 'calm' or 'wind')", None, "not a list", "2"),
    ("@k != 'a' or @k != 'b'", None, "true of them all", "3"),
    ("@k = 'a' and @k = 'b'", None, "two values", "12"),
    ("contains(lower-case(title), 'Ärger')", None, "never has", "1"),
    ("upper-case(title) = ('Calm', 'WIND')", None, "never has", "2"),
    ("contains(translate(title, 'STORM', 'storm'), 'Storm')", None, "never has", "1"),
    ("normalize-space(title) = 'Storm  Ärger'", None, "never has", "1"),
    ("substring(title, 0, 4) = 'calm'", None, "count from 1", "2"),
    ("0", None, "count from 1", "1"),
    ("title['calm']", None, "always true", "2"),
    ("contains('title', 'calm')", None, "in quotes", "2"),
    ("exists(@k = 'a')", None, "one value", "1"),
    ("@k/text() = 'b'", None, "no text()", "2"),
    ("price / 3 = 400", None, "does not divide", "2"),
    ("price gt 100", None, "as a string", "2"),
    ("xs:dateTime(@t) lt '2026-03-03T00:00:00Z'", None, "is a string", "1"),
    ("xs:dateTime(@t) >= xs:dateTime('2026-03-03')", None, "always fails", "2"),
]
SOUND = [
    "price > '5'", "price > 5", "day = '2026-01-31'", "xs:date(day) > xs:date('2026-01-31')", "n = 1 and n = 2",
    "contains(' a b ', concat(' ', @k, ' '))", "contains('abc', @k)", "lower-case(title) = 'ärger'",
    "@k != 'a' or n != 2", "not(open) = true()", "contains(normalize-space(title), ' calm ')",
    "substring(title, 1, 4) = 'calm'", "@k eq 'a'", "translate(title, 'ab', 'ba') = 'a'", "(open, n) = true()",
    "price > 2026 - 1 - 31", "@t > ('2026-03', '2027')",
]  # fmt: skip


@pytest.mark.parametrize(("test", "version", "words", "selected"), MISTAKES)
def test_the_suggested_query_works(test, version, words, selected):
    found = warnings(f"//i[{test}]/n", version=version)
    assert words in found[0]
    (corrected,) = {sentence.partition(" Write: ")[2] for sentence in found}
    assert warnings(corrected, version=version) == []
    subscriptions = Filter()
    subscriptions.add("id", corrected, version=version)
    assert "".join(node.text for node in subscriptions.select(DOCUMENT)["id"]) == selected


@pytest.mark.parametrize("test", SOUND)
def test_a_sound_query_draws_none(test):
    assert warnings(f"//i[{test}]") == []


def test_the_published_rules_draw_none(corpus):
    for file in (corpus / "rules").glob("*.jsonl"):
        for rule in map(json.loads, file.read_text().splitlines()):
            assert warnings(rule["xpath"], rule["namespaces"], version=rule.get("version")) == []


def test_many_mistakes_make_a_short_list():
    found = warnings("//i[" + " or ".join(f"day{index} > 'x'" for index in range(1000)) + "]")
    assert len(found) == 5
    assert warnings(found[0].partition(" Write: ")[2]) == []


def test_a_query_that_is_not_valid_is_refused():
    with pytest.raises(QueryError, match="unknown prefix"):
        warnings("//p:a")
