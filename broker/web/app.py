"""The ASGI application, put together."""

from importlib.metadata import version

from fastapi import FastAPI
from starlette.middleware.cors import CORSMiddleware
from starlette.staticfiles import StaticFiles

from broker.destinations import NamedDestinations
from broker.service import Service
from broker.web import api, backlogs, console, events, history, observation, operators
from broker.web.access import Tokens
from broker.web.bodies import Bodies
from broker.web.events import Streams
from broker.web.guard import Guard
from broker.web.problems import answer_problems
from broker.web.source import HttpSource
from broker.web.watches import Watches

SMALLEST_CAPACITY = 64 * 2**20


def create_app(service: Service, destinations: NamedDestinations, streams: Streams, source: HttpSource) -> FastAPI:
    settings = service.settings
    app = FastAPI(
        title="xfilter",
        summary="Content-based publish/subscribe for XML",
        version=version("xfilter"),
        # These pages load their scripts from the internet.
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.service = service
    app.state.destinations = destinations
    app.state.streams = streams
    app.state.source = source
    app.state.watches = Watches(service.activity)
    app.state.tokens = Tokens(settings)
    app.state.bodies = Bodies(max(SMALLEST_CAPACITY, 4 * settings.limits.max_message_bytes))
    for routes in (api, events, history, backlogs, observation, operators, console):
        app.include_router(routes.router)
    app.mount("/static", StaticFiles(directory=console.STATIC))
    answer_problems(app)
    if settings.http.origins:
        app.add_middleware(
            CORSMiddleware,
            allow_origins=settings.http.origins,
            allow_methods=["*"],
            allow_headers=["Authorization", "Content-Type", "Last-Event-ID"],
        )
    app.add_middleware(Guard, settings=settings.http)
    return app
