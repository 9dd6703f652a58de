"""The service's identity on the broker, kept in its data folder."""

import os
import secrets
from pathlib import Path

from pydantic import BaseModel, ValidationError

from broker.errors import Refused

FORMAT = 1


class Identity(BaseModel):
    """The broker keeps messages for this client id, so it is made once."""

    format: int = FORMAT
    client_id: str = ""
    patterns: dict[str, list[str]] = {}
    """What each inbox has subscribed to. The broker remembers a filter until it is told to forget it."""

    @classmethod
    def load(cls, folder: Path) -> "Identity":
        path = folder / "session.json"
        try:
            session = cls.model_validate_json(path.read_bytes())
        except FileNotFoundError:
            return cls(client_id=f"xf{secrets.token_hex(8)}")
        except ValidationError:
            raise Refused(f"{path} is damaged. Without it the service starts a new session on the broker") from None
        if session.format > FORMAT:
            raise Refused(f"{path} has format {session.format}, and this xfilter reads up to {FORMAT}: upgrade xfilter")
        return session

    def save(self, folder: Path) -> None:
        draft = folder / "session.json.new"
        with draft.open("w", encoding="utf-8") as file:
            file.write(self.model_dump_json(indent=2))
            file.flush()
            os.fsync(file.fileno())
        draft.replace(folder / "session.json")
