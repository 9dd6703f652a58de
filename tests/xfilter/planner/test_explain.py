"""`explain` says what wakes a query and what runs it, and that is what does run."""

import pytest

from tests.xfilter.oracle import engines_for, filter_of
from xfilter import Filter, UnsupportedQuery

SECTIONS = "<r><sec><p/></sec><sec k='1'><fig/><fig><x/></fig><p>1</p><p>2</p><title/></sec><sec><p/><title/></sec></r>"
MIXED = "//sec[not(fig[2]/x or @draft)]/following-sibling::sec[position() <= 2][p]/title"


def lines(xpath, **options):
    """The text of each labelled paragraph."""
    found, label = {}, ""
    for line in str(filter_of([xpath], {"n": "urn:n"}, **options).explain(xpath)).splitlines():
        label = line[:11].rstrip() if line[0] != " " else label
        found[label] = f"{found[label]} {' '.join(line.split())}" if label in found else line[11:]
    return found


@pytest.mark.parametrize(
    ("xpath", "engine", "algorithms"),
    [
        ("//sec/title", "joins", "scan"),
        ("/r/*/@k", "joins", "scan"),
        ("//sec[@k = 1]/title", "joins", "QuickStack"),
        ("//sec[fig/x]", "joins", "QuickStack"),
        ("//sec[fig/x]/title", "joins", "QuickStack TQS"),
        ("//sec[.//x and p]", "joins", "QuickStack TQS"),
        ("//sec[title or (.//x and p)]", "joins", "QuickStack TQS"),
        ("//sec[not(.//x)]/title", "joins", "QuickStack PathStack¬"),
        ("//sec[not(fig[not(x)])]", "joins", "PathStack¬"),
        ("//sec[not(p = 1)]", "joins", "PathStack¬"),
        ("//sec/p[2]", "joins", "EPPP"),
        ("//fig/following-sibling::p", "joins", "EPPP"),
        ("//sec[contains(p, '1')]", "joins", "scan"),
        ("//sec[contains(.//p, '1')]", "joins", "EPPP"),
        ("//sec[contains-word(p, '1')]/title", "joins", "QuickStack"),
        ("//sec[fig/x][count(p) > 1]", "tree", "QuickStack tree"),
        ("(//p)[last()] | //x/..", "joins", "EPPP"),
        (MIXED, "joins", "QuickStack TQS PathStack¬ EPPP"),
        ("//sec[count(p) > 1]", "tree", "tree"),
        ("sum(//sec[@k]/p)", "tree", "tree"),
    ],
)
def test_the_plan_is_what_runs(xpath, engine, algorithms):
    subscriptions = filter_of([xpath])
    plan = subscriptions.explain(xpath)
    assert (plan.engine, plan.algorithms) == (engine, tuple(algorithms.split()))
    assert all(f"{name}: " in str(plan) for name in plan.algorithms)
    assert subscriptions.match(SECTIONS) == [xpath]
    assert subscriptions._matcher.work.runs == dict.fromkeys(plan.algorithms, 1)


@pytest.mark.parametrize(("engine", "algorithm"), [("joins", "QuickStack"), ("stream", "XSQ"), ("tree", "tree")])
def test_a_named_engine_runs_the_query_itself(engine, algorithm):
    subscriptions = filter_of(["//sec[fig]"], engine=engine)
    plan = subscriptions.explain("//sec[fig]")
    assert (plan.engine, plan.algorithms) == (engine, (algorithm,))
    assert f"{engine}, as was asked" in str(plan)
    assert subscriptions.count(SECTIONS) == {"//sec[fig]": 1}
    assert subscriptions._matcher.work.runs == {algorithm: 1}


@pytest.mark.parametrize(
    ("xpath", "trigger"),
    [
        ("//book[price < 30]/title", "//book/price < 30"),
        ("//book[-5 < price and price <= 30]", "//book/price > -5 and //book/price <= 30"),
        ("/n:o[@side = 'buy' and qty > 500 and *:id = 7]", "/n:o/@side = 'buy' and /n:o/*:id = 7 and /n:o/qty > 500"),
        ("//a[starts-with(b, 'x') or contains(text(), 'y')]", "//a/b starts with 'x' or //a/text() contains 'y'"),
        ("//a[.=1 or .=2 or .=3 or .=4 or .=5 or .=6]", "//a = 1 or //a = 2 or //a = 3 or //a = 4 or any of 2 more"),
        ("//a[b][not(c = 1)]", "//a/b"),
        ("//a[b != 1]", "//a/b"),
        ("//a/following-sibling::b[2]", "//a and //b"),
        ("//order[venue = 'X' and qty * price > stock]", "//order/venue = 'X'"),
        ("//order[qty * price > 1000]", "//order/qty * price >= 1000"),
        ("//a[lower-case(b) = 'x']", "//a/b/lower-case(.) = 'x'"),
        ("//a[matches(b, '^x+yz')]", "//a/b contains 'yz'"),
        ("count(//item) > 3", "//item"),
        ("not(//a)", "every document, since it needs nothing that the index can wait for"),
        ("//a[false()]", "no document: it can never match"),
    ],
)
def test_what_wakes_a_query(xpath, trigger):
    assert lines(xpath)["woken by"] == trigger


def test_queries_of_one_form_are_each_explained_in_their_own_words():
    subscriptions = filter_of(["//a[b = 'x']", "//c[d = 'y']"])
    assert "//c/d = 'y'" in str(subscriptions.explain("//c[d = 'y']"))


def test_a_query_that_streams():
    assert lines("//a[b]/ancestor::c")["streaming"].startswith("XSQ runs it in stream(), keeping only what")


@pytest.mark.parametrize(
    ("engine", "marked", "obstacle"),
    [
        ("joins", "//a[▸count(b) > 1]", "count()"),
        ("joins", "//a[▸b + 1 = 2]", "arithmetic"),
        ("joins", "//a[▸position() mod 2 = 0]", "arithmetic"),
        ("joins", "//a[▸b = c]", "a comparison that is not of a path with a constant"),
        ("joins", "//a[▸contains('x', b)]", "contains() without a path and a literal"),
        ("joins", "//a/▸namespace::b", "the namespace axis"),
        ("joins", "▸id('x')/a", "id()"),
        ("joins", "▸(//a | //b)[1]", "a position in a union"),
        ("joins", "//▸processing-instruction('p')", "the target of a processing instruction"),
        ("stream", "▸sum(//a)", "sum()"),
        ("stream", "//a/▸following-sibling::b", "the following-sibling axis"),
        ("stream", "//a[▸preceding::b]", "the preceding axis"),
        ("stream", "//▸a[last()]", "last()"),
        ("stream", "//a/▸ancestor::b[1]", "a position on an axis other than child"),
    ],
)
def test_a_named_engine_refuses_what_auto_passes_on(engine, marked, obstacle):
    xpath = marked.replace("▸", "")
    with pytest.raises(UnsupportedQuery) as raised:
        Filter(engine=engine).add("id", xpath)
    assert str(raised.value).startswith(f"the {engine} engine cannot evaluate {obstacle}\n")
    assert "Use the engine auto" in str(raised.value)
    assert raised.value.position == marked.index("▸")
    explained = lines(xpath)
    if "stream" in engines_for(xpath):
        assert explained["streaming"].startswith("XSQ runs it in stream(), keeping ")
    else:
        assert explained["streaming"].startswith(f"no: XSQ cannot evaluate {obstacle} so this subscription forces")
    if engine == "joins":
        assert explained["engine"] == f"tree, because the joins cannot evaluate {obstacle}"
