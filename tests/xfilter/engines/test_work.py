"""The joins skip, and their work is linear. Both are shown by counts of the elements examined."""

import pytest
from lxml import etree

from loadgen.documents.bookstores import bookstores
from xfilter.matcher import Matcher


def run(xpath, document):
    matcher = Matcher()
    matcher.add("id", xpath)
    return matcher.count(document).get("id", 0), matcher.work


@pytest.fixture(scope="module")
def stores():
    return b"".join(bookstores(20, seed=1))


@pytest.mark.parametrize(
    ("xpath", "algorithms", "share"),
    [
        pytest.param("/*/bookstore[num = 1]/book/price", {"QuickStack"}, 0.1, id="Q1"),
        pytest.param("//bookstore/book[title = 'book1985']/chapter/title", {"QuickStack"}, 0.001, id="Q5"),
        pytest.param("//book[chapter/title = 'chapter20'][.//price = 50]//num_of_pages", {"QuickStack", "TQS"}, 0.01),
    ],
)
def test_a_selective_query_examines_little_of_its_streams(stores, xpath, algorithms, share):
    count, work = run(xpath, stores)
    assert count == len(etree.fromstring(stores).xpath(xpath)) > 0
    assert work.runs.keys() == algorithms
    assert count <= work.examined < share * work.stream_elements


def wide(size):
    return "<r>" + "<a/><b/>" * (size // 2) + "</r>"


def deep(size):
    """Only the upper half has a `b` below it."""
    return "<a>" * (size // 2) + "<b/>" + "<a>" * (size // 2) + "</a>" * size


def comb(size):
    return "<a><b/>" * size + "<b/></a>" * size


@pytest.mark.parametrize(
    ("xpath", "shape", "size", "answer"),
    [
        ("//a/following-sibling::b[2]", wide, 10_000, lambda size: size // 2 - 1),
        ("//a/following-sibling::b", wide, 2000, lambda size: size // 2),
        ("//a/following-sibling::b[position() > 2]", wide, 2000, lambda size: size // 2 - 2),
        ("//b/preceding-sibling::a[last() - 1]", wide, 2000, lambda size: 1),
        ("//a[following-sibling::b[position() != 1 or @k][2]]", wide, 2000, lambda size: size // 2 - 2),
        ("//a/following::b[2]/preceding::a[3]", wide, 2000, lambda size: size // 2 - 2),
        ("//a[not(preceding-sibling::b[3])]", wide, 2000, lambda size: 3),
        ("//a//a//a[not(.//b)]", deep, 200, lambda size: size // 2),
        ("//a[not(.//a[not(.//a[not(.//b)])])]", deep, 200, lambda size: 1),
        ("//a[.//a//b]//a//a", deep, 200, lambda size: size - 2),
        ("//a/descendant::a[2]", deep, 200, lambda size: size - 2),
        ("//b/ancestor::a[position() > 1]", comb, 200, lambda size: size - 1),
        ("//b[ancestor::a[last() - 1]]", comb, 200, lambda size: 2 * size - 2),
        ("//b/preceding::*[2]", comb, 200, None),
        ("//b[preceding::*[last()]]", comb, 200, lambda size: 2 * size - 1),
    ],
)
def test_ten_times_the_document_is_ten_times_the_work(xpath, shape, size, answer):
    (small_count, small), (large_count, large) = run(xpath, shape(size)), run(xpath, shape(10 * size))
    if answer is None:
        assert small_count == len(etree.fromstring(shape(size)).xpath(xpath))
    else:
        assert (small_count, large_count) == (answer(size), answer(10 * size))
    assert "libxml2" not in large.runs
    assert 0 < large.examined <= 11 * small.examined
    assert large.examined <= 3 * (large.stream_elements + large_count)
