"""The public API. What is released here must keep working."""

from typing import Annotated, Any, Literal

from fastapi import HTTPException, Query, Request, Response
from fastapi.responses import JSONResponse
from pydantic import BaseModel

from broker.errors import Refused
from broker.protocol import messages
from broker.protocol.messages import Page, SubscriptionInfo, parse_request
from broker.protocol.topics import check_feed
from broker.web.access import TheCaller, TheService
from broker.web.bodies import body_of
from broker.web.routing import PageSize, api_router, find_subscription, no_subscription

# JSON spends up to twelve bytes on a character.
_BYTES_PER_CHARACTER = 12
_ROOM_FOR_OPTIONS = 2**16

router = api_router()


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
        return Published(feed=feed, document=await request.app.state.source.post(feed, document))


@router.get("/subscriptions")
async def list_subscriptions(
    service: TheService,
    caller: TheCaller,
    owner: str | None = None,
    search: Annotated[str, Query(description="Text in `owner/name` or in the request, in any case.")] = "",
    state: Literal["active", "quarantined"] | None = None,
    after: Annotated[str, Query(description="The `next` of the page before.")] = "",
    limit: PageSize = 100,
) -> Page:
    """In the order of `owner/name`. A token sees its own owner's."""
    owner = caller.scope(owner)
    return await service.subscriptions(owner=owner, search=search, state=state, after=after, limit=limit)


@router.put(
    "/subscriptions/{owner}/{name}",
    response_model=messages.Status,
    openapi_extra=_request_body(
        {"application/json": messages.Request.model_json_schema(), "text/plain": {"type": "string"}}
    ),
)
async def subscribe(owner: str, name: str, request: Request, service: TheService, caller: TheCaller) -> Response:
    """Creates or replaces, from a bare XPath or a JSON request. Returns once the subscription is active."""
    caller.check_key(owner, name)
    limit = service.settings.limits.max_query_length * _BYTES_PER_CHARACTER + _ROOM_FOR_OPTIONS
    async with body_of(request, limit) as body:
        if not body.strip():
            raise Refused("the body is empty: send an XPath or a JSON request. To remove a subscription, use DELETE.")
        status = await service.subscribe(owner, name, parse_request(body))
    return JSONResponse(status.model_dump(exclude=None if status.warnings else {"warnings"}))


@router.get("/subscriptions/{owner}/{name}")
async def get_subscription(owner: str, name: str, service: TheService, caller: TheCaller) -> SubscriptionInfo:
    caller.check_key(owner, name)
    return await find_subscription(service, owner, name)


@router.delete("/subscriptions/{owner}/{name}", status_code=204)
async def unsubscribe(owner: str, name: str, service: TheService, caller: TheCaller) -> None:
    caller.check_key(owner, name)
    if not await service.unsubscribe(owner, name):
        raise no_subscription(owner, name)
