"""The service's side of `xfilter apply` and `export`."""

import asyncio
from collections.abc import Sequence
from itertools import islice
from typing import Protocol

from pydantic import TypeAdapter, ValidationError

from broker.errors import ServiceError
from broker.protocol.bulk import BULK_BYTES, BULK_ITEMS, Changes, Export, Exported, ExportRequest, Verdict
from broker.protocol.messages import Status
from broker.protocol.topics import check_level, check_name
from broker.store import Change, Store
from broker.store.records import Quota, Written

_MOST_REMARKS = 20
_BULK_REQUEST: TypeAdapter[Changes | ExportRequest] = TypeAdapter(Changes | ExportRequest)


class Registry(Protocol):
    async def check(self, changes: Sequence[Change]) -> list[Status | None]: ...

    async def apply(self, changes: Sequence[Change]) -> list[Written]: ...


async def answer_bulk(registry: Registry, store: Store, quota: Quota, owner: str, payload: bytes) -> bytes | None:
    """None if the payload is something else."""
    try:
        request = await asyncio.to_thread(_BULK_REQUEST.validate_json, payload)
    except ValidationError:
        return None
    try:
        check_name(owner, "owner")
        if isinstance(request, Changes):
            return (await _change(registry, owner, request)).model_dump_json().encode()
        return (await asyncio.to_thread(_export, store, quota, owner, request)).model_dump_json().encode()
    except ServiceError as error:
        return Status.rejected(error).encode()


async def _change(registry: Registry, owner: str, request: Changes) -> Verdict:
    for name, wanted in request.changes.items():
        # Another broker may have let a subscription have a name that this one could not give it.
        (check_name if wanted else check_level)(name, "name")
    changes = [Change(owner, name, wanted) for name, wanted in request.changes.items()]
    if request.only_check:
        statuses = await registry.check(changes)
    else:
        statuses = [written.status for written in await registry.apply(changes)]
    remarks = [(change.name, status) for change, status in zip(changes, statuses, strict=True) if status]
    errors = ((name, status.error) for name, status in remarks if status.error)
    warnings = ((name, status.warnings) for name, status in remarks if status.warnings)
    return Verdict(
        token=request.token, errors=dict(islice(errors, _MOST_REMARKS)), warnings=dict(islice(warnings, _MOST_REMARKS))
    )


def _export(store: Store, quota: Quota, owner: str, request: ExportRequest) -> Export:
    rows, _ = store.page(owner, "", None, request.after, BULK_ITEMS + 1)
    items: list[Exported] = []
    size = 0
    for row in rows[:BULK_ITEMS]:
        size += len(row.key) + len(row.xpath) + len(row.options)
        if items and size > BULK_BYTES:
            break
        items.append(Exported(row.key.partition("/")[2], row.xpath, row.options, row.state != "active"))
    return Export(
        token=request.token,
        items=items,
        next=rows[len(items) - 1].key if len(rows) > len(items) else None,
        most_subscriptions=quota.subscriptions,
        most_characters=quota.characters,
    )
