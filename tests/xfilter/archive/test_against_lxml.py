"""A search gives exactly the documents on which lxml matches."""

from contextlib import closing
from random import Random

import pytest
from lxml import etree

from tests.xfilter.archive.cases import AnyQueries, PaperQueries, candidates, document, fill, found, lxml_matches
from xfilter import Archive
from xfilter.archive.query import requirements, search
from xfilter.archive.store import Store
from xfilter.xpath.render import quote


def agree(store, roots, queries, count):
    telling = 0
    for _ in range(count):
        xpath = queries.query()
        expected = lxml_matches(xpath, roots)
        assert set(candidates(store, xpath)) >= set(expected), xpath
        assert found(store, xpath) == expected, xpath
        telling += 0 < len(expected) < len(roots)
    assert telling > count / 10


@pytest.mark.parametrize("seed", range(2))
def test_the_papers_fragment_is_answered_without_opening_a_document(store, small_batches, opened, seed):
    random = Random(seed)
    roots = fill(store, [document(random) for _ in range(150)])
    opened.clear()
    agree(store, roots, PaperQueries(random), 400)
    assert opened == []


@pytest.mark.parametrize("seed", range(3))
def test_all_of_xpath(store, small_batches, seed):
    random = Random(seed)
    agree(store, fill(store, [document(random) for _ in range(60)]), AnyQueries(random), 500)


@pytest.mark.parametrize("queries", [PaperQueries, AnyQueries])
def test_after_reopening_and_after_expiry(path, small_batches, queries):
    random, roots, times = Random(7), {}, {}
    pool = [document(random) for _ in range(80)]
    for hour in range(4):
        with closing(Store(path)) as store:
            for data in random.choices(pool, k=50):
                # Times are out of order, so that expiry leaves holes.
                received = hour + random.uniform(-1, 1)
                added = fill(store, [data], received)
                roots |= added
                times |= dict.fromkeys(added, received)
            old = [id for id in roots if times[id] < hour - 0.7]
            assert store.expire(hour - 0.7) == len(old)
            roots = {id: root for id, root in roots.items() if id not in old}
        with closing(Store(path)) as store:
            agree(store, roots, queries(random), 80)


@pytest.mark.parametrize(("rows_a_block", "blocks_a_seek"), [(1, 0), (1000, 0), (1000, 1000), (1, 1000)])
def test_every_way_to_the_candidates_gives_the_same_answer(store, monkeypatch, rows_a_block, blocks_a_seek):
    for name, value in {
        "RARE_BLOCKS": -1,
        "ROWS_A_BLOCK": rows_a_block,
        "PAGE": 7,
        "WINDOW": 250,
        "LARGE_SHAPE_BYTES": 80,
    }.items():
        monkeypatch.setattr(search, name, value)
    monkeypatch.setattr(requirements, "BLOCKS_A_SEEK", blocks_a_seek)
    random = Random(rows_a_block + blocks_a_seek)
    pool = [document(random) for _ in range(25)]
    roots = fill(store, random.choices(pool, k=400))
    agree(store, roots, PaperQueries(random), 40)
    agree(store, roots, AnyQueries(random), 30)


def test_queries_drawn_from_real_feeds(path, corpus, opened):
    random = Random(1)
    files = sorted(file for file in (corpus / "feeds").rglob("*") if file.is_file())
    with Archive(path) as archive:
        roots = {archive.add(file): etree.parse(file).getroot() for file in files}
        opened.clear()
        for id, root in roots.items():
            element = random.choice(list(root.iter(etree.Element)))
            steps = [etree.QName(each).localname for each in [element, *element.iterancestors()]]
            tests = [f"[@{etree.QName(key).localname} = {quote(value)}]" for key, value in element.items()]
            tests.append(f"[. = {quote(element.xpath('string()'))}]")
            xpath = "//" + "/".join(reversed(steps[:3])) + "".join(test for test in tests if "concat(" not in test)
            expected = lxml_matches(xpath, roots, ignore_namespaces=True)
            assert id in expected
            assert list(archive.search(xpath, ignore_namespaces=True)) == expected, xpath
    assert opened == []
