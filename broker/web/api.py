"""The public API. What is released here must keep working."""

from typing import Annotated, Any, Literal

from fastapi import APIRouter, HTTPException, Query, Request
from pydantic import BaseModel

from broker.errors import Refused
from broker.protocol import messages
from broker.protocol.messages import Page, SubscriptionInfo, parse_request
from broker.protocol.topics import check_feed, check_level
from broker.service import Service
from broker.web.access import Caller, TheCaller, TheService
from broker.web.bodies import body_of
from broker.web.events import MatchStream
from broker.web.problems import Problem

LARGEST_PAGE = 1000
# JSON spends up to twelve bytes on a character.
_BYTES_PER_CHARACTER = 12
_ROOM_FOR_OPTIONS = 2**16

router = APIRouter(
    prefix="/api/v1",
    responses={
        "4XX": {"model": Problem, "description": "Refused"},
        503: {"model": Problem, "description": "The broker or the store is down, or the service is busy"},
    },
)


class Published(BaseModel):
    feed: str
    document: str
    """The SHA-256 of the body, in hex, as in its matches."""


def _request_body(content: dict[str, dict[str, Any]]) -> dict[str, Any]:
    """These routes read their own bodies, whatever the Content-Type, so FastAPI has to be told the schemas."""
    return {"requestBody": {"required": True, "content": {kind: {"schema": s} for kind, s in content.items()}}}


@router.post(
    "/feeds/{feed:path}",
    status_code=202,
    openapi_extra=_request_body({"application/xml": {"type": "string", "format": "binary"}}),
)
async def publish(feed: str, request: Request, service: TheService, caller: TheCaller) -> Published:
    """Returns once the broker has the document. One that cannot be read is then reported on `rejected/<feed>`."""
    check_feed(feed)
    if not caller.may_publish(feed):
        raise HTTPException(403, f"the owner {caller.owner!r} may not publish to the feed {feed!r}")
    if request.headers.get("content-type", "").startswith("multipart/"):
        raise HTTPException(415, "send the document itself as the body, not a form: curl --data-binary @FILE")
    limits = service.settings.limits
    async with body_of(request, min(limits.max_document_bytes, limits.max_message_bytes)) as document:
        if not document:
            raise Refused("the body is empty: send the XML document as the body")
        return Published(feed=feed, document=await service.publish(feed, document))


@router.get("/subscriptions")
async def list_subscriptions(
    service: TheService,
    caller: TheCaller,
    owner: str | None = None,
    search: Annotated[str, Query(description="Text in `owner/name` or in the request, in any case.")] = "",
    state: Literal["active", "quarantined"] | None = None,
    after: Annotated[str, Query(description="The `next` of the page before.")] = "",
    limit: Annotated[int, Query(ge=1, le=LARGEST_PAGE)] = 100,
) -> Page:
    """In the order of `owner/name`. A token sees its own owner's."""
    if owner is not None:
        check_level(owner, "owner")
        caller.act_for(owner)
    elif not caller.admin:
        owner = caller.owner
    return await service.subscriptions(owner=owner, search=search, state=state, after=after, limit=limit)


@router.put(
    "/subscriptions/{owner}/{name}",
    openapi_extra=_request_body(
        {"application/json": messages.Request.model_json_schema(), "text/plain": {"type": "string"}}
    ),
)
async def subscribe(owner: str, name: str, request: Request, service: TheService, caller: TheCaller) -> messages.Status:
    """Creates or replaces, from a bare XPath or a JSON request. Returns once the subscription is active."""
    _check(caller, owner, name)
    limit = service.settings.limits.max_query_length * _BYTES_PER_CHARACTER + _ROOM_FOR_OPTIONS
    async with body_of(request, limit) as body:
        if not body.strip():
            raise Refused("the body is empty: send an XPath or a JSON request. To remove a subscription, use DELETE.")
        return await service.subscribe(owner, name, parse_request(body))


@router.get("/subscriptions/{owner}/{name}")
async def get_subscription(owner: str, name: str, service: TheService, caller: TheCaller) -> SubscriptionInfo:
    _check(caller, owner, name)
    return await _find(service, owner, name)


@router.delete("/subscriptions/{owner}/{name}", status_code=204)
async def unsubscribe(owner: str, name: str, service: TheService, caller: TheCaller) -> None:
    _check(caller, owner, name)
    if not await service.unsubscribe(owner, name):
        raise _not_found(owner, name)


@router.get("/subscriptions/{owner}/{name}/matches", response_class=MatchStream, status_code=200)
async def stream_matches(
    owner: str,
    name: str,
    request: Request,
    service: TheService,
    caller: TheCaller,
    wait: Annotated[bool, Query(description="Open the stream even if the subscription does not exist yet.")] = False,
) -> MatchStream:
    """Server-sent events: the match message of each document that matches while the stream is open."""
    _check(caller, owner, name)
    if not wait:
        await _find(service, owner, name)
    return MatchStream(service, owner, name, exists=not wait, streams=request.app.state.streams)


def _check(caller: Caller, owner: str, name: str) -> None:
    caller.act_for(owner)
    # New names must pass more than this, but one that came over MQTT may hold white space.
    check_level(owner, "owner")
    check_level(name)


async def _find(service: Service, owner: str, name: str) -> SubscriptionInfo:
    found = await service.subscription(owner, name)
    if found is None:
        raise _not_found(owner, name)
    return found


def _not_found(owner: str, name: str) -> HTTPException:
    return HTTPException(404, f"there is no subscription {owner}/{name}")
