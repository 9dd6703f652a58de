"""A load test with churn, during which a setup's faults strike one after another, in a seeded order."""

import asyncio
import time
from collections import Counter
from dataclasses import replace
from pathlib import Path
from random import Random
from typing import NamedTuple

from loadgen.faults.setups import SETUPS, Setup
from loadgen.load.driver import Driver, Load, Outcome
from loadgen.load.script import Script
from loadgen.load.target import Target
from loadgen.results import Figure, Result, Table

PATIENCE = 60
_FAULT_SECONDS = (0.1, 1.5)
_CALM_SECONDS = (0.2, 1.5)
_LAST_ROUND_SECONDS = 600


class FaultRun(NamedTuple):
    outcome: Outcome
    struck: Counter[str]

    def result(self) -> Result:
        outcome, ledger = self.outcome, self.outcome.ledger
        return Result(
            [
                Figure("Faults", self.struck.total()),
                Figure("Documents accepted", ledger.sent),
                Figure("Matches received", ledger.matches),
                Figure("Lost matches", ledger.lost, at_most=0),
                Figure("Wrong matches", ledger.wrong, at_most=0),
                Figure("Repeated matches", ledger.repeated),
                Figure("Matches after a removal, which a group does not rule out", ledger.revived),
                Figure("Adds and removes carried out", outcome.changes),
                Figure("Requests rejected for the time being, and sent again", outcome.rejections),
                Figure("Requests with no status", outcome.unanswered, at_most=0),
                Figure("The longest delay of a match", max(ledger.delays, default=0), "s"),
            ],
            [Table("", ["Fault", "Times"], [[name, times] for name, times in sorted(self.struck.items())])],
        )


async def run_faults(name: str, folder: Path, script: Script, load: Load, seed: int) -> FaultRun:
    """It goes on for `load.seconds`, and then to the end of the round in which each fault strikes once."""
    async with SETUPS[name](folder) as setup:
        longest = Load(load.seconds + _LAST_ROUND_SECONDS, load.rate, load.churn, patience=PATIENCE, insists=True)
        # In a group, a request that a killed worker left unacknowledged can follow a later one that another took.
        driver = Driver(Target(setup.address), script, replace(longest, removals_hold=len(setup.workers) == 1))
        striking = asyncio.create_task(_strike(setup, driver, load.seconds, Random(seed)))
        striking.add_done_callback(lambda _: driver.stop())
        try:
            outcome = await driver.run()
        except BaseException:
            striking.cancel()
            raise
        struck = await striking
        outcome.problems += ["a worker has ended by itself" for one in setup.workers if not one.server.is_alive()]
        return FaultRun(outcome, struck)


async def _strike(setup: Setup, driver: Driver, seconds: float, random: Random) -> Counter[str]:
    await driver.is_publishing.wait()
    struck, end = Counter[str](), time.monotonic() + seconds
    while not struck or time.monotonic() < end:
        for name in random.sample(list(setup.faults), len(setup.faults)):
            await asyncio.sleep(random.uniform(*_CALM_SECONDS))
            await setup.faults[name](random.uniform(*_FAULT_SECONDS))
            struck[name] += 1
    return struck
