"""The fuzzer itself keeps working. Its real runs are `make fuzz`."""

import subprocess
import sys
from pathlib import Path

from tests.fuzz.targets import TARGETS, run_round


def test_a_round_of_each_target():
    for number in range(len(TARGETS)):
        run_round(number)


def test_the_ordinary_build_is_not_taken_for_a_sanitized_one():
    command = [sys.executable, "-m", "tests.fuzz", "0"]
    result = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert result.returncode == 2
    assert "not built with AddressSanitizer" in result.stderr
