"""Where a broker is, and how to log in to it."""

import ipaddress
import re
import ssl
from dataclasses import dataclass, field
from pathlib import Path
from typing import NoReturn, Self
from urllib.parse import unquote, urlsplit

from broker.errors import Refused

DEFAULT_LISTEN = "127.0.0.1:1883"
DEFAULT_BROKER = f"mqtt://{DEFAULT_LISTEN}"
_DEFAULT_PORTS = {"mqtt": 1883, "mqtts": 8883, "ws": 80, "wss": 443}


@dataclass(frozen=True, slots=True)
class Address:
    """Neither `str` nor `repr` shows the password."""

    host: str
    port: int
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    tls: ssl.SSLContext | None = None
    websocket_path: str | None = None

    @classmethod
    def parse(
        cls, url: str, *, username: str | None = None, password: str | None = None, tls: ssl.SSLContext | None = None
    ) -> Self:
        """A login in the URL outranks the arguments."""
        try:
            parts = urlsplit(url if "://" in url else f"{'mqtts' if tls else 'mqtt'}://{url}")
            port = parts.port or _DEFAULT_PORTS[parts.scheme]
        except (ValueError, KeyError):
            _refuse_url()
        scheme, path = parts.scheme, parts.path
        is_websocket, is_secure = scheme in ("ws", "wss"), scheme in ("mqtts", "wss")
        is_good_path = re.fullmatch(r"[!-?A-~]*", path) if is_websocket else not path.strip("/")
        if scheme not in _DEFAULT_PORTS or not parts.hostname or not is_good_path or parts.fragment:
            _refuse_url()
        if tls and not is_secure:
            raise Refused(
                f"TLS files are set, but the broker's URL is {scheme}://, which is not encrypted: write {scheme}s://"
            )
        return cls(
            parts.hostname,
            port,
            unquote(parts.username) if parts.username else username,
            unquote(parts.password) if parts.password else password,
            (tls or tls_context()) if is_secure else None,
            (path or "/mqtt") if is_websocket else None,
        )

    @property
    def endpoint(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    def __str__(self) -> str:
        scheme = ("ws" if self.websocket_path else "mqtt") + ("s" if self.tls else "")
        return f"{scheme}://{self.endpoint}{self.websocket_path or ''}"


def _refuse_url() -> NoReturn:
    # The URL is not repeated: a mistyped one may hold a password anywhere.
    raise Refused(
        "the broker's URL must be mqtt://HOST[:PORT] or mqtts://HOST[:PORT], or ws:// or wss:// with a path. "
        "USER:PASSWORD@ may come before the host, with any of / # ? @ in them percent-encoded"
    ) from None


def tls_context(
    ca_file: Path | None = None, certificate: Path | None = None, key: Path | None = None
) -> ssl.SSLContext:
    """Checks the broker's certificate and name, against the system's authorities unless `ca_file` is given."""
    if key and not certificate:
        raise Refused("a TLS key needs its certificate")
    try:
        context = ssl.create_default_context(cafile=ca_file)
        if certificate:
            context.load_cert_chain(certificate, key, password="")
    except OSError as error:
        files = ", ".join(str(path) for path in (ca_file, certificate, key) if path)
        raise Refused(f"cannot use the TLS files {files}, which must be unencrypted PEM: {error}") from None
    return without_strict_checks(context)


def without_strict_checks(context: ssl.SSLContext) -> ssl.SSLContext:
    """From 3.13, Python refuses what `openssl req -x509` makes: an authority that does not list its key's uses."""
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    return context


def split_listen(listen: str) -> tuple[str, int]:
    host, _, port = listen.rpartition(":")
    if not host or not port.isdecimal() or int(port) > 65535:
        raise Refused(f"{listen!r} is not an address: write HOST:PORT, such as {DEFAULT_LISTEN}")
    return host.strip("[]"), int(port)


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
