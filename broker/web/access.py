"""Who is calling, and what they may touch."""

import hashlib
from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, HTTPException, Request
from fastapi.security import HTTPBearer

from broker.destinations import NamedDestinations
from broker.protocol.topics import check_level
from broker.service import Service
from broker.settings import Settings

_bearer = HTTPBearer(auto_error=False, description="A token from `[[http.tokens]]`, where the service has any.")


@dataclass(frozen=True, slots=True)
class Caller:
    settings: Settings
    owner: str | None
    admin: bool

    def act_for(self, owner: str) -> None:
        if not self.admin and owner != self.owner:
            raise HTTPException(403, f"this token belongs to the owner {self.owner!r}, not {owner!r}")

    def scope(self, owner: str | None) -> str | None:
        """Whose things to show when `owner` is asked for. None, for an admin only, is everyone's."""
        if owner is None:
            return None if self.admin else self.owner
        check_level(owner, "owner")
        self.act_for(owner)
        return owner

    def check_key(self, owner: str, name: str) -> None:
        self.act_for(owner)
        # New names must pass more than this, but one that came over MQTT may hold white space.
        check_level(owner, "owner")
        check_level(name)

    def may_see(self, feed: str) -> bool:
        return self.may_read(feed) or self.may_publish(feed)

    def may_read(self, feed: str) -> bool:
        return self.admin or (self.owner is not None and self.settings.may_read(self.owner, feed))

    def may_publish(self, feed: str) -> bool:
        return self.admin or (self.owner is not None and self.settings.may_publish(self.owner, feed))


class Tokens:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        # By digest, so that the time a look-up takes says nothing about any token.
        self._callers = {
            _digest(entry.token.get_secret_value()): Caller(settings, entry.owner, entry.admin)
            for entry in settings.http.tokens
        }
        self._local_user = Caller(settings, None, admin=True)

    def identify(self, token: str | None) -> Caller:
        if not self._callers:
            return self._local_user
        caller = self._callers.get(_digest(token or ""))
        if caller is None:
            problem = "this token is not known" if token else "send a token, as `Authorization: Bearer TOKEN`"
            raise HTTPException(401, problem, {"WWW-Authenticate": "Bearer"})
        return caller


def _digest(token: str) -> bytes:
    return hashlib.sha256(token.encode()).digest()


async def identify(request: Request) -> Caller:
    """By the settings as they are now, since they can be reloaded."""
    state = request.app.state
    if state.tokens.settings is not state.service.settings:
        state.tokens = Tokens(state.service.settings)
    tokens: Tokens = state.tokens
    credentials = await _bearer(request)
    return tokens.identify(credentials.credentials if credentials else None)


async def _caller(request: Request, _: Annotated[object, Depends(_bearer)]) -> Caller:
    return await identify(request)


async def _service(request: Request, _: Annotated[Caller, Depends(_caller)]) -> Service:
    service: Service = request.app.state.service
    return service


async def _destinations(request: Request, _: Annotated[Caller, Depends(_caller)]) -> NamedDestinations:
    destinations: NamedDestinations = request.app.state.destinations
    return destinations


TheCaller = Annotated[Caller, Depends(_caller)]
TheService = Annotated[Service, Depends(_service)]
"""Given only to a known caller, so a route cannot forget to ask for a token."""
TheDestinations = Annotated[NamedDestinations, Depends(_destinations)]
