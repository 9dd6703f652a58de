"""Matches as server-sent events.

A stream has two inputs. The matches of subscriptions with history come from the log, with ids, whichever worker made
them. The others come live from this worker, and are gone if the client is away.
"""

import asyncio
from collections.abc import AsyncGenerator, Callable, Coroutine, Iterator
from contextlib import AsyncExitStack, aclosing, contextmanager
from functools import partial
from typing import Annotated

from fastapi import Depends, Header, HTTPException, Query, Request
from starlette.responses import StreamingResponse
from starlette.types import Receive, Scope, Send

from broker.core.listeners import Listener
from broker.errors import Refused, Unavailable
from broker.history import formats
from broker.history.following import Follower, Followers
from broker.protocol.messages import Status
from broker.service import Service
from broker.store.matchlog import history
from broker.web.access import TheCaller, TheService, identify
from broker.web.routing import After, Owner, api_router, find_subscription

HEARTBEAT = 15.0
MAX_STREAMS = 1000
_COMMENT = b":\n\n"

router = api_router()


class Streams:
    """The open streams. They would never end by themselves, so the server ends them when it stops."""

    def __init__(self) -> None:
        self._listeners: set[Listener] = set()
        self._is_closed = False

    @contextmanager
    def open(self, service: Service, owner: str | None, name: str | None) -> Iterator[Listener]:
        if self._is_closed:
            raise Unavailable("the service is stopping")
        if len(self._listeners) >= MAX_STREAMS:
            raise Unavailable(f"{MAX_STREAMS:,} streams are open, which is the limit: take matches over MQTT instead")
        with service.activity.listen(owner, name, history=owner is None) as listener:
            self._listeners.add(listener)
            try:
                yield listener
            finally:
                self._listeners.remove(listener)

    def close(self) -> None:
        self._is_closed = True
        for listener in self._listeners:
            listener.close()


class MatchStream(StreamingResponse):
    media_type = "text/event-stream"

    def __init__(
        self,
        request: Request,
        owner: str | None,
        name: str | None,
        *,
        after: int | None,
        status: Status | None = None,
        is_resumable: bool,
    ) -> None:
        """Of one subscription, of one owner's, or with no owner, of all that this worker matches."""
        # nginx would otherwise hold events back.
        super().__init__((), headers={"X-Accel-Buffering": "no"})
        self._request = request
        self._service: Service = request.app.state.service
        self._owner, self._name = owner, name
        self._after = after
        self._status = status
        self._is_resumable = is_resumable

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        streams: Streams = self._request.app.state.streams
        followers: Followers = self._request.app.state.destinations.followers
        # Listening starts before the headers go out, so a client that has them misses nothing.
        async with AsyncExitStack() as stack:
            listener = stack.enter_context(streams.open(self._service, self._owner, self._name))
            follower = None
            if self._owner is not None:
                following = followers.follow(history.Scope(self._owner, self._name), self._after)
                follower = await stack.enter_async_context(following)
            self.body_iterator = await stack.enter_async_context(aclosing(self._events(listener, follower)))
            await super().__call__(scope, receive, send)

    async def _events(self, listener: Listener, follower: Follower | None) -> AsyncGenerator[bytes]:
        # An id with no data is no event, but lets a client resume that is cut off before its first.
        yield b": listening\n%b\n" % (b"id: %d\n" % follower.position if follower and self._is_resumable else b"")
        inputs: list[Callable[[], Coroutine[None, None, bytes]]] = [partial(_live_events, listener), self._heartbeat]
        if follower:
            inputs.append(partial(_logged_events, follower))
        waiting = {asyncio.create_task(read()): read for read in inputs}
        try:
            while True:
                done, _ = await asyncio.wait(waiting, return_when=asyncio.FIRST_COMPLETED)
                for task in done:
                    if not (events := task.result()):
                        return
                    yield events
                    read = waiting.pop(task)
                    waiting[asyncio.create_task(read())] = read
        finally:
            for task in waiting:
                task.cancel()

    async def _heartbeat(self) -> bytes:
        """Keeps proxies from closing a quiet stream, and says so if there is a reason for the quiet."""
        before = self._status
        if before is not None and before.state == "removed":
            return b""
        await asyncio.sleep(HEARTBEAT)
        if not await self._is_still_allowed():
            return b""
        if self._owner is None or self._name is None:
            return _COMMENT
        try:
            found = await self._service.subscription(self._owner, self._name)
        except Unavailable:
            return _COMMENT
        if found is not None:
            self._status = Status(state=found.state, error=found.error)
        elif before is not None:
            self._status = Status(state="removed")
        if self._status is None or self._status == before:
            return _COMMENT
        return b"event: status\ndata: %b\n\n" % self._status.encode()

    async def _is_still_allowed(self) -> bool:
        """A reload may have taken the token away."""
        try:
            return (await identify(self._request)).scope(self._owner) == self._owner
        except HTTPException:
            return False


async def _live_events(listener: Listener) -> bytes:
    """Nothing, once the listener is closed."""
    messages = await listener.take()
    dropped, listener.dropped = listener.dropped, 0
    notice = b'event: dropped\ndata: {"count":%d}\n\n' % dropped if dropped else b""
    # JSON escapes line ends, so no document can end an event or forge one.
    return notice + b"".join(b"data: %b\n\n" % message for message in messages)


async def _logged_events(follower: Follower) -> bytes:
    found = await follower.read()
    notice = b'event: gap\ndata: {"after":%d}\n\n' % found.after if found.has_gap else b""
    return notice + b"".join(b"id: %d\ndata: %b\n\n" % (entry.id, formats.item(entry)) for entry in found.entries)


async def _resume_after(after: After = None, last_event_id: Annotated[str, Header()] = "") -> int | None:
    """The header outranks the parameter: a browser that reconnects sends it, to the URL that it first used."""
    if not last_event_id:
        return after
    if not (last_event_id.isascii() and last_event_id.isdigit() and len(last_event_id) < 19):
        raise Refused("Last-Event-ID must be the id of an event or of an item of history, which is a whole number")
    return int(last_event_id)


ResumeAfter = Annotated[int | None, Depends(_resume_after)]


@router.get("/subscriptions/{owner}/{name}/matches", response_class=MatchStream, status_code=200)
async def stream_matches(
    owner: str,
    name: str,
    request: Request,
    service: TheService,
    caller: TheCaller,
    after: ResumeAfter,
    wait: Annotated[bool, Query(description="Open the stream even if the subscription does not exist yet.")] = False,
) -> MatchStream:
    """Server-sent events: the subscription's match messages. With `history` they have ids, and can be resumed."""
    caller.check_key(owner, name)
    found = await (service.subscription(owner, name) if wait else find_subscription(service, owner, name))
    status = None if wait else Status(state="active")
    is_resumable = found is not None and found.request.history is not None
    return MatchStream(request, owner, name, after=after, status=status, is_resumable=is_resumable)


@router.get("/matches", response_class=MatchStream, status_code=200)
async def stream_owners_matches(
    request: Request, caller: TheCaller, after: ResumeAfter, owner: Owner = None
) -> MatchStream:
    """Server-sent events: the match messages of all of an owner's subscriptions."""
    owner = caller.scope(owner)
    if owner is None and after is not None:
        raise Refused("each owner has ids of its own: to resume a stream, name one with ?owner=")
    return MatchStream(request, owner, None, after=after, is_resumable=True)
