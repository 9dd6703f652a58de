"""The NATS server's configuration, made from the settings. NATS reads JSON, in which every name stays text."""

import json
import re
from pathlib import Path
from typing import Any

from broker.errors import Refused
from broker.mqtt.address import is_loopback, split_listen
from broker.protocol.templates import TopicTemplate
from broker.protocol.topics import Topics
from broker.settings.model import MIB, Owner, Settings
from xfilter.feeds import filters_overlap

SERVICE_USER = "xfilter/service"
"""No owner can have this name."""
MAX_UNACKNOWLEDGED = 256
LONGEST_MESSAGE = 31 * MIB
"""JetStream stores nothing over 32 MiB, its own headers included."""
_TOPIC_ALLOWANCE = 4096


def render_config(settings: Settings, folder: Path, host: str, port: int, service_password: str) -> str:
    if settings.limits.max_message_bytes > LONGEST_MESSAGE:
        raise Refused(f"limits.max_message_bytes is at most {LONGEST_MESSAGE // MIB}MiB on the embedded broker")
    max_payload = settings.limits.max_message_bytes + _TOPIC_ALLOWANCE
    embedded = settings.embedded
    config: dict[str, Any] = {
        # JetStream files sessions under the server's name, so it must never change.
        "server_name": "xfilter",
        # NATS's own protocol cannot be turned off. Where there are users, only the service may speak it.
        "listen": "127.0.0.1:-1",
        "max_payload": max_payload,
        # The window bounds what waits for a client. A lower limit here would cut off one that is merely busy.
        "max_pending": max_payload * MAX_UNACKNOWLEDGED,
        "write_deadline": "30s",
        "logtime": False,
        "jetstream": {
            "store_dir": str(folder),
            "sync_interval": "always" if embedded.fsync else "10s",
            # storage.py sets the limit instead.
            "max_file_store": 2**62,
        },
        "mqtt": {
            "host": host,
            "port": port,
            "ack_wait": f"{embedded.redeliver_after * 1000:.0f}ms",
            "max_ack_pending": MAX_UNACKNOWLEDGED,
        },
    }
    if embedded.certificate and embedded.key:
        config["mqtt"]["tls"] = {"cert_file": str(embedded.certificate), "key_file": str(embedded.key)}
    if embedded.websocket:
        config["websocket"] = _websocket(settings, *split_listen(embedded.websocket), config["mqtt"].get("tls"))
    if settings.has_users:
        users: list[dict[str, Any]] = [{"user": SERVICE_USER, "password": service_password}]
        for name, owner in settings.owners.items():
            if owner.password:
                rights = _permissions(settings, name, owner)
                users.append(_user(name, owner.password.get_secret_value()) | {"permissions": rights})
        config["authorization"] = {"users": users}
    return json.dumps(config, indent=2, ensure_ascii=False)


def _websocket(settings: Settings, host: str, port: int, tls: dict[str, str] | None) -> dict[str, Any]:
    listener = {"host": host, "port": port} | ({"tls": tls} if tls else {"no_tls": True})
    if settings.has_users:
        return listener
    if not is_loopback(host):
        raise Refused(
            f"embedded.websocket on {host} can be reached from other machines, so the broker needs users: "
            "give each [owners.NAME] in the settings file a password, or listen on 127.0.0.1"
        )
    # Any web page can open a WebSocket to its visitor's loopback, and no password stops it here. Clients other than
    # browsers name no origin, or the listener's own.
    names = {"localhost", f"[{host}]" if ":" in host else host}
    own = [f"{scheme}://{name}:{port}" for scheme in ("http", "https") for name in sorted(names)]
    return listener | {"allowed_origins": [*own, *settings.http.origins]}


def _user(name: str, password: str) -> dict[str, Any]:
    return {"user": name, "password": password, "allowed_connection_types": ["MQTT", "MQTT_WS"]}


def _permissions(settings: Settings, name: str, owner: Owner) -> dict[str, Any]:
    topics = Topics(settings.prefix)
    publish = [topics.requests(f"{name}/#"), *map(topics.documents, owner.publish)]
    publish += [
        _common(feeds, source)
        for feeds in owner.publish
        for source in settings.inputs
        if filters_overlap(feeds, source)
    ]
    subscribe = [topics.status(f"{name}/#"), topics.matches(f"{name}/#")]
    subscribe += [topics.rejected(feeds) for feeds in owner.read + owner.publish]
    destinations = [one.target for one in settings.destinations.values() if one.kind == "mqtt" and one.admits(name)]
    subscribe += filter(None, (TopicTemplate(topic).filter_for(name) for topic in destinations))
    return {"publish": {"allow": _subjects(publish)}, "subscribe": {"allow": _subjects(subscribe)}}


def _common(first: str, second: str) -> str:
    """The filter for the topics that fit both of two overlapping filters."""
    if first == "#" or second == "#":
        return second if first == "#" else first
    (level, deeper, rest), (other, other_deeper, other_rest) = first.partition("/"), second.partition("/")
    level = other if level == "+" else level
    return f"{level}/{_common(rest, other_rest)}" if deeper and other_deeper else level


def _subjects(patterns: list[str]) -> list[str]:
    """NATS's spelling of MQTT filters. Its `>` does not cover the level above, as `#` does."""
    subjects = set()
    for pattern in patterns:
        # In NATS these would be wildcards, or the end of the subject, and so grant more than was meant.
        if re.search(r"(^|/)[*>](/|$)|\s", pattern):
            continue
        levels = [{"+": "*", "#": ">", "": "/"}.get(level, level.replace(".", "//")) for level in pattern.split("/")]
        subjects.add(".".join(levels))
        if levels[-1] == ">":
            subjects.add(".".join(levels[:-1]))
    return sorted(subjects)
