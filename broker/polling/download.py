"""One conditional GET, bounded in time and size.

httpx reads a redirect's body whole, and inflates a compressed one without a bound, so both steps are taken here.
"""

import asyncio
import ipaddress
import zlib
from dataclasses import dataclass

import httpx

from broker.outbound import new_client, seconds_to_wait
from broker.settings.polling import PolledFeed

MAX_REDIRECTS = 10
LONGEST_RETRY_AFTER = 86400.0
_PERMANENT = (httpx.codes.MOVED_PERMANENTLY, httpx.codes.PERMANENT_REDIRECT)
_GZIP_OR_ZLIB = zlib.MAX_WBITS | 32
_BARE_DEFLATE = -zlib.MAX_WBITS


class PollFailed(Exception):
    """The site gave nothing usable. The message never holds the URL, which may hold a secret."""

    def __init__(self, message: str, status: int | None = None, retry_after: float = 0.0) -> None:
        super().__init__(message)
        self.status = status
        self.retry_after = min(retry_after, LONGEST_RETRY_AFTER)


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
    url: httpx.URL
    """After any redirects."""
    moved_to: httpx.URL | None
    """Where permanent redirects led, before any other kind."""
    is_unchanged: bool


def http_client() -> httpx.AsyncClient:
    headers = {
        "Accept": "application/atom+xml, application/rss+xml, application/xml, text/xml, */*;q=0.1",
        "Accept-Encoding": "gzip, deflate",
    }
    return new_client(headers, httpx.Limits(max_keepalive_connections=0))


async def download(
    client: httpx.AsyncClient, source: PolledFeed, known: Validators, moved_to: httpx.URL | None = None
) -> Download:
    """The document at the source's URL, unless it is still the one that `known` describes."""
    conditions = {b"If-None-Match": known.etag, b"If-Modified-Since": known.last_modified}
    headers = {name: value for name, value in conditions.items() if value}
    return await _get(client, source, moved_to or source.url.get_secret_value(), headers, is_link=False)


async def download_link(client: httpx.AsyncClient, source: PolledFeed, base: httpx.URL, link: str) -> Download:
    if not link:
        raise PollFailed("it has none")
    try:
        url = base.join(link)
    except (httpx.InvalidURL, ValueError):
        raise PollFailed("it is not a URL") from None
    return await _get(client, source, url, {}, is_link=True)


async def _get(
    client: httpx.AsyncClient, source: PolledFeed, url: httpx.URL | str, headers: dict[bytes, bytes], *, is_link: bool
) -> Download:
    try:
        async with asyncio.timeout(source.timeout):
            named, url = httpx.URL(source.url.get_secret_value()), httpx.URL(url)
            moved_to, is_permanent = None, True
            for _ in range(MAX_REDIRECTS + 1):
                await _check_allowed(url, named, source.follow_hosts if is_link else None)
                response = await client.send(_request(client, url, named, source, headers), stream=True)
                try:
                    if response.next_request is None:
                        return await _read(response, source.max_bytes, moved_to)
                finally:
                    await response.aclose()
                url = response.next_request.url
                is_permanent &= response.status_code in _PERMANENT
                moved_to = url if is_permanent else moved_to
            raise PollFailed(f"more than {MAX_REDIRECTS} redirects")
    except TimeoutError:
        raise PollFailed(f"no complete answer within {source.timeout:g}s") from None
    except (httpx.HTTPError, httpx.InvalidURL, UnicodeError) as error:
        raise PollFailed(f"the request failed: {str(error) or type(error).__name__}") from None


def _request(
    client: httpx.AsyncClient, url: httpx.URL, named: httpx.URL, source: PolledFeed, headers: dict[bytes, bytes]
) -> httpx.Request:
    """The source's password and headers go only to the site that it names."""
    if url.netloc == named.netloc and url.scheme in (named.scheme, "https"):
        url = url.copy_with(userinfo=named.userinfo) if named.userinfo else url
        headers = {name.encode(): value.get_secret_value().encode() for name, value in source.headers.items()} | headers
    elif url.userinfo == named.userinfo:
        url = url.copy_with(userinfo=b"")
    return client.build_request("GET", url, headers=headers)


async def _check_allowed(url: httpx.URL, named: httpx.URL, other_hosts: list[str] | None) -> None:
    """Only the operator names what is polled: a site on the internet must not point us at our own network."""
    if url.scheme not in ("http", "https") or not url.host or (url.port or 0) > 65535:
        raise PollFailed("it leads to something other than a host and a port under the HTTP protocol")
    if other_hosts is not None and not (url.host == named.host and url.port in (named.port, None)):
        host = f"[{url.host}]" if ":" in url.host else url.host
        with_port = f"{host}:{url.port or (443 if url.scheme == 'https' else 80)}"
        if host not in other_hosts and with_port not in other_hosts:
            raise PollFailed(
                f"{with_port if url.port else host} is not the feed's own host, or one of its follow_hosts"
            )
    if url.host != named.host and await is_private(url.host) and not await is_private(named.host):
        raise PollFailed(f"the site leads to the private address {url.host}; poll that directly if you mean to")


async def is_private(host: str) -> bool:
    try:
        found = await asyncio.get_running_loop().getaddrinfo(host, None)
    except (OSError, UnicodeError):
        return False  # The connection will fail too, unless a proxy knows the name.
    return any(not ipaddress.ip_address(address[0]).is_global for *_, address in found)


async def _read(response: httpx.Response, max_bytes: int, moved_to: httpx.URL | None) -> Download:
    is_unchanged = response.status_code == httpx.codes.NOT_MODIFIED
    if not (response.is_success or is_unchanged):
        status = f"{response.status_code} {httpx.codes.get_reason_phrase(response.status_code)}".strip()
        raise PollFailed(f"the site answered {status}", response.status_code, seconds_to_wait(response.headers))
    body = bytearray()
    async for chunk in response.aiter_raw():
        body += chunk
        if len(body) > max_bytes:
            raise _too_large(max_bytes)
    compressed = response.headers.get("Content-Encoding", "").lower() in ("gzip", "x-gzip", "deflate")
    return Download(
        body=await asyncio.to_thread(_inflate, body, max_bytes) if compressed and not is_unchanged else bytes(body),
        media_type=response.headers.get("Content-Type", "").partition(";")[0].strip().lower(),
        charset=response.charset_encoding,
        validators=_validators(response.headers),
        url=response.url,
        moved_to=moved_to,
        is_unchanged=is_unchanged,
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
