"""The destinations that an owner may use, and its backlog at each. No address or secret is ever shown."""

from typing import Literal

from fastapi import HTTPException
from pydantic import BaseModel

from broker.errors import Refused
from broker.settings.destinations import Kind
from broker.store.matchlog import backlog
from broker.store.matchlog.backlog import Backlog
from broker.store.matchlog.queues import Queue, given_up, waiting
from broker.web.access import TheCaller, TheDestinations
from broker.web.routing import After, Owner, PageSize, api_router

router = api_router()


class DestinationInfo(BaseModel):
    name: str
    kind: Kind | Literal["withdrawn"]
    """`withdrawn`: the settings no longer allow it, and matches are kept for it."""
    fields: list[str] = []
    """Those that its template needs."""
    backlog: Backlog | None = None


class DestinationList(BaseModel):
    items: list[DestinationInfo]


class KeptMatch(BaseModel):
    id: int
    time: float
    subscription: str
    error: str | None
    message: str


class BacklogPage(BaseModel):
    items: list[KeptMatch]
    next: int | None


class Resent(BaseModel):
    resent: int


@router.get("/destinations")
async def list_destinations(destinations: TheDestinations, caller: TheCaller, owner: Owner = None) -> DestinationList:
    owner = caller.scope(owner)
    available = destinations.available_to(owner)
    with_backlog = await destinations.log.query(backlog.names, owner)
    items = []
    for name in sorted(available.keys() | with_backlog):
        settings = available.get(name)
        item = DestinationInfo(name=name, kind=settings.kind if settings else "withdrawn")
        if settings and settings.body:
            item.fields = settings.body.fields
        if item.kind == "webhook" or name in with_backlog:
            item.backlog = await destinations.log.query(backlog.summarise, name, owner)
        items.append(item)
    return DestinationList(items=items)


@router.get("/destinations/{name}/backlog")
async def get_backlog(
    name: str,
    destinations: TheDestinations,
    caller: TheCaller,
    owner: Owner = None,
    state: Literal["waiting", "given_up"] = "waiting",
    after: After = None,
    limit: PageSize = 100,
) -> BacklogPage:
    """One owner's matches that the webhook has not taken, oldest first."""
    owner = caller.scope(owner)
    if owner is None:
        raise Refused("each owner has a backlog of its own: name one with ?owner=")
    if name not in destinations.available_to(owner) and name not in await destinations.log.query(backlog.names, owner):
        raise _not_found(name)
    queue = Queue(waiting(name) if state == "waiting" else given_up(name), owner)
    entries, has_more = await destinations.log.query(backlog.page, queue, after or 0, limit)
    items = [
        KeptMatch(
            id=one.id,
            time=one.time,
            subscription=one.key,
            error=one.error,
            message=one.message.decode(errors="replace"),
        )
        for one in entries
    ]
    return BacklogPage(items=items, next=entries[-1].id if has_more and entries else None)


@router.post("/destinations/{name}/resend")
async def resend(name: str, destinations: TheDestinations, caller: TheCaller, owner: Owner = None) -> Resent:
    """Queues again what was given up, and ends the back-off of what waits."""
    owner = caller.scope(owner)
    if name not in destinations.available_to(owner):
        raise _not_found(name)
    return Resent(resent=await destinations.resend(name, owner))


def _not_found(name: str) -> HTTPException:
    return HTTPException(404, f"there is no destination {name!r} for this owner")
