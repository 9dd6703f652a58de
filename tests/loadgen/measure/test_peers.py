from importlib.util import find_spec

import pytest

from loadgen.errors import WrongAnswer
from loadgen.measure import peers
from loadgen.measure.oracle import Oracle
from loadgen.subscriptions import Subscription, Workload, numbered

DOCUMENT = b"<feed xmlns='urn:a'><entry n='1e3'><title>storm</title></entry><entry/></feed>"
needs_peers = pytest.mark.skipif(
    not (find_spec("pugixml") and find_spec("saxonche")), reason="the `peers` extra is not installed"
)


@pytest.mark.parametrize(
    ("subscription", "count"),
    [
        (Subscription("s", "a:feed/a:entry", {"a": "urn:a"}), 2),
        (Subscription("s", "/feed/entry", {"": "urn:a"}), 2),
        (Subscription("s", "/feed/entry", ignore_namespaces=True), 2),
        (Subscription("s", "//*:title"), 1),
        (Subscription("s", "/feed"), 0),
        (Subscription("s", "/nothing or *:feed"), 1),
        (Subscription("s", "count(//*) > 9"), 0),
    ],
)
def test_the_oracle_reads_a_query_as_xfilter_does(subscription, count):
    Oracle().confirm([subscription], DOCUMENT, {"s": count})
    with pytest.raises(WrongAnswer):
        Oracle().confirm([subscription], DOCUMENT, {"s": count + 1})


@needs_peers
def test_a_peer_is_timed_only_where_it_agrees_with_lxml():
    # pugixml reads no exponents.
    xpaths = ["//a:entry[a:title = 'storm']", "//a:entry[@n = 1000]"]
    subscriptions = [each._replace(namespaces={"a": "urn:a"}) for each in numbered(xpaths)]
    costs = {cost.name: cost for cost in peers.peer_costs(Workload(subscriptions, [DOCUMENT]), 10)}
    assert {name: cost.timed for name, cost in costs.items()} == {"lxml loop": 2, "pugixml loop": 1, "Saxon": 2}
    assert costs["lxml loop"].method == "all queries"
    assert "differs from lxml on 1" in costs["pugixml loop"].method


@needs_peers
@pytest.mark.parametrize(("name", "differing"), [(peers.LXML, 0), (peers.PUGIXML, 1)])
def test_a_whole_loop_counts_the_queries_that_a_peer_gets_wrong(name, differing):
    xpaths = ["//a:entry", "//a:entry[@n = 1000]", "//a:other"]
    workload = Workload([each._replace(namespaces={"a": "urn:a"}) for each in numbered(xpaths)], [DOCUMENT])
    assert peers.whole_loop(name, workload, [{"s0": 2, "s1": 1}], counting=True).differing == differing


def test_a_sample_is_labelled_and_a_missing_peer_is_named(monkeypatch):
    monkeypatch.setattr(peers, "find_spec", lambda module: None)
    lxml, *others = peers.peer_costs(Workload(list(numbered(f"//e{n}" for n in range(50))), [DOCUMENT]), 5)
    assert lxml.method == "scaled from a sample of 5 queries"
    assert [(cost.timed, "not installed" in cost.method) for cost in others] == [(0, True)] * 2
