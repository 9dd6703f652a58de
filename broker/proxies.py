"""Choose each request's proxy from the environment, as curl does.

httpx would, but it fails on an IPv6 range in `NO_PROXY`, and takes an IPv4 range for its first address.
"""

from contextlib import suppress
from ipaddress import ip_address, ip_network
from urllib.request import getproxies

import httpx

from broker.mqtt.address import without_strict_checks


class ProxyTransport(httpx.AsyncBaseTransport):
    def __init__(self, limits: httpx.Limits) -> None:
        self._limits = limits
        self._context = without_strict_checks(httpx.create_ssl_context())
        self._proxies = getproxies()
        self._exceptions = self._proxies.get("no", "").lower().replace(",", " ").split()
        self._transports: dict[str | None, httpx.AsyncHTTPTransport] = {}

    async def handle_async_request(self, request: httpx.Request) -> httpx.Response:
        url = request.url
        variable = url.scheme if url.scheme in self._proxies else "all"
        proxy = None if any(is_excepted(url, each) for each in self._exceptions) else self._proxies.get(variable)
        if proxy not in self._transports:
            address = f"http://{proxy}" if proxy and "://" not in proxy else proxy
            try:
                transport = httpx.AsyncHTTPTransport(verify=self._context, limits=self._limits, proxy=address)
            except (ValueError, httpx.InvalidURL):
                # Not the error's own words, which may repeat the proxy's password.
                message = f"{variable.upper()}_PROXY must be an http://, https:// or socks5:// URL"
                raise httpx.ProxyError(message) from None
            self._transports[proxy] = transport
        return await self._transports[proxy].handle_async_request(request)

    async def aclose(self) -> None:
        for transport in self._transports.values():
            await transport.aclose()


def is_excepted(url: httpx.URL, entry: str) -> bool:
    """An entry is `*`, an address, a range, or a domain with all below it. It may have a scheme and a port."""
    scheme, _, entry = entry.rpartition("://")
    if scheme not in ("", "all", url.scheme):
        return False
    host, _, port = entry.rpartition(":")
    if port.isdecimal() and (":" not in host or host.endswith("]")):
        if int(port) != (url.port or (443 if url.scheme == "https" else 80)):
            return False
        entry = host
    with suppress(ValueError):
        return ip_address(url.host) in ip_network(entry.replace("[", "").replace("]", ""), strict=False)
    return entry == "*" or f".{url.host.rstrip('.')}".endswith(f".{entry.strip('*.')}")
