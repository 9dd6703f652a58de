"""Keep other web sites out.

A page on any site can make its visitor's browser send requests to 127.0.0.1. It is found out by `Origin` or
`Sec-Fetch-Site`, or, if it has pointed its own name at this address (DNS rebinding), by `Host`.
"""

import ipaddress
import re

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from broker.settings.http import HttpSettings

_HOST = re.compile(r"(?:\[(?P<ipv6>[^\]]+)\]|(?P<name>[^:]+))(?::[0-9]+)?")
_RESPONSE_HEADERS = {
    # Trusted Types make the browser refuse innerHTML and its like, so text cannot become markup even by mistake.
    "Content-Security-Policy": (
        "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
        "require-trusted-types-for 'script'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-cache, private",
}


class Guard:
    def __init__(self, app: ASGIApp, settings: HttpSettings) -> None:
        self._app = app
        self._settings = settings
        self._names = {"localhost", settings.host, *settings.hosts}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_guarded(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_RESPONSE_HEADERS)
            await send(message)

        objection = self._objection(scope)
        app = JSONResponse({"error": objection}, 403) if objection else self._app
        await app(scope, receive, send_guarded)

    def _objection(self, scope: Scope) -> str | None:
        headers = Headers(scope=scope)
        host = headers.get("host", "").lower()
        if not self._is_ours(host):
            return f"unexpected Host header {host!r}: if that is a name of this service, add it to http.hosts"
        origin = headers.get("origin")
        if origin is not None:
            # Either scheme, since a proxy in front may speak TLS.
            if origin.lower() in (f"http://{host}", f"https://{host}", *self._settings.origins):
                return None
            return f"requests from the web origin {origin!r} are refused: to allow them, add it to http.origins"
        follows_link = scope["path"] == "/" and headers.get("sec-fetch-mode") == "navigate"
        if headers.get("sec-fetch-site") in ("cross-site", "same-site") and not follows_link:
            return "requests from other web sites are refused"
        return None

    def _is_ours(self, host: str) -> bool:
        found = _HOST.fullmatch(host)
        if found is None:
            return False
        name = found["ipv6"] or found["name"]
        try:
            # An address cannot be rebound. Behind NAT or in a container, ours is not one that we know.
            return ipaddress.ip_address(name).is_loopback or not self._settings.is_loopback
        except ValueError:
            return name in self._names
