"""One attempt to hand a match to a webhook."""

import asyncio
import contextlib
import hashlib
import os
import ssl
import time
from typing import NamedTuple
from urllib.parse import quote

import httpx

from broker.outbound import new_client, seconds_to_wait
from broker.protocol.signatures import signing_key, webhook_headers
from broker.settings.destinations import DestinationSettings
from broker.store.matchlog.queues import Entry

LONGEST_RETRY_AFTER = 86400.0
LONGEST_ANSWER = 2**16
_FAULTS_OF_THE_BODY = (400, 413, 415, 422)


class Failure(NamedTuple):
    reason: str
    """Owners read it, so it never holds the URL or what the webhook wrote."""
    retry_after: float = 0.0
    is_refusal: bool = False
    """The webhook objects to this very message."""


class Webhook:
    def __init__(self, settings: DestinationSettings) -> None:
        self.settings = settings
        self._template = settings.body
        self._key = signing_key(settings.secret.get_secret_value()) if settings.secret else None
        self._client = new_client(
            {}, httpx.Limits(max_connections=None, max_keepalive_connections=settings.concurrency)
        )

    async def aclose(self) -> None:
        await self._client.aclose()

    async def post(self, entry: Entry) -> Failure | None:
        response = None
        try:
            async with asyncio.timeout(self.settings.timeout):
                response = await self._client.send(self._request(entry), stream=True, follow_redirects=False)
                await _discard_body(response)
        except TimeoutError:
            if response is None:
                return Failure(f"no answer within {self.settings.timeout:g}s")
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            if response is None:
                return Failure(f"the request failed: {_cause(error)}")
        assert response is not None
        if response.is_success:
            return None
        status = response.status_code
        return Failure(
            f"HTTP {status}{': redirects are not followed' if response.is_redirect else ''}",
            min(seconds_to_wait(response.headers), LONGEST_RETRY_AFTER),
            status in _FAULTS_OF_THE_BODY,
        )

    def _request(self, entry: Entry) -> httpx.Request:
        # Under deliver="document", the message is the document itself.
        is_json = entry.message.startswith(b"{")
        body = self._template.render(entry.message) if self._template and is_json else entry.message
        headers = httpx.Headers({"Content-Type": "application/json" if is_json else "application/xml"})
        headers["xfilter-subscription"] = quote(entry.key)
        headers.update({name: value.get_secret_value() for name, value in self.settings.headers.items()})
        message_id = f"msg_{hashlib.sha256(entry.identity.encode()).hexdigest()[:32]}"
        headers.update(webhook_headers(message_id, time.time(), body, self._key))
        return self._client.build_request("POST", self.settings.target, headers=headers, content=body)


async def _discard_body(response: httpx.Response) -> None:
    """Reading a short one to its end keeps the connection for the next request."""
    async with contextlib.aclosing(response):
        size = 0
        async for chunk in response.aiter_raw():
            size += len(chunk)
            if size > LONGEST_ANSWER:
                return


def _cause(error: BaseException) -> str:
    """In words that name no host: the libraries' own messages do."""
    while True:
        if isinstance(error, ssl.SSLCertVerificationError):
            return f"its certificate is not accepted ({error.verify_message.partition(',')[0]})"
        if isinstance(error, ssl.SSLError):
            return f"TLS failed ({error.reason})"
        if isinstance(error, OSError) and error.errno:
            return os.strerror(error.errno) if error.errno > 0 else str(error.strerror)
        if isinstance(error, httpx.RemoteProtocolError):
            return "the connection ended without an HTTP answer"
        inner = error.exceptions[0] if isinstance(error, ExceptionGroup) else error.__cause__ or error.__context__
        if inner is None:
            return type(error).__name__
        error = inner
