"""What the tests of HTTP share."""

import json
import time
from contextlib import contextmanager

import httpx

from tests.broker.harness import PATIENCE

RUNAWAY = "/*[some $a in *, $b in *, $c in *, $d in *, $e in * satisfies count($a | $b | $c | $d | $e) > 5]"
WIDE = "<wide>" + "<a/>" * 300 + "</wide>"
TOKENS = {owner: f"{owner}-0123456789abcdef" for owner in ("ann", "bob", "root")}
GUARDED = f"""
keep = "1h"
owners.ann = {{ read = ["news/#"], publish = ["news/#"] }}
owners.bob = {{ read = ["#"] }}

[http]
address = "127.0.0.1:0"
hosts = ["feeds.example"]
origins = ["https://dashboard.example"]
tokens = [
    {{ token = "{TOKENS["ann"]}", owner = "ann" }},
    {{ token = "{TOKENS["bob"]}", owner = "bob" }},
    {{ token = "{TOKENS["root"]}", owner = "root", admin = true }},
]
"""


def client_options(url, owner=None):
    headers = {"Authorization": f"Bearer {TOKENS[owner]}"} if owner else {}
    return {"base_url": url, "headers": headers, "timeout": PATIENCE, "trust_env": False, "verify": False}


def client(service, owner=None):
    return httpx.Client(**client_options(service.http_url, owner))


def path(key):
    return f"/api/v1/subscriptions/{key}"


@contextmanager
def listening(http, key, **params):
    """Gives an iterator of the stream's match messages."""
    with events_of(http, f"{path(key)}/matches", **params) as events:
        yield (event["data"] for event in events)


@contextmanager
def events_of(http, url, headers=None, **params):
    """Gives an iterator of the stream's events, each a dict of its fields."""
    with http.stream("GET", url, params=params, headers=headers) as response:
        assert response.headers["content-type"].startswith("text/event-stream")
        yield _events(response)


def _events(response):
    fields = {}
    # Not iter_lines, which also breaks at characters that end no line of an event stream.
    for line in _lines(response):
        name, _, value = line.decode().partition(": ")
        if name:
            fields[name] = json.loads(value) if name == "data" else value
        elif not line:
            if "data" in fields:
                yield fields
            fields = {}


def _lines(response):
    pending = b""
    for chunk in response.iter_bytes():
        *lines, pending = (pending + chunk).split(b"\n")
        yield from lines


def eventually(condition):
    give_up = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < give_up, "timed out"
        time.sleep(0.02)
    return result
