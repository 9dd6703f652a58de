"""Which settings a running service can take up."""

from typing import Any, NamedTuple

from pydantic import BaseModel

from broker.errors import Refused
from broker.mqtt.address import tls_context
from broker.settings.model import Settings
from broker.settings.sources import check_settings

RELOADABLE = {
    "poll",
    "poll_every",
    "opml",
    "destinations",
    "owners",
    "log_level",
    "http.tokens",
    "embedded.session_expiry",
    "embedded.max_storage",
}
# One certificate can replace another, but TLS cannot be turned on or off.
_REPLACEABLE = {f"{table}.{key}" for table in ("http", "embedded", "tls") for key in ("certificate", "key", "ca_file")}


class Reloaded(NamedTuple):
    settings: Settings
    changed: list[str]
    ignored: list[str]
    """The names of those that differ, and need a restart."""


def reloaded(running: Settings, read: Settings) -> Reloaded:
    """Raises `Refused` if what can change does not fit with what cannot, or a certificate is unusable."""
    changed: list[str] = []
    ignored: list[str] = []

    def merge(old: BaseModel, new: BaseModel, start: str = "") -> dict[str, Any]:
        values = dict(old)
        for key, before in old:
            name, after = start + key, getattr(new, key)
            if before == after:
                continue
            if name in ("http", "embedded", "tls"):
                values[key] = merge(before, after, f"{name}.")
            elif name in RELOADABLE or (name in _REPLACEABLE and before and after):
                values[key] = after
                changed.append(name)
            else:
                ignored.append(name)
        return values

    settings = check_settings(merge(running, read))
    for table in settings.http, settings.embedded:
        if table.certificate:
            tls_context(certificate=table.certificate, key=table.key)
    if settings.broker:
        settings.broker_address()
    if not settings.broker and settings.has_users != running.has_users:
        raise Refused("the embedded broker cannot gain its first user or lose its last one without a restart")
    return Reloaded(settings, changed, ignored)
