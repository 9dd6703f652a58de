"""A document costs nothing for the subscriptions that it does not concern."""

import pytest

from xfilter.matcher import Matcher

ORDER = (
    "<order id='o-17'><region>EU</region><side>buy</side><venue>X</venue><qty>700</qty><note>a storm warning</note>"
    "<line><price>10</price></line><line><price>40</price></line></order>"
)


def matcher_of(xpaths, **options):
    matcher = Matcher(**options)
    for xpath in xpaths:
        matcher.add(xpath, xpath)
    return matcher


@pytest.mark.parametrize("engine", ["auto", "tree"])
@pytest.mark.parametrize(
    ("form", "concerned"),
    [
        ("/order[venue = 'X{}']", ""),
        ("/order[@id = 'o-1{}0']", None),
        ("/order[qty = 7{}]", "00"),
        ("/order[qty > 700.{}]", None),
        ("/order[qty < 6.{}]", None),
        ("//line[price > 20.{0} and price < 30.{0}]", None),
        ("/order[starts-with(@id, 'o-{}')]", ""),
        ("/order[contains(note, 'storm{}')]", ""),
        ("/order[side = 'sell{0}' or venue = 'X{0}']", ""),
        ("/order[region = 'EU' and side = 'buy' and venue = 'X{}' and qty > 500]", ""),
        ("/order[region = 'EU' and side = 'buy' and qty > 700.{}]", None),
        ("/order[side = 'buy{}' and count(line) > 1]", ""),
        ("/order[line{}][not(void)]", ""),
        ("//line{}/following-sibling::*[1]", ""),
        ("count(//line{}) > 1", ""),
    ],
)
def test_only_the_concerned_subscription_is_evaluated(engine, form, concerned):
    matching = [] if concerned is None else [form.format(concerned)]
    matcher = matcher_of([form.format(number) for number in range(100, 600)] + matching, engine=engine)
    assert matcher.match(ORDER) == matching
    assert matcher.work.woken == matcher.work.evaluated == len(matching)


def test_common_tests_wake_only_their_rare_combination():
    regions, sides, venues = ["EU", "US", "JP", "UK"], ["buy", "sell"], "VWXYZ"
    form = "/order[region = '{}' and side = '{}' and venue = '{}']"
    matcher = matcher_of(form.format(region, side, venue) for region in regions for side in sides for venue in venues)
    assert matcher.match(ORDER) == [form.format("EU", "buy", "X")]
    assert matcher.work.woken == 1


def test_a_value_elsewhere_wakes_nothing():
    matcher = matcher_of(["/order[side = 'EU']", "/order[@venue = 'X']", "/order/line[qty = 700]", "/line[price]"])
    assert matcher.match(ORDER) == []
    assert matcher.work.woken == 0


@pytest.mark.parametrize(
    ("xpath", "without", "complete"),
    [
        ("//a[not(b)]/c", "<a><b/></a>", "<a><c/></a>"),
        ("//a[@k = 1 and not(b = 2)]", "<a k='2'><b>2</b></a>", "<a k='1'/>"),
        ("//a[not(b[not(c)])][d]", "<a><b><c/></b></a>", "<a><d/></a>"),
        ("//a/b[2][. = 'x']", "<a><b/><b/></a>", "<a><b/><b>x</b></a>"),
        ("//a[b[last()] > 5]", "<a><b>5</b></a>", "<a><b>6</b></a>"),
        ("//a/following-sibling::b[1]", "<r><a/><a/></r>", "<r><a/><b/></r>"),
        ("//a[ancestor::b[1]/@k = 1]", "<b k='2'><a/></b>", "<b k='1'><a/></b>"),
        ("//a[@k = 1][not(b)]/c", "<a k='1'/>", "<a k='1'><c/></a>"),
        ("//a[b = 1] | //c[not(d)]", "<a><b>2</b><d/></a>", "<c/>"),
        ("//a[normalize-space(b) = 'x']", "<a>x</a>", "<a><b> x</b></a>"),
    ],
)
def test_a_query_sleeps_until_its_positive_part_is_present(xpath, without, complete):
    matcher = matcher_of([xpath])
    assert (matcher.match(without), matcher.work.evaluated, matcher.work.runs) == ([], 0, {})
    assert (matcher.match(complete), matcher.work.evaluated) == ([xpath], 1)


def test_identical_queries_share_one_evaluation():
    matcher = Matcher()
    for number in range(100):
        matcher.add(str(number), "/order[qty > 500]/line")
    assert matcher.count(ORDER) == dict.fromkeys(map(str, range(100)), 2)
    assert matcher.work.evaluated == 1


def test_paths_without_predicates_reach_no_engine():
    matcher = matcher_of(["//price", "/order/*", "//@id", "/order/note/text()", "//absent"])
    assert sorted(matcher.count(ORDER).values()) == [1, 1, 2, 7]
    assert (matcher.work.evaluated, matcher.work.runs) == (0, {"scan": 4})
    matcher.reset_work()
    assert matcher.work.runs == {}


@pytest.mark.parametrize("engine", ["auto", "stream", "tree"])
def test_one_subscription_with_5000_values(engine):
    matcher = Matcher(engine=engine)
    matcher.add("list", "//item[" + " or ".join(f"sku = 's{number}'" for number in range(5000)) + "]/sku")
    assert matcher.match("<r><item><sku>s5000</sku></item><id>s1</id></r>") == []
    assert matcher.work.evaluated == 0
    document = (
        "<r>" + "".join(f"<item><sku>{sku}</sku></item>" for sku in ("s4999", "s", "s0", "s2500 ", "s0")) + "</r>"
    )
    assert [node.text for node in matcher.select(document)["list"]] == ["s4999", "s0", "s0"]
    if engine == "auto":
        assert matcher.work.examined < 20
    matcher.remove("list")
    assert not any(matcher.census().values())
