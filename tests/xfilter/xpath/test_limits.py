"""What is within the limits works on every engine, and what is past them is refused: never a RecursionError."""

from contextlib import suppress

import pytest

from tests.xfilter.oracle import filter_of
from xfilter import Filter, Limits, QueryError, UnsupportedQuery

DEEPEST = 200
DEPTH = Limits().max_query_depth
NESTED = "<a>" * (DEPTH + 5) + "1" + "</a>" * (DEPTH + 5)
NESTINGS = {
    "parentheses": lambda levels: "(" * levels + "/a" + ")" * levels,
    "predicates": lambda levels: "/a" + "[a" * levels + "]" * levels,
    "predicates with values": lambda levels: "/a" + "[a" * levels + " = 1]" * levels,
    "alternatives": lambda levels: "/a" + "[b or a and a" * levels + "]" * levels,
    "unions": lambda levels: "/a" + "[b | a" * levels + "]" * levels,
    "filters": lambda levels: "(" * (levels - 1) + "/a[1]" + ")[1]" * (levels - 1),
    "positions": lambda levels: "/a" + "[position() = 1 and a" * (levels - 1) + "[1" + "]" * levels,
    "ancestors": lambda levels: "/a" + "[ancestor-or-self::a" * levels + "]" * levels,
    "negated paths": lambda levels: "/a" + "[not(a" * (levels // 2) + ")]" * (levels // 2) + " | " + _odd(levels),
    "not": lambda levels: "not(" * levels + "/a" + ")" * levels,
    "first nodes": lambda levels: "/a" + "[contains(a" * (levels // 2) + ", '1')]" * (levels // 2) + "|" + _odd(levels),
    "functions": lambda levels: "string(" * levels + "/a" + ")" * levels,
    "every precedence": lambda levels: "/a" + "[b or a and 1 = 0 < 2 + 1 * -b | a" * levels + "]" * levels,
    "paths after unions": lambda levels: "(/b | " * levels + "/a" + ")/a" * levels,
    "conditionals": lambda levels: "if (b) then b else " * levels + "a",
    "bindings": lambda levels: "for $v in a return " * levels + "$v",
    "comparisons": lambda levels: "1" + " = 1" * (levels + 1),
}
CHAINS = {
    "or": lambda terms: "/a[" + " or ".join(f"b{term}" for term in range(terms)) + " or a]",
    "and": lambda terms: "/a[" + " and ".join(f"a < {term + 2}" for term in range(terms)) + "]",
    "and not": lambda terms: "/a[" + " and ".join(f"not(b{term})" for term in range(terms)) + "]",
    "branches": lambda terms: "/a[" + " and ".join([".//a"] * terms) + "]",
    "union": lambda terms: " | ".join(f"/b{term}" for term in range(terms)) + " | /a",
    "positions": lambda terms: "/a[" + " or ".join(f"position() = {term}" for term in range(terms)) + "]",
    "minus signs": lambda terms: "-" * terms + "1",
}
ROWS = {
    "steps": lambda terms: "/a" + "/a/.." * (terms // 2),
    "steps in a predicate": lambda terms: "/a[a" + "/self::a" * terms + "]",
    "predicates": lambda terms: "/a" + "[a]" * terms,
    "positions": lambda terms: "/a" + "[1]" * terms,
    "sum": lambda terms: " + ".join(["1"] * terms),
    "arguments": lambda terms: "concat(" + ", ".join(["a"] * terms) + ")",
}


def _odd(levels):
    return "(" * levels + "/b" + ")" * levels


def assert_selects_one(xpath, document=NESTED):
    """`auto` stands for the joins too, since it gives them all that they can run."""
    for engine in ("tree", "stream", "auto"):
        with suppress(*[UnsupportedQuery] * (engine == "stream")):
            subscriptions = filter_of([xpath], engine=engine)
            assert list(subscriptions.count(document).values()) == [1], engine
    assert len(str(subscriptions.explain(xpath))) < 2000


@pytest.mark.parametrize("nesting", NESTINGS)
def test_nesting_up_to_the_limit(nesting):
    assert_selects_one(NESTINGS[nesting](DEPTH))


@pytest.mark.parametrize("levels", [DEPTH + 1, 5000])
@pytest.mark.parametrize("nesting", NESTINGS)
def test_nesting_past_the_limit(nesting, levels):
    with pytest.raises(QueryError, match=r"more than 100 levels deep \(max_query_depth\)"):
        Filter().add("id", NESTINGS[nesting](levels))


@pytest.mark.parametrize("nesting", NESTINGS)
def test_the_highest_limit(nesting):
    subscriptions = Filter(engine="tree", limits=Limits(max_query_depth=10**6))
    subscriptions.add("id", NESTINGS[nesting](DEEPEST))
    assert subscriptions.match("<a>" * (DEEPEST + 5) + "1" + "</a>" * (DEEPEST + 5)) == ["id"]
    with pytest.raises(QueryError, match="more than 200 levels"):
        subscriptions.add("id", NESTINGS[nesting](DEEPEST + 1))


def test_the_depth_limit_is_a_setting():
    subscriptions = Filter(limits=Limits(max_query_depth=2))
    subscriptions.add("id", "//a[b[c]][d or e or f][g]")
    with pytest.raises(QueryError) as raised:
        subscriptions.add("id", "//a[b[c[d]]]")
    assert raised.value.position == 7


def test_the_length_limit_also_holds_for_a_known_form():
    subscriptions = Filter(limits=Limits(max_query_length=12))
    subscriptions.add("id", "//a[. = 'x']")
    with pytest.raises(QueryError, match="13 characters, and max_query_length is 12"):
        subscriptions.add("id", "//a[. = 'xy']")


def test_a_query_of_the_greatest_length():
    text = "x" * (Limits().max_query_length - len("/a[. = '']"))
    assert_selects_one(f"/a[. = '{text}']", f"<a>{text}</a>")
    with pytest.raises(QueryError, match="max_query_length"):
        Filter().add("id", f"/a[. = '{text}' ]")


@pytest.mark.parametrize("chain", CHAINS)
def test_a_flat_list_is_one_level(chain):
    assert_selects_one(CHAINS[chain](1100), "<a><a>1</a></a>")


@pytest.mark.parametrize("chain", ["or", "union"])
def test_a_flat_list_may_be_longer_than_libxml2_can_recurse(chain):
    assert list(filter_of([CHAINS[chain](5100)], engine="tree").count("<a><a/></a>").values()) == [1]


@pytest.mark.parametrize("row", ROWS)
def test_long_rows(row):
    assert_selects_one(ROWS[row](5000), "<a><a>1</a></a>")


@pytest.mark.parametrize("xpath", ["/a" * 2000, "/a[a]" + "/a" * 1999, "/a[a" + "/a" * 1998 + "]"], ids=len)
def test_a_path_as_long_as_a_deep_document(xpath):
    assert_selects_one(xpath, "<a>" * 2000 + "</a>" * 2000)


@pytest.mark.parametrize("value", [0, -1, 1.5, "1", True, None])
def test_a_limit_is_a_positive_whole_number(value):
    with pytest.raises(ValueError, match="max_query_depth must be a positive whole number"):
        Limits(max_query_depth=value)
