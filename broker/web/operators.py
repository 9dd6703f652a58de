"""What load balancers and Prometheus ask for."""

from collections.abc import Iterator

from fastapi import APIRouter, Request, Response
from fastapi.responses import JSONResponse
from prometheus_client import Metric
from prometheus_client.exposition import choose_encoder
from prometheus_client.registry import Collector

from broker.service import Service
from broker.web.access import Caller, TheCaller, TheService

# Listed, so that a new label is hidden until someone has thought about it.
_IMPERSONAL_LABELS = {"le", "state", "engine", "repair", "reason", "part", "severity"}

router = APIRouter()


@router.get("/healthz", responses={503: {"description": "A part is down"}})
@router.head("/healthz", include_in_schema=False)
async def health(request: Request) -> JSONResponse:
    """Whether the broker, the store and the matcher are up, and any `problems` and `warnings`. Needs no token."""
    service: Service = request.app.state.service
    parts = await service.health()
    return JSONResponse(
        {"ok": parts.ok} | {name: value for name, value in parts._asdict().items() if value != []},
        200 if parts.ok else 503,
    )


@router.get("/metrics", response_class=Response)
async def metrics(request: Request, service: TheService, caller: TheCaller) -> Response:
    """In Prometheus's text format. Only an admin sees the figures of others' feeds, sessions and destinations."""
    encode, content_type = choose_encoder(request.headers.get("accept", ""))
    registry = service.metrics.registry
    return Response(encode(registry if caller.admin else _Visible(registry, caller)), media_type=content_type)


class _Visible(Collector):
    def __init__(self, everything: Collector, caller: Caller) -> None:
        self._everything = everything
        self._caller = caller

    def collect(self) -> Iterator[Metric]:
        for family in self._everything.collect():
            family.samples = [sample for sample in family.samples if self._is_visible(sample.labels)]
            yield family

    def _is_visible(self, labels: dict[str, str]) -> bool:
        if feed := labels.get("feed"):
            return self._caller.may_see(feed)
        return labels.keys() <= _IMPERSONAL_LABELS
