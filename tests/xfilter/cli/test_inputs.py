"""The kinds of file that people report trouble with, and their right results."""

import shutil
from pathlib import Path

import pytest

INPUTS = Path(__file__).resolve().parents[4] / "shared" / "inputs"
pytestmark = pytest.mark.skipif(not INPUTS.is_dir(), reason="../shared/inputs is absent")


@pytest.fixture(autouse=True)
def inputs(shell):
    shutil.copytree(INPUTS, shell.folder, dirs_exist_ok=True)


@pytest.mark.parametrize(
    ("arguments", "lines"),
    [
        ("-q //title cafe.rss", ["Zoë’s café: lunch for €9…served daily"]),
        ("--ignore-namespaces -q /Event[System/EventID=4625]/System/Computer events.txt", ["desk2", "desk3"]),
        ("-q '/reading[kw > 10]/kw' readings.txt", ["12", "40"]),
        ("--records -q '/order[qty > 10]/@id' orders.log", ["2"]),
        ("-q //type probe.xml", ["printer"]),
        ("-q //title pages.xml.bz2", ["Tides", "Knots"]),
        ("--lenient -q //@value health.xml", ["412"]),
    ],
)
def test_matches(shell, arguments, lines):
    status, out, _ = shell(f"match {arguments}")
    assert (status, out.splitlines()) == (0, lines)


@pytest.mark.parametrize(("name", "words"), [("orders.log", ["--records"]), ("health.xml", ["DOCTYPE", "--lenient"])])
def test_a_refusal_names_the_cause_and_the_flag(shell, name, words):
    status, out, err = shell(f"match -q //@* {name}")
    assert (status, out, "JSON" in err) == (2, "", False)
    assert [word for word in words if err.count(word) != 1] == []


def test_a_date_compared_as_a_number_gets_the_test_that_works(shell):
    query = "//TimeCreated[@SystemTime >= '2026-03-03T00:00:00Z']"
    status, out, err = shell(f'match --ignore-namespaces -q "{query}" events.txt')
    assert (status, out, err.startswith("warning: ")) == (1, "", True)
    fix = err[err.rindex("//TimeCreated") :].strip()
    assert shell(f'match --ignore-namespaces --count -q "{fix}" events.txt') == (0, "1\n", "")


def test_explain_finds_an_element_that_is_only_text(shell):
    assert shell("match -q //order/sku envelope.xml")[:2] == (1, "")
    out = shell("explain //order/sku envelope.xml").out
    assert "submit" in out
    assert "s17" in shell(out.splitlines()[-1]).out
