"""What the API's routes have in common."""

from typing import Annotated

from fastapi import APIRouter, HTTPException, Query
from pydantic import BeforeValidator, Field

from broker.protocol.messages import SubscriptionInfo
from broker.service import Service
from broker.web.problems import Problem

LARGEST_PAGE = 1000
LARGEST_ID = 2**63 - 1

PageSize = Annotated[int, Query(ge=1, le=LARGEST_PAGE)]
Owner = Annotated[str | None, Query(description="By default the token's own, or for an admin, all.")]
After = Annotated[
    Annotated[int, Field(ge=0, le=LARGEST_ID)] | None,
    BeforeValidator(lambda text: text or None),
    Query(description="An `id`, such as the `next` of the page before."),
]


def api_router() -> APIRouter:
    return APIRouter(
        prefix="/api/v1",
        responses={
            "4XX": {"model": Problem, "description": "Refused"},
            503: {"model": Problem, "description": "The broker or the store is down, or the service is busy"},
        },
    )


async def find_subscription(service: Service, owner: str, name: str) -> SubscriptionInfo:
    found = await service.subscription(owner, name)
    if found is None:
        raise no_subscription(owner, name)
    return found


def no_subscription(owner: str, name: str) -> HTTPException:
    return HTTPException(404, f"there is no subscription {owner}/{name}")
