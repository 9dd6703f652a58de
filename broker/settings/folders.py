"""Folders to watch."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, model_validator

from broker.protocol.fields import Seconds, checked_by
from broker.protocol.topics import check_feed
from broker.settings.polling import feed_and


class WatchedFolder(BaseModel):
    """A table of the settings file, or `FEED=DIR`."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    feed: Annotated[str, checked_by(check_feed)]
    folder: Path
    glob: str = "*"
    records: bool = False
    settle: Seconds = 1.0

    @model_validator(mode="before")
    @classmethod
    def _from_flag(cls, value: Any) -> Any:
        return feed_and("folder", value, "FEED=DIR, such as orders=/var/spool/orders")
