"""SIGHUP: read the settings again, and hand them to each part that can take them up."""

import asyncio
import inspect
import logging
from collections.abc import Awaitable, Callable

from broker.logs import start_logging
from broker.service import Service
from broker.settings import Settings
from broker.settings.reloading import reloaded
from xfilter.errors import XFilterError

log = logging.getLogger(__name__)

Step = Callable[[Settings], Awaitable[None] | None]


class Reloader:
    def __init__(self, service: Service, steps: list[Step]) -> None:
        self._service = service
        self._steps: list[Step] = [*steps, service.reload, lambda settings: start_logging(settings.log_level)]

    async def reload(self, read: Callable[[], Settings]) -> None:
        """All the parts change, or none. Files such as certificates are read again even if their names are the same."""
        problems, running, done = self._service.problems, self._service.settings, 0
        try:
            settings, changed, ignored = await asyncio.to_thread(lambda: reloaded(running, read()))
            for step in self._steps:
                await _take(step, settings)
                done += 1
        except (XFilterError, OSError) as error:
            for step in self._steps[:done]:
                await _undo(step, running)
            problems.clear("settings", "reload")
            text = "the settings were not reloaded, and the earlier ones still hold"
            problems.report("settings", "reload", text, is_failure=False, detail=str(error))
            return
        problems.clear("settings", "reload")
        log.info("the settings are reloaded%s", f", with changes to {', '.join(changed)}" if changed else "")
        if ignored:
            log.warning("the changes to %s take effect only at a restart", ", ".join(ignored))


async def _take(step: Step, settings: Settings) -> None:
    if inspect.isawaitable(result := step(settings)):
        await result


async def _undo(step: Step, settings: Settings) -> None:
    try:
        await _take(step, settings)
    except (XFilterError, OSError) as error:
        log.error("a part of the service could not go back to the earlier settings: %s", error)
