"""One conditional GET, bounded in time and size.

httpx reads a redirect's body whole, and inflates a compressed one without a bound, so both steps are taken here.
"""

import asyncio
import ipaddress
import zlib
from collections.abc import Collection
from dataclasses import dataclass

import httpx

from broker.outbound import new_client, seconds_to_wait
from broker.settings.polling import PolledFeed

MAX_REDIRECTS = 10
_GZIP_OR_ZLIB = zlib.MAX_WBITS | 32
_BARE_DEFLATE = -zlib.MAX_WBITS


class PollFailed(Exception):
    """The site gave nothing usable. The message never holds the URL, which may hold a secret."""

    def __init__(self, message: str, retry_after: float = 0.0) -> None:
        super().__init__(message)
        self.retry_after = retry_after


@dataclass(frozen=True, slots=True)
class Validators:
    """What lets a site answer "not modified". Bytes, because they must go back exactly as they came."""

    etag: bytes | None = None
    last_modified: bytes | None = None


@dataclass(frozen=True, slots=True)
class Download:
    body: bytes
    media_type: str
    charset: str | None
    validators: Validators


def http_client() -> httpx.AsyncClient:
    headers = {
        "Accept": "application/atom+xml, application/rss+xml, application/xml, text/xml, */*;q=0.1",
        "Accept-Encoding": "gzip, deflate",
    }
    return new_client(headers, httpx.Limits(max_keepalive_connections=0))


async def download(client: httpx.AsyncClient, source: PolledFeed, known: Validators) -> Download | None:
    """The document at the source's URL, or None if it is still the one that `known` describes."""
    conditions = {b"If-None-Match": known.etag, b"If-Modified-Since": known.last_modified}
    headers = {name.encode(): value.get_secret_value().encode() for name, value in source.headers.items()}
    headers |= {name: value for name, value in conditions.items() if value}
    try:
        async with asyncio.timeout(source.timeout):
            request = client.build_request("GET", source.url.get_secret_value(), headers=headers)
            response = await _follow_redirects(client, request, secret_headers=source.headers.keys())
            try:
                return await _read(response, source.max_bytes)
            finally:
                await response.aclose()
    except TimeoutError:
        raise PollFailed(f"no complete answer within {source.timeout:g}s") from None
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        raise PollFailed(f"the request failed: {str(error) or type(error).__name__}") from None


async def _follow_redirects(
    client: httpx.AsyncClient, request: httpx.Request, secret_headers: Collection[str]
) -> httpx.Response:
    named = request.url
    for _ in range(MAX_REDIRECTS + 1):
        response = await client.send(request, stream=True)
        if response.next_request is None:
            return response
        await response.aclose()
        request = response.next_request
        url = request.url
        # Only the operator names what is polled: a site on the internet must not point us at our own network.
        if url.host != named.host and await is_private(url.host) and not await is_private(named.host):
            raise PollFailed(f"the site redirects to the private address {url.host}; poll that directly if you mean to")
        if url.netloc != named.netloc or url.scheme not in (named.scheme, "https"):
            for name in secret_headers:
                request.headers.pop(name, None)
    raise PollFailed(f"more than {MAX_REDIRECTS} redirects")


async def is_private(host: str) -> bool:
    try:
        found = await asyncio.get_running_loop().getaddrinfo(host, None)
    except (OSError, UnicodeError):
        return False  # The connection will fail too, unless a proxy knows the name.
    return any(not ipaddress.ip_address(address[0]).is_global for *_, address in found)


async def _read(response: httpx.Response, max_bytes: int) -> Download | None:
    if response.status_code == httpx.codes.NOT_MODIFIED:
        return None
    if not response.is_success:
        status = f"{response.status_code} {httpx.codes.get_reason_phrase(response.status_code)}".strip()
        raise PollFailed(f"the site answered {status}", seconds_to_wait(response.headers))
    body = bytearray()
    async for chunk in response.aiter_raw():
        body += chunk
        if len(body) > max_bytes:
            raise _too_large(max_bytes)
    compressed = response.headers.get("Content-Encoding", "").lower() in ("gzip", "x-gzip", "deflate")
    return Download(
        body=await asyncio.to_thread(_inflate, body, max_bytes) if compressed else bytes(body),
        media_type=response.headers.get("Content-Type", "").partition(";")[0].strip().lower(),
        charset=response.charset_encoding,
        validators=_validators(response.headers),
    )


def _validators(headers: httpx.Headers) -> Validators:
    raw = {name.lower(): value for name, value in headers.raw}
    modified = raw.get(b"last-modified")
    # A document fetched in the second of its last change may change again under the same date.
    return Validators(raw.get(b"etag"), None if modified == raw.get(b"date") else modified)


def _inflate(body: bytearray, max_bytes: int) -> bytes:
    for framing in (_GZIP_OR_ZLIB, _BARE_DEFLATE):
        inflater = zlib.decompressobj(framing)
        try:
            inflated = inflater.decompress(body, max_bytes + 1)
        except zlib.error:
            continue
        if len(inflated) > max_bytes:
            raise _too_large(max_bytes)
        if inflater.eof:
            return inflated
    raise PollFailed("the compressed response is damaged or cut short")


def _too_large(max_bytes: int) -> PollFailed:
    return PollFailed(f"the response is larger than the limit of {max_bytes:,} bytes")
