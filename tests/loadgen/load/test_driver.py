"""The load test must notice a service at fault. The relay plays one, on a real broker."""

import pickle
from dataclasses import replace

import pytest

from broker.errors import Unavailable
from loadgen.baselines.relay import Plan
from loadgen.errors import WorkloadError
from loadgen.load import processes
from loadgen.load.driver import Load, run_load
from loadgen.load.script import Script
from loadgen.load.summary import complaints, summary
from loadgen.load.target import Names, Target
from loadgen.subscriptions import Workload, numbered
from xfilter.cli.main import run

SCRIPT = Script.of(Workload(list(numbered(["//a", "//b", "//never"])), [b"<a><b/></a>", b"<b/>", b"<c/>"]))


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    with processes.service(tmp_path_factory.mktemp("service")) as server:
        yield server.address


@pytest.mark.parametrize("deliver", ["nodes", "notice", "document"])
def test_flat_out_every_match_arrives_and_no_subscription_is_left(address, deliver, capsys):
    outcome = run_load(Target(address, Names(owner=deliver)), SCRIPT, Load(0.2, deliver=deliver))
    assert complaints(outcome) == []
    assert outcome.ledger.matches == sum(len(SCRIPT.answer(serial)) for serial in range(outcome.ledger.sent)) > 0
    assert outcome.samples[-1].sent == outcome.ledger.sent
    assert run(["list", "--broker", str(address), "--owner", deliver]) == 0
    assert "//never" not in capsys.readouterr().out


def test_lost_repeated_and_wrong_matches_are_told_apart(address, tmp_path):
    names = Names()

    def message(id, count=1):
        after = b'","feed":"f","count":%d,"replayed":false,"truncated":false}' % count
        return names.topics.matches(names.key(id)).encode(), b'{"subscription":"s","document":"', after

    messages = {b"<a><b/></a>": [message("s0"), message("s0")], b"<b/>": [message("s1", 7)], b"<c/>": []}
    (tmp_path / "plan").write_bytes(pickle.dumps(Plan(address, names.topics.documents(names.feed), messages)))
    arguments = ["loadgen.baselines.relay", "mqtt", tmp_path / "plan"]
    with processes.python_server("the relay", arguments, tmp_path / "log"):
        outcome = run_load(Target(address, names), SCRIPT, Load(0.5, rate=20, patience=3, registered=True))
    ledger = outcome.ledger
    first, second = (len(range(turn, ledger.sent, 3)) for turn in (0, 1))
    assert (ledger.lost, ledger.repeated, ledger.wrong) == (first, first, second)
    assert f"{first} matches never arrived" in complaints(outcome)


def test_a_rejected_subscription_stops_the_test_with_the_reason(address):
    script = replace(SCRIPT, subscriptions=list(numbered(["//a", "//b[$variable]"])))
    with pytest.raises(WorkloadError, match=r"rejected //b\[\$variable\]"):
        run_load(Target(address), script, Load(0.1))


def test_a_broker_with_no_service_behind_it_is_named_as_such(address):
    names = replace(Names(), topics=replace(Names().topics, prefix="unserved"))
    with pytest.raises(Unavailable, match=r"no service answered .* prefix unserved"):
        run_load(Target(address, names), SCRIPT, Load(0.1, patience=0.3))


def test_the_command_fails_when_a_running_service_gives_other_answers_than_are_owed(address, monkeypatch, capsys):
    monkeypatch.setattr("loadgen.load.session.checksum", lambda nodes: 17)
    line = f"loadgen load --broker {address} -n 20 --matches 1 --duration 200ms --rate 100"
    assert run(line.split()) == 1
    assert "has other nodes of document" in capsys.readouterr().err


def test_a_rate_that_cannot_be_kept_up_misses_a_target_and_names_a_bottleneck(address):
    load = Load(0.2, rate=10**7)
    result = summary(run_load(Target(address), SCRIPT, load), load)
    assert "Documents sent, of those due" in [figure.name for figure in result.figures if figure.met is False]
    assert result.notes[1].startswith("Overloaded: this rate was not sustained. The bottleneck is the ")


def test_a_search_accounts_for_the_matches_of_all_its_trials(address):
    load = Load(0.1, find_rate=True)
    outcome = run_load(Target(address), SCRIPT, load)
    assert complaints(outcome) == []
    assert [trial.rate is None for trial in outcome.trials[:3]] == [True, False, False]
    assert sum(len(trial.delays) for trial in outcome.trials) == outcome.ledger.matches
    assert summary(outcome, load).figures[0].name == "Highest sustained rate"
