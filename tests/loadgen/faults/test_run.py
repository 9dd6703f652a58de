"""One round of each setup's faults."""

import json

import pytest

from tests.broker.harness import xfilter


@pytest.mark.parametrize("setup", ["embedded", "group"])
def test_nothing_is_lost(setup, tmp_path):
    done = xfilter("loadgen", "faults", setup, "--duration", "1s", "--rate", 50, "--json", "-", "--logs", tmp_path)
    if done.returncode == 2 and ("installed" in done.stderr or "needs" in done.stderr):
        pytest.skip(done.stderr)
    assert done.returncode == 0, done.stderr + "".join(log.read_text() for log in tmp_path.rglob("service.log"))
    figures = {figure["name"]: figure["value"] for figure in json.loads(done.stdout)["results"][setup]["figures"]}
    assert figures["Faults"] >= 5
    assert figures["Matches received"] >= 3 * figures["Documents accepted"] > 0
    assert figures["Adds and removes carried out"] > 0
