"""`xfilter apply` and `export`: keep an owner's subscriptions and a file in step.

The service checks every change before any is made. They are then made by the batch, so a run that is cut off leaves
some made, and the next one makes the rest.
"""

import json
import secrets
import sys
from collections.abc import AsyncIterator, Iterator
from typing import NamedTuple

from pydantic import ValidationError

from broker.client.client import Client
from broker.errors import Refused
from broker.protocol.bulk import BULK_BYTES, BULK_ITEMS, Changes, Export, Exported, ExportRequest, Verdict
from broker.protocol.fields import describe
from broker.protocol.messages import Request
from broker.protocol.topics import check_level, check_name
from broker.store.records import options_of, request_of
from xfilter.cli.main import tell
from xfilter.cli.output import json_line, one_line
from xfilter.cli.progress import progress
from xfilter.cli.subscriptions import read_requests
from xfilter.cli.warnings import Warnings


class Rule(NamedTuple):
    request: Request
    options: str
    origin: str

    @property
    def size(self) -> int:
        return len(self.request.xpath) + len(self.options)

    def is_same(self, stored: Exported) -> bool:
        if self.request.xpath != stored.xpath:
            return False
        if self.options == stored.options:
            return True
        other = request_of(stored.xpath, stored.options)
        return other == self.request and list(other.fields) == list(self.request.fields)


Plan = dict[str, Rule | None]
"""By name. None removes."""


def read_rules(file: str) -> dict[str, Rule]:
    rules: dict[str, Rule] = {}
    for keys, origin in read_requests(file):
        try:
            if (name := keys.pop("id", None)) is None:
                raise Refused('it needs an id, which becomes its name, as in {"id": "storms", "xpath": "//item"}')
            check_level(name, "id")
            if name in rules:
                raise Refused(f"the id {name!r} is used twice")
            request = Request.model_validate(keys)
            rules[name] = Rule(request, options_of(request), origin)
        except (Refused, ValueError) as error:
            cause = describe(error, Request) if isinstance(error, ValidationError) else error
            raise Refused(f"{origin}: {cause}") from None
    return rules


async def export_rules(client: Client, owner: str) -> None:
    async with client:
        async for page in _pages(client, owner):
            lines = (json_line({"id": it.name, "xpath": it.xpath, **json.loads(it.options)}) for it in page.items)
            sys.stdout.buffer.write("".join(f"{line}\n" for line in lines).encode())


async def apply_rules(client: Client, owner: str, rules: dict[str, Rule], *, prune: bool, dry_run: bool) -> None:
    async with client:
        stored: dict[str, Exported] = {}
        with progress("Reading", None) as advance:
            async for page in _pages(client, owner):
                stored.update((item.name, item) for item in page.items)
                advance(len(page.items))
        others = [name for name in stored if name not in rules]
        # Removals come first, to make room.
        plan: Plan = dict.fromkeys(others if prune else ())
        plan |= {name: rule for name, rule in rules.items() if name not in stored or not rule.is_same(stored[name])}
        _check_names(plan)
        _check_room(owner, stored, plan, page)
        with progress("Checking", len(plan)) as advance, Warnings() as warnings:
            for batch in _batches(plan):
                for name, found in (await _send(client, owner, batch, only_check=True)).warnings.items():
                    warnings.show(found, rules[name].origin)
                advance(len(batch))
        with progress("Applying", len(plan)) as advance:
            for batch in _batches(plan):
                if not dry_run:
                    await _send(client, owner, batch, only_check=False)
                sys.stdout.write("".join(f"{_verb(name, plan, stored)}\t{one_line(name)}\n" for name in batch))
                advance(len(batch))
    _summarise(rules, stored, plan, 0 if prune else len(others), dry_run)


async def _pages(client: Client, owner: str) -> AsyncIterator[Export]:
    after: str | None = ""
    while after is not None:
        request = ExportRequest(token=secrets.token_hex(8), after=after, export=True)
        page = await client._asker.exchange(owner, request, Export)
        yield page
        after = page.next


def _check_names(plan: Plan) -> None:
    """Only of what changes: another broker may have carried a name with white space, which `export` then gives."""
    for name, rule in plan.items():
        if rule is None:
            continue
        try:
            check_name(name, "id")
        except Refused as error:
            raise Refused(f"{rule.origin}: {error}") from None


def _check_room(owner: str, stored: dict[str, Exported], plan: Plan, limits: Export) -> None:
    before = {name: len(item.xpath) + len(item.options) for name, item in stored.items()}
    after = [size for name, size in before.items() if name not in plan] + [rule.size for rule in plan.values() if rule]
    for what, then, now, most in [
        ("subscriptions", len(after), len(before), limits.most_subscriptions),
        ("characters", sum(after), sum(before.values()), limits.most_characters),
    ]:
        if then > max(now, most):
            raise Refused(f"{owner} would have {then:,} {what}, and limits.max_{what}_per_owner is {most:,}")


def _batches(plan: Plan) -> Iterator[Plan]:
    batch: Plan = {}
    size = 0
    for name, rule in plan.items():
        own = len(name) + (rule.size if rule else 0)
        if batch and (len(batch) == BULK_ITEMS or size + own > BULK_BYTES):
            yield batch
            batch, size = {}, 0
        batch[name] = rule
        size += own
    if batch:
        yield batch


async def _send(client: Client, owner: str, batch: Plan, *, only_check: bool) -> Verdict:
    changes = {name: rule.request if rule else None for name, rule in batch.items()}
    request = Changes(token=secrets.token_hex(8), changes=changes, only_check=only_check)
    verdict = await client._asker.exchange(owner, request, Verdict)
    if verdict.errors:
        faults = [f"{rule.origin if (rule := batch[name]) else name}: {why}" for name, why in verdict.errors.items()]
        outcome = "Nothing was changed." if only_check else "Other changes were made. Run it again for the rest."
        raise Refused("\n".join([*faults, outcome]))
    return verdict


def _verb(name: str, plan: Plan, stored: dict[str, Exported]) -> str:
    return "remove" if plan[name] is None else "change" if name in stored else "add"


def _summarise(rules: dict[str, Rule], stored: dict[str, Exported], plan: Plan, others: int, dry_run: bool) -> None:
    verbs = [_verb(name, plan, stored) for name in plan]
    added, changed, removed = map(verbs.count, ["add", "change", "remove"])
    counts = f"{added:,} added, {changed:,} changed, {removed:,} removed, {len(rules) - added - changed:,} unchanged"
    tell(f"dry run, which would give: {counts}" if dry_run else counts)
    if others:
        tell(f"note: subscriptions that are not in the file: {others:,}. --prune removes them.")
    with Warnings() as warnings:
        for name, rule in rules.items():
            if name not in plan and stored[name].is_quarantined:
                warnings.show([f"{name} is quarantined, and stays so until its line changes."], rule.origin)
