"""Ten times the input costs about ten times as much, and what cannot be cheap meets a limit."""

import pytest

from tests.xfilter.engines.tree.alone import Alone
from xfilter.engines.tree.query import EvaluationError, Overrun

# Quadratic work on so many nodes would take minutes.
WIDTH = 100_000
DEADLINE = 10


@pytest.fixture(scope="module")
def wide():
    items = "".join(f'<a n="{number}"><b>{2 * number}</b></a>' for number in range(WIDTH))
    return Alone(f"<r><first/>{items}<last/></r>".encode())


@pytest.mark.parametrize(
    ("xpath", "count"),
    [
        ("//a/following-sibling::a", WIDTH - 1), ("//a/preceding-sibling::*", WIDTH), ("//b/following::b", WIDTH - 1),
        ("//b/preceding::a", WIDTH - 1), ("//a/following-sibling::a[1]", WIDTH - 1), ("//b/ancestor::*", WIDTH + 1),
        ("//a[@n = //b]", WIDTH // 2), ("//a[//b = number(@n)]", WIDTH // 2), ("//a[@n > //b]", WIDTH - 1),
        ("//a[@n = ../a/b]", WIDTH // 2), ("//a[count(../a) > 1]", WIDTH), ("//a[../last]", WIDTH),
        ("//a[following-sibling::last]", WIDTH), ("//a[preceding-sibling::first]", WIDTH), ("//a[following::none]", 0),
        ("//a[preceding::first]", WIDTH), ("//a[@n = count(//b) - 1]", 1), ("/r[a/@n = a/b]", 1), ("/r[a/@n > a/b]", 1),
        ("distinct-values(//b | //@n)", WIDTH * 3 // 2), ("//a except //a[@n > 0]", 1), ("//a[(//b)[2] = b]", 1),
        ("//*[//*[//*[//none]]]", 0), ("//a[not(following-sibling::a)]", 1), ("//a[@n = //b/number()]", WIDTH // 2),
        ("for $n in //@n return $n[. = //b]", WIDTH // 2), ("//a[ancestor::r/last]", WIDTH),
        ("//a[following-sibling::b]", 0), ("//a[preceding-sibling::b]", 0), ("//a[ancestor::r/b]", 0),
    ],
)  # fmt: skip
def test_on_a_wide_document(wide, xpath, count):
    assert [value.text for value in wide.queries.select(wide.add(f"string(count({xpath}))"), deadline=DEADLINE)] == [
        str(count)
    ]


@pytest.mark.parametrize(
    "xpath",
    [
        "//a[count(following::*) = 1]",
        "for $a in //a, $b in //b return $a[. is $b]",
        "//a[contains(/, concat(@n, 'x'))]",
    ],
)
def test_the_deadline_stops_it(wide, xpath):
    with pytest.raises(Overrun, match="deadline"):
        wide.queries.select(wide.add(xpath), deadline=0.01)
    assert wide.texts("count(/r)") == ["1"]


def nested(form, depth, innermost):
    return innermost if not depth else form.replace("§", nested(form, depth - 1, innermost))


@pytest.mark.parametrize(
    ("xpath", "limit"),
    [
        ("count(1 to 10000000000)", "a sequence is longer than the limit"),
        ("count(for $a in 1 to 100000, $b in 1 to 100000 return $b)", "a sequence is longer than the limit"),
        ("some $a in 1 to 100000, $b in 1 to 100000 satisfies $a + $b = 0", "more items and matches than the limit"),
        (nested("some $a in (., .) satisfies §", 60, "$a is .."), "more items and matches than the limit"),
        (nested("replace(§, 'a', 'aaaaaaaaaaaaaaaa')", 12, "a"), "than the limit"),
        (nested("replace(§, '.', '$0$0$0$0$0$0$0$0')", 12, "a"), "more items and matches than the limit"),
        (nested("for $s in § return concat($s, $s, $s, $s)", 20, "a"), "a computed text is longer than the limit"),
        ("matches(string-join(for $n in 1 to 500000 return 'ab', ''), '(.*a){999}c?[^a-z]')", "over the limit"),
        ("replace(string-join(for $n in 1 to 200000 return 'a', ''), 'a*b|a', '')", "reads so far past each match"),
        ("99999999999999999999 * 99999999999999999999 * count(a)", "38 digits"),
    ],
    ids=range(10),
)
def test_a_fixed_limit_stops_it_without_a_deadline(xpath, limit):
    alone = Alone(b"<a>a</a>")
    with pytest.raises((EvaluationError, Overrun), match=limit):
        alone.texts(xpath, "2.0")
    assert alone.texts("a") == ["a"]


def test_a_constant_too_long_to_fold_is_computed_for_the_document():
    xpath = f"string-length(string-join(for $n in 1 to 50 return '{'x' * 100_000}', ''))"
    assert Alone(b"<a/>").texts(xpath, "2.0") == ["5000000"]


def test_a_pattern_that_would_backtrack_for_ever():
    assert Alone(b"<a>" + b"a" * 100_000 + b"!</a>").texts("matches(a, '^(a+)+$')") == []


def test_a_loop_gives_back_the_texts_that_it_has_measured():
    alone = Alone(b"<a>" + b"<b>0123456789</b>" * 8000 + b"</a>")
    assert alone.texts("sum(for $b in //b return string-length(concat(/, $b)))") == [str(8000 * 80_010)]
