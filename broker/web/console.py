"""The console's page, and the routes that only it uses. They are private, and change with it."""

import asyncio
from contextlib import closing
from pathlib import Path
from typing import Annotated, Any

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.responses import FileResponse
from pydantic import Base64Bytes, BaseModel, Field
from pydantic_core import to_json

from broker.polling.ledger import Ledger
from broker.service import Service
from broker.web.access import Caller, TheCaller, TheService
from broker.web.bodies import body_of
from broker.web.watches import Watches
from broker.web.workbench.bench import LARGEST_SAMPLE, Query, Sample, Source, check_size, source_of
from broker.web.workbench.choices import Choices, Click, choices_for
from broker.web.workbench.outline import Outline, draw
from broker.web.workbench.trials import Outcome, try_query

STATIC = Path(__file__).parent / "static"

router = APIRouter(include_in_schema=False)


class Bench(BaseModel):
    document: str = ""
    file: Base64Bytes = b""
    """In place of `document`: a file's bytes, which only the service decodes."""
    feed: str = ""
    """Decides whether the document is read leniently."""
    query: Query = Query()
    click: Click = Click()


@router.get("/")
@router.head("/", include_in_schema=False)
async def page() -> FileResponse:
    return FileResponse(STATIC / "index.html")


@router.get("/console/session")
async def session(service: TheService, caller: TheCaller) -> dict[str, Any]:
    return {
        "owner": caller.owner,
        "admin": caller.admin,
        "polled": sorted(_polled_feeds(service, caller)),
        "has_archive": service.settings.keep is not None,
        "largest_sample": LARGEST_SAMPLE,
    }


@router.get("/console/live")
async def live(
    tab: Annotated[str, Field(max_length=64)], owner: str, name: str, request: Request, caller: TheCaller
) -> Response:
    """The subscription's matches since this tab last asked."""
    caller.check_key(owner, name)
    watches: Watches = request.app.state.watches
    messages, skipped, is_new = await watches.take(f"{caller.owner}/{tab}", owner, name)
    body = b'{"items":[%b],"skipped":%d,"is_new":%b}' % (b",".join(messages), skipped, to_json(is_new))
    return Response(body, media_type="application/json")


@router.get("/console/polled")
async def latest_polled(feed: str, service: TheService, caller: TheCaller) -> Response:
    def read() -> bytes | None:
        with closing(Ledger(service.settings.data)) as ledger:
            return ledger.latest(feed)

    document = await asyncio.to_thread(read) if feed in _polled_feeds(service, caller) else None
    if document is None:
        raise HTTPException(404, f"no poll of {feed} has given a document yet: Feeds, below, says why")
    # Not as XML, which a browser would render, scripts and all.
    return Response(document, media_type="application/octet-stream")


@router.post("/console/source")
async def source(request: Request, service: TheService) -> Source:
    return await service.trial(source_of, _sample(service, await _bench(request)))


@router.post("/console/outline")
async def outline(request: Request, service: TheService) -> Outline:
    return await service.trial(draw, _sample(service, await _bench(request)))


@router.post("/console/choices")
async def choices(request: Request, service: TheService) -> Choices:
    bench = await _bench(request)
    return await service.trial(choices_for, _sample(service, bench), bench.query, bench.click)


@router.post("/console/trial")
async def trial(request: Request, service: TheService) -> Outcome:
    bench = await _bench(request)
    return await service.trial(try_query, _sample(service, bench), bench.query)


def _polled_feeds(service: Service, caller: Caller) -> set[str]:
    feeds = {one.feed for one in service.settings.poll} | {one.feed for one in service.settings.opml}
    return set(filter(caller.may_read, feeds))


async def _bench(request: Request) -> Bench:
    # Read here, and not by FastAPI, which would read it before it has checked the token.
    async with body_of(request, 3 * LARGEST_SAMPLE) as body:
        return Bench.model_validate_json(body)


def _sample(service: Service, bench: Bench) -> Sample:
    document, settings = bench.file or bench.document, service.settings
    check_size(len(document))
    return Sample(document, settings.is_lenient(bench.feed), settings.limits.library(), settings.deadline)
