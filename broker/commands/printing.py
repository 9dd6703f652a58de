"""How `xfilter subscribe` prints matches."""

import asyncio
import sys

import click

from broker.client.client import Client
from broker.protocol.matches import Match
from xfilter.cli.main import tell
from xfilter.cli.output import Printer, printable


class MatchPrinter:
    def __init__(self, form: str, fields: list[str]) -> None:
        self._form = form
        self._printer = Printer(form, fields=fields, has_text=not fields)
        self.is_incomplete = False
        """Nodes are missing from the output, and nothing in it shows that."""

    async def print_matches(self, client: Client, limit: int | None) -> None:
        self._printer.header()
        sys.stdout.flush()
        printed = 0
        async for match in client:
            self.is_incomplete |= match.truncated and self._form != "jsonl"
            # In a thread: a reader that pauses, as `less` does, must not make the connection miss its keep-alives.
            await asyncio.to_thread(self._print, match)
            printed += 1
            if printed == limit:
                return

    def _print(self, match: Match) -> None:
        if self._form == "jsonl" or not (match.nodes or self._form == "csv"):
            click.echo(match.payload)
        elif match.nodes:
            click.echo("\n".join(self._lines(match)).encode())
        if match.truncated:
            tell(f"warning: the match of document {match.document[:12]} is truncated: {_loss(match)}")

    def _lines(self, match: Match) -> list[str]:
        if self._form == "text" and not match.nodes[0].fields:
            return [printable(node.text) for node in match.nodes]
        return [self._printer.line("", "", node) for node in match.nodes]


def _loss(match: Match) -> str:
    if not match.nodes:
        return "what it selects is too large for one message."
    return f"it has {len(match.nodes):,} of {match.count:,} nodes. With --deliver each they all arrive."
