"""One round of each part. It may refuse its input with an `XFilterError`; what it accepts must agree with lxml."""

from contextlib import suppress
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

from lxml import etree

from tests.fuzz.inputs import any_document, cut, damaged_document, damaged_query, large_document, queries
from tests.xfilter import everyday
from tests.xfilter.engines.agreement import assert_engines_agree
from tests.xfilter.expressions import TYPED_DOCUMENT, XPATH_1, XPATH_2, sample
from tests.xfilter.generators import NAMESPACES
from tests.xfilter.oracle import ENGINES, Oracle, assert_agrees, assert_same, expected_answers, filter_of, summary
from xfilter import Archive, DocumentError, Filter, Limits, QueryError, UnsupportedQuery

EVERY_NODE = "//node() | //@*"
OF_EVERY_ENGINE = [EVERY_NODE, "//a[b or @x = 1]/text()", "//*[not(. > 1)][2]/..", "//b[contains(., 'x')]"]


def parser(random):
    filters, source, accepted = {engine: Filter(engine=engine) for engine in ENGINES}, queries(random), []
    for _ in range(150):
        xpath = damaged_query(random, source.query())
        try:
            filters["auto"].add(xpath, xpath, namespaces=NAMESPACES)
        except QueryError as error:
            assert 0 <= error.position <= len(xpath), xpath
            continue
        assert str(filters["auto"].explain(xpath))
        accepted.append(xpath)
        for engine in ("joins", "stream", "tree"):
            with suppress(UnsupportedQuery):
                filters[engine].add(xpath, xpath, namespaces=NAMESPACES)
    data = any_document(random)
    expected = {id: list(map(summary, nodes)) for id, nodes in filters["tree"].select(data).items()}
    for subscriptions in filters.values():
        assert_same(subscriptions.select(data), {id: expected[id] for id in expected if id in subscriptions}, data)
    # Inside a predicate lxml has the same context as we do. It lacks `*:name`, and some characters of names.
    oracles = [Oracle(f"//*[{xpath}]", NAMESPACES) for xpath in accepted if _lxml_reads(xpath)]
    assert_agrees(filter_of([oracle.xpath for oracle in oracles], NAMESPACES), oracles, data)


def expressions(random):
    """Functions, patterns and XPath 2.0, whole and damaged. The tree engine vouches for the index and the others."""
    xpaths = everyday.queries(random, 100) + sample(random.choice((XPATH_1, XPATH_2)), random.random(), 100)
    xpaths += [damaged_query(random, xpath) for xpath in xpaths for _ in range(3)]
    documents = [everyday.feed(random, is_clean=True), TYPED_DOCUMENT]
    assert_engines_agree([(xpath, random.choice((None, "2.0"))) for xpath in xpaths], documents, same_errors=False)


def _lxml_reads(xpath):
    with suppress(etree.XPathSyntaxError):
        return bool(etree.XPath(xpath))
    return False


def reader(random):
    lenient, limits = random.random() < 0.4, random.choice([Limits(), Limits(), Limits(max_depth=5)])
    whole, tree, stream = (
        filter_of(OF_EVERY_ENGINE, engine=engine, lenient=lenient, limits=limits)
        for engine in ("joins", "tree", "stream")
    )
    for _ in range(150):
        data = damaged_document(random)
        found, streamed = _selected(whole, data), _selected(stream, cut(random, data))
        assert _selected(tree, data) == found, data
        # Lenient mode guesses an encoding from as much as it has seen.
        assert streamed == found or lenient, data
        if found is not None and (root := _read_by_lxml(data)) is not None:
            assert [summary(node)[:3] for node in found[EVERY_NODE]] == [
                node[:3] for node in Oracle(EVERY_NODE)(root)
            ], data


def _selected(subscriptions, source):
    with suppress(DocumentError):
        return subscriptions.select(source)
    return None


def _read_by_lxml(data):
    """None also where the two are meant to differ: lxml supplies no attribute defaults, and selects inside a DTD."""
    with suppress(etree.XMLSyntaxError):
        root = etree.fromstring(data)
        return None if root.getroottree().docinfo.doctype else root
    return None


class Changing:
    """A Filter, and an oracle for each of its subscriptions."""

    def __init__(self, random, engine, streamable):
        source = queries(random, streamable)
        self.random, self.subscriptions, self.oracles = random, Filter(engine=engine), {}
        self.pool = source.distinct(40) + source.with_other_constants(6, random.choice((2, 8)))
        self.pool += source.with_other_constants(1, 100)
        self.change(len(self.pool))

    def change(self, count):
        """Adds or removes each of some queries, and gives them."""
        chosen = self.random.sample(self.pool, count)
        for xpath in chosen:
            if self.oracles.pop(xpath, None):
                self.subscriptions.remove(xpath)
                continue
            with suppress(UnsupportedQuery):
                self.subscriptions.add(xpath, xpath, namespaces=NAMESPACES)
                self.oracles[xpath] = Oracle(xpath, NAMESPACES)
        return chosen

    def assert_empties(self):
        for xpath in self.oracles:
            self.subscriptions.remove(xpath)
        assert not any(self.subscriptions._matcher.census().values())


def joins(random):
    live = Changing(random, random.choice(("auto", "joins", "joins")), streamable=False)
    for _ in range(4):
        assert_agrees(live.subscriptions, live.oracles.values(), any_document(random))
        live.change(15)
    live.assert_empties()


def streams(random):
    """A subscription that is there throughout gets all its nodes, one that is removed some, and a new one none."""
    engine = random.choice(("auto", "stream", "stream"))
    live = Changing(random, engine, streamable=engine == "stream")
    changed = set()

    def changing(data):
        for chunk in cut(random, data):
            yield chunk
            if random.random() < 4 * len(chunk) / len(data):
                changed.update(live.change(4))
                live.subscriptions.count(iter([any_document(random)]))

    for _ in range(4):
        data = any_document(random)
        expected, found = expected_answers(live.oracles.values(), data), {}
        changed.clear()
        abandoned_after = random.choice((None, None, None, random.randrange(100)))
        for number, (id, node) in enumerate(live.subscriptions.stream(changing(data))):
            assert id in live.subscriptions and summary(node) in expected.get(id, ()), (id, data)
            found.setdefault(id, []).append(summary(node))
            if number == abandoned_after:
                break
            if random.random() < 0.01:
                changed.update(live.change(1))
        else:
            for id in expected.keys() - changed:
                assert sorted(found.get(id, [])) == sorted(expected[id]), (id, data)
        assert_agrees(live.subscriptions, live.oracles.values(), data)
    live.assert_empties()


def large(random):
    """lxml would take minutes here, so the joins and the streaming engine check each other."""
    live, data = Changing(random, "stream", streamable=True), large_document(random)
    joined = filter_of(live.oracles, NAMESPACES, engine="joins")
    assert live.subscriptions.count(cut(random, data)) == joined.count(data)
    every_axis = Changing(random, "joins", streamable=False).subscriptions
    assert sorted(every_axis.match(data)) == sorted(every_axis.count(data))


def archive(random):
    source, roots = queries(random), {}
    with TemporaryDirectory() as folder:
        for _ in range(2):
            with Archive(Path(folder) / "archive.db") as stored:
                for data in [any_document(random) for _ in range(6)]:
                    roots[stored.add(data, feed="tidy")] = etree.fromstring(data)
                    with suppress(DocumentError):
                        stored.add(damaged_document(random), feed="damaged")
                for xpath in source.distinct(20):
                    oracle = Oracle(xpath, NAMESPACES)
                    expected = [id for id, root in roots.items() if oracle.ask("boolean", root)]
                    assert list(stored.search(xpath, namespaces=NAMESPACES, feed="tidy")) == expected, xpath
                    subscriptions = filter_of([xpath], NAMESPACES)
                    ids = stored.search("/", feed="damaged")
                    expected = [id for id in ids if subscriptions.match(stored.get(id))]
                    assert list(stored.search(xpath, namespaces=NAMESPACES, feed="damaged")) == expected, xpath


TARGETS = (parser, expressions, reader, joins, streams, large, archive)


def target_of(number):
    return TARGETS[number % len(TARGETS)]


def run_round(number):
    target_of(number)(Random(number))
