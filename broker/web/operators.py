"""What load balancers and Prometheus ask for."""

from fastapi import APIRouter, Request, Response
from fastapi.responses import JSONResponse
from prometheus_client.exposition import choose_encoder

from broker.service import Service
from broker.web.access import TheService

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
async def metrics(request: Request, service: TheService) -> Response:
    """In Prometheus's text format."""
    encode, content_type = choose_encoder(request.headers.get("accept", ""))
    return Response(encode(service.metrics.registry), media_type=content_type)
