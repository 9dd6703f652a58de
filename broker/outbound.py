"""What the service's own HTTP requests, polls and webhooks, have in common."""

import logging
import time
from datetime import UTC
from email.utils import parsedate_to_datetime
from importlib.metadata import version

import httpx

from broker.proxies import ProxyTransport


def new_client(headers: dict[str, str], limits: httpx.Limits) -> httpx.AsyncClient:
    """It has no timeout: httpx times each read alone, which a trickle would defeat. Time the whole exchange."""
    # httpx would log every URL.
    for library in ("httpx", "httpcore"):
        logging.getLogger(library).setLevel(logging.WARNING)
    headers = {"User-Agent": f"xfilter/{version('xfilter')}", **headers}
    return httpx.AsyncClient(headers=headers, timeout=None, transport=ProxyTransport(limits))


def seconds_to_wait(headers: httpx.Headers) -> float:
    """Retry-After is a number of seconds or a date, which is on the site's clock."""
    value: str = headers.get("Retry-After", "").strip()
    if value.isascii() and value.isdigit():
        return float(value)
    until = mail_date(value)
    if until is None:
        return 0.0
    return max(0.0, until - (mail_date(headers.get("Date", "")) or time.time()))


def mail_date(text: str) -> float | None:
    """A date as HTTP and RSS 2.0 write it, in seconds since the epoch."""
    try:
        date = parsedate_to_datetime(text)
        return date.replace(tzinfo=date.tzinfo or UTC).timestamp()
    except (ValueError, OverflowError):
        return None
