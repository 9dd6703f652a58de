"""Fuzz the library for some seconds. `make fuzz` builds it with AddressSanitizer and runs this.

Each round depends only on its number, which is shown before it starts, so `--first N` repeats a failure.
"""

import argparse
import faulthandler
import sys
import time
from collections import Counter
from importlib.machinery import EXTENSION_SUFFIXES
from itertools import count
from pathlib import Path

from tests.fuzz.targets import run_round, target_of

ROUND_SECONDS = 300
"""A round that takes longer is taken for a hang."""


def unsanitized_modules():
    files = [getattr(module, "__file__", "") for name, module in sys.modules.items() if name.startswith("xfilter.")]
    compiled = [Path(file) for file in files if file.endswith(tuple(EXTENSION_SUFFIXES))]
    assert compiled
    return [file for file in compiled if b"__asan_init" not in file.read_bytes()]


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.fuzz", description=__doc__)
    parser.add_argument("seconds", type=float, help="no round starts after this long, except the first")
    parser.add_argument("--first", type=int, default=0, help="the number of the first round")
    parser.add_argument("--unsanitized", action="store_true", help="accept the ordinary build")
    options = parser.parse_args()
    if not options.unsanitized and (files := unsanitized_modules()):
        parser.error(f"{files[0]} is not built with AddressSanitizer; run make fuzz, or pass --unsanitized")
    rounds, end = Counter(), time.monotonic() + options.seconds
    for number in count(options.first):
        name = target_of(number).__name__
        print(f"\rround {number}: {name:<10}", end="", file=sys.stderr, flush=True)
        faulthandler.dump_traceback_later(ROUND_SECONDS, exit=True)
        run_round(number)
        rounds[name] += 1
        if time.monotonic() > end:
            break
    print(f"\nNo fault in rounds {options.first} to {number}:", ", ".join(f"{n} {name}" for name, n in rounds.items()))


main()
