"""Where HTTP listens, and who may use it."""

import re
from typing import Annotated, Any, Self

from pydantic import BaseModel, ConfigDict, FilePath, SecretStr, field_validator, model_validator

from broker.mqtt.address import is_loopback, split_listen
from broker.protocol.fields import Many, checked_by
from broker.protocol.topics import check_name

SHORTEST_TOKEN = 16
_ADDRESS = re.compile(r"(?:\[(?P<ipv6>[^\]]+)\]|(?P<name>[^:/\s\[\]]+)):(?P<port>[0-9]{1,5})")
_ORIGIN = re.compile(r"https?://[^/\s*]+")
_HOST = re.compile(r"[^:/\s*]+")


class Token(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", hide_input_in_errors=True)

    token: SecretStr
    owner: Annotated[str, checked_by(check_name)]
    admin: bool = False
    """Acts for every owner, and on every feed."""

    @field_validator("token")
    @classmethod
    def _check_token(cls, token: SecretStr) -> SecretStr:
        if not re.fullmatch(rf"[!-~]{{{SHORTEST_TOKEN},}}", token.get_secret_value()):
            raise ValueError(
                f"a token is at least {SHORTEST_TOKEN} ASCII characters with no spaces: "
                "make one with `openssl rand -hex 24`"
            )
        return token


class HttpSettings(BaseModel):
    """A table of the settings file, or just the address."""

    model_config = ConfigDict(frozen=True, extra="forbid", hide_input_in_errors=True)

    address: str = "127.0.0.1:8180"
    tokens: Many[Token] = []
    hosts: list[str] = []
    """Names by which clients reach the service, besides `localhost` and that of `address`."""
    origins: list[str] = []
    """Other web origins whose pages may call the API."""
    certificate: FilePath | None = None
    key: FilePath | None = None

    @property
    def enabled(self) -> bool:
        return self.address != "off"

    @property
    def host(self) -> str:
        return split_listen(self.address)[0].lower()

    @property
    def port(self) -> int:
        return split_listen(self.address)[1]

    @property
    def is_loopback(self) -> bool:
        return is_loopback(self.host)

    @model_validator(mode="before")
    @classmethod
    def _from_flag(cls, value: Any) -> Any:
        return {"address": value} if isinstance(value, str) else value

    @field_validator("address")
    @classmethod
    def _check_address(cls, address: str) -> str:
        found = _ADDRESS.fullmatch(address)
        if address != "off" and (found is None or int(found["port"]) > 65535):
            raise ValueError(f"{address!r} is not an address: write HOST:PORT, such as 127.0.0.1:8180, or off")
        return address

    @field_validator("hosts")
    @classmethod
    def _check_hosts(cls, hosts: list[str]) -> list[str]:
        for host in hosts:
            if not _HOST.fullmatch(host):
                raise ValueError(f"{host!r} is not a host name: write it with no scheme, port or wildcard")
        return [host.lower() for host in hosts]

    @field_validator("origins")
    @classmethod
    def _check_origins(cls, origins: list[str]) -> list[str]:
        origins = [origin.lower().removesuffix("/") for origin in origins]
        for origin in origins:
            if not _ORIGIN.fullmatch(origin):
                raise ValueError(f"{origin!r} is not an origin: write a scheme and a host, such as https://example.org")
        return origins

    @model_validator(mode="after")
    def _check_access(self) -> Self:
        if self.enabled and not self.tokens and not self.is_loopback:
            raise ValueError(
                f"HTTP on {self.address} can be reached from other machines, so it needs tokens: "
                "add [[http.tokens]] with a token and an owner to the settings file, or listen on 127.0.0.1"
            )
        if len({entry.token.get_secret_value() for entry in self.tokens}) < len(self.tokens):
            raise ValueError("the same token is listed twice")
        if self.key and not self.certificate:
            raise ValueError("a key needs its certificate")
        return self
