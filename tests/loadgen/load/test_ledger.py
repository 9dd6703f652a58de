from hashlib import sha256

import pytest
from lxml import etree

from loadgen.errors import WorkloadError
from loadgen.load.ledger import Arrival, Ledger, percentile
from loadgen.load.script import Script
from loadgen.subscriptions import Workload, numbered


@pytest.fixture
def ledger():
    return Ledger(Script.of(Workload(list(numbered(["//a", "//b", "//never"])), [b"<a><b/><b/></a>", b"<c/>"])))


def send(ledger, due=0.0, now=0.0):
    return sha256(ledger.send(due, now)).hexdigest()


def arrive(ledger, id, document, now=1.0, nodes=None, checksum=None):
    ledger.receive(Arrival(id, document, nodes, checksum), now)
    return ledger.matches, ledger.lost, ledger.repeated, ledger.wrong


def test_a_match_is_lost_until_it_arrives_and_repeated_after(ledger):
    document = send(ledger)
    assert arrive(ledger, "s0", document) == (1, 1, 0, 0)
    assert arrive(ledger, "s0", document) == (1, 1, 1, 0)
    assert not ledger.is_settled
    assert arrive(ledger, "s1", document, nodes=2) == (2, 0, 1, 0)
    assert arrive(ledger, "s1", document) == (2, 0, 2, 0)
    assert ledger.is_settled


def test_each_kind_of_wrong_match_is_counted(ledger):
    document = send(ledger)
    assert arrive(ledger, "s2", document)[3] == 1
    assert arrive(ledger, "s0", "another document")[3] == 2
    assert arrive(ledger, "s0", document, nodes=5)[3] == 3
    assert arrive(ledger, "s1", document, nodes=2, checksum=17)[3] == 4
    assert len(ledger.faults) == 4


def test_latency_counts_from_when_the_document_was_due(ledger):
    arrive(ledger, "s0", send(ledger, due=1, now=3), now=3.5)
    assert list(ledger.delays) == [2.5]


def test_a_twin_owes_only_what_it_was_certainly_in_force_for(ledger):
    twin = ledger.add_twin("twin", "s0")
    early, _ = send(ledger, now=1), send(ledger)
    twin.active = 2
    certain, _, racing, _ = (send(ledger, now=3) for _ in range(4))
    arrive(ledger, "s0", early)
    arrive(ledger, "s0", certain)
    twin.leaving = True
    arrive(ledger, "s0", racing)
    twin.removed = 4
    assert twin.owed == {2}
    assert arrive(ledger, "twin", certain)[3] == arrive(ledger, "twin", racing)[3] == 0
    assert not twin.owed
    assert arrive(ledger, "twin", send(ledger, now=5))[3] == 1


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-16-be", "iso-8859-1"])
def test_every_document_sent_is_distinct_and_has_the_same_tree(encoding):
    document = f"<?xml version='1.0' encoding='{encoding.removesuffix('-be')}'?><a>é</a>\n".encode(encoding)
    script = Script([], [document], [{}])
    sent = {script.document(serial) for serial in range(40)}
    assert len(sent) == 40
    assert {etree.fromstring(each).text for each in sent} == {"é"}


def test_a_script_in_which_nothing_matches_is_refused():
    with pytest.raises(WorkloadError, match="no subscription matches"):
        Script.of(Workload(list(numbered(["//b"])), [b"<a/>"]))


def test_percentiles_are_by_nearest_rank():
    assert [percentile(list(range(1, 201)), share) for share in (0.5, 0.99, 1)] == [100, 198, 200]
