"""What this worker has been doing, cut down to what the caller may see."""

from functools import partial

from pydantic import BaseModel

from broker.core.activity import FeedActivity
from broker.core.source import SourceStatus
from broker.protocol.messages import Rejection
from broker.web.access import TheCaller, TheService
from broker.web.routing import Owner, PageSize, api_router

SAMPLED_SECONDS = 300

router = api_router()


class LastDocument(BaseModel):
    id: str
    time: float


class LastError(BaseModel):
    time: float | None
    """None for a source's, which lasts."""
    error: str


class FeedInfo(BaseModel):
    feed: str
    documents: int
    last_document: LastDocument | None
    lag: float | None
    rejections: int
    last_error: LastError | None


class SourceInfo(BaseModel):
    source: str
    kind: str
    feed: str | None
    backlog: int | None
    lag: float | None
    last_success: float | None
    last_error: LastError | None


class Feeds(BaseModel):
    feeds: list[FeedInfo]
    sources: list[SourceInfo]


class Cost(BaseModel):
    subscription: str
    seconds: float
    errors: int
    last_error: str | None
    matches: int


class Costs(BaseModel):
    items: list[Cost]


class DatedRejection(Rejection):
    time: float


class RecentActivity(BaseModel):
    samples: list[dict[str, int | float | None]]
    rejections: list[DatedRejection]


@router.get("/feeds")
async def list_feeds(service: TheService, caller: TheCaller) -> Feeds:
    """The feeds that the caller may read or publish to, and their sources, since this worker started."""
    sources = [one for one in service.sources() if (caller.may_see(one.feed) if one.feed else caller.admin)]
    seen = {feed: activity for feed, activity in service.activity.feeds.items() if caller.may_see(feed)}
    # A feed whose source has never worked is the one that most needs to be shown.
    names = seen.keys() | {one.feed for one in sources if one.feed}
    failures = {one.feed: one.error for one in sources if one.error}
    return Feeds(
        feeds=[_describe_feed(name, seen.get(name) or FeedActivity(), failures.get(name)) for name in sorted(names)],
        sources=list(map(_describe_source, sources)),
    )


@router.get("/costs")
async def list_costs(service: TheService, caller: TheCaller, owner: Owner = None, limit: PageSize = 20) -> Costs:
    """The dearest subscriptions first, since this worker started."""
    return Costs(
        items=[
            Cost(subscription=key, seconds=one.cost, errors=one.errors, last_error=one.last_error, matches=one.matches)
            for key, one in service.activity.dearest(caller.scope(owner), limit)
        ]
    )


@router.get("/activity")
async def get_activity(service: TheService, caller: TheCaller, owner: Owner = None) -> RecentActivity:
    """A sample for each second of the last five minutes, and the latest rejected documents, newest first."""
    activity, owner = service.activity, caller.scope(owner)
    may_read = caller.may_read if owner is None else partial(service.settings.may_read, owner)
    samples = list(activity.samples) if owner is None else activity.samples_for(owner, may_read)
    return RecentActivity(
        samples=[sample._asdict() for sample in samples[-SAMPLED_SECONDS:]],
        rejections=[
            DatedRejection(time=time, **dict(rejection))
            for time, rejection in reversed(activity.rejections)
            if may_read(rejection.feed)
        ],
    )


def _describe_feed(name: str, activity: FeedActivity, failure: str | None) -> FeedInfo:
    document, arrived = activity.last_document, activity.last_time
    error, time = (failure, None) if failure else (activity.last_error, activity.last_error_time)
    return FeedInfo(
        feed=name,
        documents=activity.documents,
        last_document=LastDocument(id=document, time=arrived) if document and arrived else None,
        lag=activity.lag,
        rejections=activity.rejections,
        last_error=LastError(time=time, error=error) if error else None,
    )


def _describe_source(status: SourceStatus) -> SourceInfo:
    return SourceInfo(
        source=status.name,
        kind=status.kind,
        feed=status.feed,
        backlog=status.backlog,
        lag=status.lag,
        last_success=status.last_success,
        last_error=LastError(time=None, error=status.error) if status.error else None,
    )
