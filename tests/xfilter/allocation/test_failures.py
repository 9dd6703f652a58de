"""Whichever allocation fails, the call raises MemoryError or is right, and the Filter is as good as before."""

import os
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

FOLDER = Path(__file__).parent


@pytest.fixture(scope="module")
def failing_new(tmp_path_factory):
    if sys.platform != "linux":
        pytest.skip("it needs LD_PRELOAD")
    library = tmp_path_factory.mktemp("allocation") / "failing_new.so"
    compiler = shlex.split(os.environ.get("CXX", "c++"))
    subprocess.run([*compiler, "-shared", "-fPIC", FOLDER / "failing_new.cpp", "-o", library], check=True)
    return library


@pytest.mark.parametrize(
    ("operation", "fewest"),
    [("add", 100), ("select", 50), ("stream", 50), ("fall_back", 50), ("explain", 20), ("remove", 0)],
)
def test_each_allocation_may_fail(failing_new, operation, fewest):
    done = subprocess.run(
        [sys.executable, "-P", "-X", "faulthandler", FOLDER / "each_failure.py", operation],
        env={**os.environ, "LD_PRELOAD": str(failing_new)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert int(done.stdout) >= fewest
