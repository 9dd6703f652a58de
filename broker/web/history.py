"""A subscription's history: by pages, and as an Atom feed with a link of its own."""

import asyncio
import hashlib
import hmac
import time
from typing import Annotated, Any, Literal
from urllib.parse import quote

from fastapi import Depends, HTTPException, Query, Request, Response
from pydantic import BaseModel

from broker.history import formats
from broker.history.log import MatchLog
from broker.protocol.messages import SubscriptionInfo
from broker.protocol.topics import check_level
from broker.service import Service
from broker.store.matchlog import history
from broker.store.matchlog.history import Scope
from broker.web.access import TheCaller, TheDestinations, TheService, identify
from broker.web.routing import After, PageSize, api_router, find_subscription

router = api_router()


class HistoryPage(BaseModel):
    items: list[dict[str, Any]]
    """Match messages, each with `id` and `time`."""
    next: int | None


class Link(BaseModel):
    url: str | None


async def _callers_history(owner: str, name: str, service: TheService, caller: TheCaller) -> Scope:
    caller.check_key(owner, name)
    await _find_with_history(service, owner, name)
    return Scope(owner, name)


TheHistory = Annotated[Scope, Depends(_callers_history)]


@router.get("/subscriptions/{owner}/{name}/history", response_model=HistoryPage)
async def get_history(
    scope: TheHistory,
    destinations: TheDestinations,
    after: After = None,
    limit: PageSize = 100,
    order: Literal["oldest", "newest"] = "oldest",
) -> Response:
    entries, has_more = await destinations.log.query(
        history.page, scope, after, limit, time.time(), newest_first=order == "newest"
    )
    following = entries[-1].id if has_more and entries else None
    return Response(formats.page(list(map(formats.item, entries)), following), media_type="application/json")


@router.get("/subscriptions/{owner}/{name}/history.atom", response_class=Response)
@router.head("/subscriptions/{owner}/{name}/history.atom", include_in_schema=False)
async def get_atom_feed(
    owner: str,
    name: str,
    request: Request,
    key: Annotated[str | None, Query(description="From the feed's link, in place of a token.")] = None,
    limit: PageSize = 100,
) -> Response:
    """The newest matches, an entry for each node."""
    match_log: MatchLog = request.app.state.destinations.log
    if key is None:
        (await identify(request)).check_key(owner, name)
    else:
        await _check_link(match_log, Scope(owner, name), key)
    found = await _find_with_history(request.app.state.service, owner, name)
    entries, _ = await match_log.query(history.page, Scope(owner, name), None, limit, time.time(), newest_first=True)
    url = _feed_url(request, Scope(owner, name), key)
    feed = await asyncio.to_thread(formats.atom_feed, f"{owner}/{name}", found.created, url, entries, limit)
    tag = f'"{hashlib.sha256(feed).hexdigest()[:32]}"'
    if tag in request.headers.get("if-none-match", ""):
        return Response(status_code=304, headers={"ETag": tag})
    return Response(feed, media_type="application/atom+xml; charset=utf-8", headers={"ETag": tag})


@router.get("/subscriptions/{owner}/{name}/link")
async def get_link(scope: TheHistory, request: Request, destinations: TheDestinations) -> Link:
    """The link with which a feed reader can read the Atom feed, and nothing else. Null if there is none."""
    secret = await destinations.log.query(history.link, scope)
    return Link(url=secret and _feed_url(request, scope, secret))


@router.post("/subscriptions/{owner}/{name}/link")
async def make_link(scope: TheHistory, request: Request, destinations: TheDestinations) -> Link:
    """Makes a new link, and revokes the one before."""
    return Link(url=_feed_url(request, scope, await destinations.log.transact(history.renew_link, scope)))


@router.delete("/subscriptions/{owner}/{name}/link", status_code=204)
async def revoke_link(scope: TheHistory, destinations: TheDestinations) -> None:
    await destinations.log.transact(history.revoke_link, scope)


async def _find_with_history(service: Service, owner: str, name: str) -> SubscriptionInfo:
    found = await find_subscription(service, owner, name)
    if found.request.history is None:
        raise HTTPException(404, f'{owner}/{name} keeps no history: add one to its request, as in "history": "7d"')
    return found


async def _check_link(match_log: MatchLog, scope: Scope, key: str) -> None:
    """Says nothing of whether the subscription exists."""
    for part in scope:
        check_level(part or "")
    secret = await match_log.query(history.link, scope)
    if secret is None or not hmac.compare_digest(secret.encode(), key.encode()):
        raise HTTPException(403, "this link is not known: it may have been revoked")


def _feed_url(request: Request, scope: Scope, key: str | None) -> str:
    path = "/".join(quote(part or "", safe="") for part in scope)
    return f"{request.base_url}api/v1/subscriptions/{path}/history.atom{f'?key={key}' if key else ''}"
