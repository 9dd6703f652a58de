"""How much the embedded broker may store, and whether its disk has room.

JetStream's own limit covers the sessions' records too, so at that limit nobody can connect, not even to take the
messages that fill it. The limit is therefore put on the stream of messages alone.
"""

import os
import shutil
from pathlib import Path
from typing import NamedTuple

from broker.embedded.jetstream import MESSAGES, Answer, JetStream

SHARE_OF_DISK = 0.75
ROOM_TO_START = 2**20
SAFE_MARGIN = 2**30
"""More than can arrive between two requests to the server."""


class Usage(NamedTuple):
    used: int = 0
    limit: int = 0

    @property
    def has_room(self) -> bool:
        return self.used < 0.9 * self.limit


def lack_of_room(folder: Path) -> str | None:
    """Why the folder cannot be written. Only trying tells of quotas and of a file system that has become read-only."""
    trial = folder / "room"
    try:
        try:
            with trial.open("wb") as file:
                file.write(os.urandom(ROOM_TO_START))
        finally:
            trial.unlink(missing_ok=True)
    except OSError as error:
        return str(error.strerror).lower()
    return None


async def apply_limit(api: JetStream, folder: Path, limit: int | None) -> Usage:
    """Without a `limit`, it is a share of the disk's room, and rises when the disk gains some."""
    if (stream := await api.ask(f"STREAM.INFO.{MESSAGES}")) is None:
        return Usage()
    config, used = stream["config"], stream["state"]["bytes"]
    present = config["max_bytes"]
    if limit is None:
        limit = int(SHARE_OF_DISK * (shutil.disk_usage(folder).free + used))
        if limit < 1.05 * present:
            limit = present
    is_lower = present < 0 or max(limit, used) < present
    if is_lower and limit - used < SAFE_MARGIN:
        # JetStream meets a lowered limit by deleting messages. So new ones are refused while it is read and set.
        used = (await _update(api, config, max_msg_size=1))["state"]["bytes"]
    elif not is_lower and limit <= present and config["max_msg_size"] < 0:
        return Usage(used, limit)
    await _update(api, config, max_msg_size=-1, max_bytes=max(limit, used, 1), discard="new")
    return Usage(used, limit)


async def _update(api: JetStream, config: Answer, **changes: object) -> Answer:
    stream = await api.ask(f"STREAM.UPDATE.{MESSAGES}", **config | changes)
    assert stream is not None
    return stream
