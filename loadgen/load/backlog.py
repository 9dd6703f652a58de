"""How fast a consumer works off a backlog, with the load generator out of the way.

A load generator handles as many messages as the service does. On a small machine they share the cores, which makes
every consumer look alike. So the consumer is suspended while documents pile up in the broker, and the subscriber is
offline while it catches up. Afterwards the subscriber returns, and every match is accounted for.
"""

import asyncio
import time
from hashlib import sha256

from loadgen.load.driver import PUBLISHERS, Outcome, drain, each
from loadgen.load.ledger import Ledger
from loadgen.load.processes import Server
from loadgen.load.script import Script
from loadgen.load.session import Names, Session

_PATIENCE = 120


def work_off(server: Server, names: Names, script: Script, documents: int) -> tuple[Outcome, float]:
    """The accounts, and the seconds that the consumer took. Its subscriptions must be in place."""
    return asyncio.run(_work_off(server, names, script, documents))


async def _work_off(server: Server, names: Names, script: Script, documents: int) -> tuple[Outcome, float]:
    ledger = Ledger(script)
    # Matches come in order, so one of the last document's marks the end.
    last = next(serial for serial in range(documents, documents + len(script.documents)) if script.answer(serial))
    marker = next(iter(script.answer(last))), sha256(script.document(last)).hexdigest()
    async with Session(server.address, names, _PATIENCE, lambda arrival: ledger.receive(arrival, 0)) as session:
        async with session.offline(), session.watching(*marker) as finished:
            with server.suspended():
                await each(lambda _: session.publish(ledger.send(0, 0)), range(last + 1), PUBLISHERS)
            start = time.perf_counter()
            await asyncio.wait([finished], timeout=_PATIENCE)
            seconds = time.perf_counter() - start
        await drain(ledger, _PATIENCE)
    return Outcome(ledger), seconds
