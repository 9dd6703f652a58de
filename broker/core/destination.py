"""Where matches go. Everything here is called on the event loop."""

from collections.abc import Callable, Sequence
from typing import Protocol

from broker.protocol.matches import Message
from broker.protocol.messages import Request

Confirm = Callable[[], None]


class Destination(Protocol):
    @property
    def window(self) -> int:
        """About how many unconfirmed messages it is given. The rest wait in the core, where feeds take turns."""

    def send(self, messages: list[Message], confirm: Confirm) -> None:
        """Take the messages, without blocking, and keep each subscription's in the order given.

        `confirm` is called once, when each is safe or can never be sent. Until then their documents stay with their
        source, so a destination that is down keeps trying, and says so in `Problems`.
        """


class Destinations(Protocol):
    """What a request's `to` and `history` mean. A subscription with neither goes to its own topic, unasked."""

    async def start(self) -> None: ...

    async def close(self) -> None:
        """Always called, after the sources have drained."""

    def objection(self, owner: str, request: Request) -> str | None:
        """The reason to reject a request, if there is one."""

    def select(self, owner: str, options: Request) -> Sequence[Destination]:
        """All the places for a match, its own topic included if it goes there. Asked for each match.

        `options` is the request without its query. With no place, the match is counted as dropped.
        """
