"""The console's page, and the routes that only it uses. They are private, and change with it."""

import asyncio
from contextlib import closing
from pathlib import Path
from typing import Any

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.responses import FileResponse
from pydantic import BaseModel

from broker.errors import TooLarge
from broker.polling.ledger import Ledger
from broker.service import Service
from broker.web.access import TheCaller, TheService
from broker.web.bodies import body_of
from broker.web.workbench import trials
from broker.web.workbench.proposals import Proposal

STATIC = Path(__file__).parent / "static"
LARGEST_SAMPLE = 4 * 2**20
CHART_SECONDS = 300

router = APIRouter(include_in_schema=False)


class Bench(BaseModel):
    document: str = ""
    feed: str = ""
    """Decides whether the document is read leniently."""
    place: str = ""
    xpath: str = ""
    namespaces: dict[str, str] = {}
    ignore_namespaces: bool = False


@router.get("/")
@router.head("/", include_in_schema=False)
async def page() -> FileResponse:
    return FileResponse(STATIC / "index.html")


@router.get("/console/session")
async def session(service: TheService, caller: TheCaller) -> dict[str, Any]:
    polled = sorted({source.feed for source in service.settings.poll if caller.may_read(source.feed)})
    return {"owner": caller.owner, "admin": caller.admin, "polled": polled, "largest_sample": LARGEST_SAMPLE}


@router.get("/console/activity")
async def activity(service: TheService, caller: TheCaller) -> dict[str, Any]:
    rejections = [
        {"time": time, **rejection.model_dump()}
        for time, rejection in reversed(service.activity.rejections)
        if caller.may_read(rejection.feed)
    ]
    owner = caller.scope(None)
    seconds = service.activity.samples_for(owner, caller.may_read) if owner else list(service.activity.samples)
    samples = [sample._asdict() for sample in seconds[-CHART_SECONDS:]]
    return {"health": (await service.health())._asdict(), "samples": samples, "rejections": rejections}


@router.get("/console/polled")
async def latest_polled(feed: str, service: TheService, caller: TheCaller) -> Response:
    def read() -> bytes | None:
        with closing(Ledger(service.settings.data)) as ledger:
            return ledger.latest(feed)

    polled = any(source.feed == feed for source in [*service.settings.poll, *service.settings.opml])
    document = await asyncio.to_thread(read) if polled and caller.may_read(feed) else None
    if document is None:
        raise HTTPException(404, f"no poll of {feed} has given a document yet: the service's log says why")
    # Not as XML, which a browser would render, scripts and all.
    return Response(document, media_type="application/octet-stream")


@router.post("/console/text")
async def text(feed: str, request: Request, service: TheService) -> str:
    async with body_of(request, LARGEST_SAMPLE) as document:
        return await service.trial(trials.as_text, _sample(service, document, feed))


@router.post("/console/outline")
async def outline(request: Request, service: TheService) -> trials.Drawing:
    bench = await _bench(request)
    return await service.trial(trials.draw, _sample(service, bench.document, bench.feed))


@router.post("/console/proposals")
async def proposals(request: Request, service: TheService) -> list[Proposal]:
    bench = await _bench(request)
    sample = _sample(service, bench.document, bench.feed)
    return await service.trial(trials.propose_for, sample, bench.place)


@router.post("/console/trial")
async def trial(request: Request, service: TheService) -> trials.Outcome:
    bench = await _bench(request)
    query = trials.Query(bench.xpath, bench.namespaces, bench.ignore_namespaces)
    return await service.trial(trials.try_query, _sample(service, bench.document, bench.feed), query)


async def _bench(request: Request) -> Bench:
    # Read here, and not by FastAPI, which would read it before it has checked the token.
    async with body_of(request, 3 * LARGEST_SAMPLE) as body:
        return Bench.model_validate_json(body)


def _sample(service: Service, document: str | bytes, feed: str) -> trials.Sample:
    if len(document) > LARGEST_SAMPLE:
        raise TooLarge(f"the workbench takes documents of up to {LARGEST_SAMPLE >> 20} MiB")
    return trials.Sample(document, service.settings.is_lenient(feed), service.settings.limits.library())
