"""Files of the kinds that people report trouble with."""

import shutil
from pathlib import Path

import pytest


@pytest.fixture(autouse=True)
def files(shell):
    shutil.copytree(Path(__file__).with_name("reported"), shell.folder, dirs_exist_ok=True)


@pytest.mark.parametrize("engine", ["auto", "stream"])
@pytest.mark.parametrize(
    ("arguments", "printed"),
    [
        ("-q //title cafe.rss", "Zoë’s café: lunch for €9…served daily\n"),
        ("-q //type probe.xml", "printer\n"),
        ("-q //title pages.xml.bz2", "Tides\nKnots\n"),
        ("--lenient -q //@value health.xml", "412\n"),
    ],
)
def test_each_gives_its_right_result(shell, engine, arguments, printed):
    assert shell(f"match --engine {engine} {arguments}") == (0, printed, "")


def test_a_broken_dtd_is_blamed_and_the_flag_is_named(shell):
    status, printed, error = shell("match -q //@value health.xml")
    assert (status, printed) == (2, "")
    assert "line 6, column 1: the DOCTYPE is broken" in error
    assert "--lenient" in error
