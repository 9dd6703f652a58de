"""The value tests of many queries are merged at one node of the index, and each still gets its own answer."""

from itertools import product
from random import Random

import pytest

from tests.xfilter.oracle import Oracle, assert_agrees, filter_of


def words(longest):
    return ["".join(letters) for length in range(longest + 1) for letters in product("aé", repeat=length)]


def assert_agrees_while_shrinking(engine, xpaths, documents):
    subscriptions, oracles = filter_of(xpaths, engine=engine), [Oracle(xpath) for xpath in dict.fromkeys(xpaths)]
    Random(0).shuffle(oracles)
    matched = 0
    while oracles:
        matched += sum(assert_agrees(subscriptions, oracles, document) for document in documents)
        for _ in range(len(oracles) // 2 + 1):
            subscriptions.remove(oracles.pop().xpath)
    assert matched > len(xpaths)
    assert not any(subscriptions._matcher.census().values())


@pytest.mark.parametrize("engine", ["joins", "stream"])
def test_words_that_overlap(engine):
    forms = ["/r/v[. = '{}']", "/r/v[. != '{}']", "/r/v[starts-with(., '{}')]", "/r/v[contains(., '{}')]"]
    forms += ["/r/v[contains(@k, '{}')]", "/r[contains(v, '{}')]"]
    values = Random(0).sample(words(7), 12) + words(2)
    documents = [f"<r><v k='{value}'>{value[:2]}<i>{value[2:]}</i></v><v/></r>" for value in values]
    assert_agrees_while_shrinking(engine, [form.format(word) for form in forms for word in words(4)], documents)


@pytest.mark.parametrize("engine", ["joins", "stream"])
def test_ranges_and_bands(engine):
    random, bounds = Random(0), range(-2, 4)
    bands = list(product((">", ">="), bounds, ("<", "<="), bounds))
    forms = ["//v[. {} {} and . {} {}]", "//b[v {} {} and v {} {}]", "/r[b/v {} {} and b/v {} {}]"]
    xpaths = [form.format(*band) for form in forms for band in bands]
    xpaths += [f"//b[v {operator} {bound}]" for operator in ("=", "!=", "<", "<=", ">", ">=") for bound in bounds]

    def some(element):
        return "".join(element() for _ in range(random.randint(1, 2)))

    def value():
        return f"<v>{random.choice([*bounds, 0.5, -9, 9, '-', ''])}</v>"

    documents = ["<r>" + some(lambda: f"<b>{some(value)}</b>") + "</r>" for _ in range(10)]
    assert_agrees_while_shrinking(engine, xpaths, documents)


@pytest.mark.parametrize("engine", ["joins", "stream", "tree"])
@pytest.mark.parametrize(
    ("xpath", "matches"),
    [
        ("/book[price > 20 and price < 30]", True),
        ("/book[price < 20 and price > 30]", True),
        ("/book/price[. > 20 and . < 30]", False),
        ("/book[price = 10 and price = 40]", True),
        ("/book[price != 10]", True),
        ("/book[not(price = 10)]", False),
        ("/book[year != 10]", False),
        ("/book[not(year = 10)]", True),
        ("/book[starts-with(price, '4')]", False),
        ("/book[price[starts-with(., '4')]]", True),
        ("/book[contains(year, '')]", True),
        ("/book/price[. = 40][1]", True),
        ("/book/price[1][. = 40]", False),
    ],
)
def test_a_comparison_holds_for_any_node_and_a_function_reads_the_first(engine, xpath, matches):
    document = "<book><price>10</price><price>40</price></book>"
    assert filter_of([xpath], engine=engine).match(document) == [xpath] * matches
