"""Look up and list subscriptions, on a connection of its own so that a slow search delays no write."""

import asyncio

from pydantic import ValidationError

from broker.core.activity import Activity
from broker.errors import Unavailable
from broker.protocol.fields import describe
from broker.protocol.messages import Listing, ListRequest, Page, Status, SubscriptionInfo
from broker.protocol.topics import Topics
from broker.settings import Settings
from broker.store import Store
from broker.store.records import Row

LISTING_ROWS = 200
LISTED_QUERY_CHARACTERS = 2000


class Directory:
    def __init__(self, settings: Settings, activity: Activity) -> None:
        self.store = Store(settings.store_url)
        self._topics = Topics(settings.prefix)
        self._activity = activity

    async def get(self, key: str) -> SubscriptionInfo | None:
        row = await asyncio.to_thread(self.store.get, key)
        return None if row is None else self._describe(row)

    async def page(self, owner: str | None, search: str, state: str | None, after: str, limit: int) -> Page:
        rows, total = await asyncio.to_thread(self.store.page, owner, search, state, after, limit + 1)
        following = rows[limit - 1].key if len(rows) > limit else None
        return Page(items=[self._describe(row) for row in rows[:limit]], total=total, next=following)

    async def answer(self, owner: str, payload: bytes) -> bytes:
        """The answer to a message on an owner's topic, or on the topic above all owners."""
        try:
            request = ListRequest.model_validate_json(payload)
            page = await self.page(owner or None, "", None, request.after, LISTING_ROWS)
        except ValidationError as error:
            reason = f"a subscription's topic is {self._topics.requests('<owner>/<name>')}"
            return Status.rejected(f"{reason}; as a listing: {describe(error, ListRequest)}").encode()
        except Unavailable as error:
            return Status.rejected(error).encode()
        for item in page.items:
            if len(item.request.xpath) > LISTED_QUERY_CHARACTERS:
                item.request = item.request.model_copy(
                    update={"xpath": f"{item.request.xpath[:LISTED_QUERY_CHARACTERS]}…"}
                )
        return Listing(token=request.token, **dict(page)).model_dump_json().encode()

    def _describe(self, row: Row) -> SubscriptionInfo:
        owner, _, name = row.key.partition("/")
        return SubscriptionInfo(
            owner=owner,
            name=name,
            request=row.request,
            state="active" if row.state == "active" else "quarantined",
            error=row.error,
            created=row.created,
            expires=row.expires,
            **self._activity.usage(row.key)._asdict(),
        )
