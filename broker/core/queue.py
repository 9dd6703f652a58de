"""The matches that wait for one destination. Lanes take turns, and each subscription's matches keep their order.

A parcel is one document's matches, by subscription. Where a subscription is in two parcels, the later points to the
earlier. When the later one's turn comes first, the earlier match is taken out of its parcel and sent ahead, so nobody
waits for the rest of a large fan-out.

    lane A   [ s1 s2 ... s99999 w ]      B's turn sends w's match from A, then its own
    lane B   [ w ]──────────────┘
"""

from collections import OrderedDict, deque
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice

from broker.core.destination import Destination
from broker.core.work import Delivery, settle
from broker.matching.results import Shares
from broker.protocol.matches import Message

TURN_MESSAGES = 64


class _Parcel:
    __slots__ = ("begun", "delivery", "earlier", "is_counted", "keys", "shares")

    def __init__(self, delivery: Delivery, shares: Shares, is_counted: bool, earlier: dict[str, "_Parcel"]) -> None:
        self.delivery = delivery
        self.shares = shares
        """Those still to send."""
        self.keys = deque(shares)
        self.is_counted = is_counted
        self.earlier = earlier
        self.begun: dict[str, Iterator[Message]] = {}
        """The rest of a match with one message for each node."""


class Queue:
    def __init__(self, destination: Destination, count: Callable[[list[Message]], None]) -> None:
        self._destination = destination
        self._count = count
        self._lanes: OrderedDict[str, deque[_Parcel]] = OrderedDict()
        self._latest: dict[str, _Parcel] = {}
        """For each subscription with a match waiting."""
        self._unconfirmed = 0
        self._messages: list[Message] = []
        """The batch being put together, and the deliveries that have a part in it."""
        self._deliveries: list[Delivery] = []
        self._counted: list[Message] = []
        self._is_sending = False

    def add(self, delivery: Delivery, shares: Shares, *, is_counted: bool = True) -> None:
        """Takes `shares` over. A match that goes to several destinations is counted at one."""
        delivery.unsettled += 1
        if not self._lanes and self._add_to_batch(delivery, shares, is_counted):
            return
        earlier = {key: self._latest[key] for key in shares.keys() & self._latest.keys()}
        parcel = _Parcel(delivery, shares, is_counted, earlier)
        self._latest.update(dict.fromkeys(shares, parcel))
        self._lanes.setdefault(delivery.lane, deque()).append(parcel)

    def send(self) -> None:
        """As much as the destination has room for."""
        if self._is_sending:
            return
        self._is_sending = True
        try:
            self._send_batch()
            while self._lanes and self._unconfirmed < self._destination.window:
                while self._lanes and len(self._messages) < TURN_MESSAGES:
                    self._take_turn()
                self._send_batch()
        finally:
            self._is_sending = False

    def flush(self, key: str, *, drop: bool) -> None:
        """Send a subscription's waiting matches now, whatever the window, or else drop them."""
        if latest := self._latest.get(key):
            for parcel in _chain(latest, key):
                self._take(parcel, key, 0 if drop else None)
            self._send_batch()

    def _add_to_batch(self, delivery: Delivery, shares: Shares, is_counted: bool) -> bool:
        """The short way, for when nothing waits."""
        if self._is_sending or self._unconfirmed + len(self._messages) + len(shares) > self._destination.window:
            return False
        envelope = delivery.envelope
        messages = [Message(key, one.options, envelope, one.outcome) for key, one in shares.items() if not one.nodes]
        if len(messages) < len(shares):
            return False
        self._messages += messages
        self._deliveries.append(delivery)
        if is_counted:
            self._counted += messages
        return True

    def _take_turn(self) -> None:
        lane, parcels = self._lanes.popitem(last=False)
        while parcels and len(self._messages) < TURN_MESSAGES:
            parcel = parcels[0]
            if not parcel.keys:
                self._deliveries.append(parcels.popleft().delivery)
            elif (key := parcel.keys[0]) not in parcel.shares:
                parcel.keys.popleft()
            else:
                for one in _chain(parcel, key) if key in parcel.earlier else (parcel,):
                    if not self._take(one, key, TURN_MESSAGES):
                        break
        while parcels and not parcels[0].shares:
            self._deliveries.append(parcels.popleft().delivery)
        if parcels:
            self._lanes[lane] = parcels

    def _take(self, parcel: _Parcel, key: str, most: int | None) -> bool:
        """Put up to `most` messages of one match in the batch, and say whether that ends it. 0 drops it."""
        share, delivery = parcel.shares[key], parcel.delivery
        if share.nodes:
            rest = parcel.begun.pop(key, None) or share.each(key, delivery.envelope)
            messages = list(islice(rest, most))
        else:
            messages = [] if most == 0 else [Message(key, share.options, delivery.envelope, share.outcome)]
        self._messages += messages
        if parcel.is_counted:
            self._counted += messages
        if not self._deliveries or self._deliveries[-1] is not delivery:
            delivery.unsettled += 1
            self._deliveries.append(delivery)
        if share.nodes and most and len(messages) == most:
            parcel.begun[key] = rest
            return False
        del parcel.shares[key]
        parcel.earlier.pop(key, None)
        if self._latest[key] is parcel:
            del self._latest[key]
        return True

    def _send_batch(self) -> None:
        messages, deliveries, counted = self._messages, self._deliveries, self._counted
        if not deliveries:
            return
        self._messages, self._deliveries, self._counted = [], [], []
        if not messages:
            settle(deliveries)
            return
        self._count(counted)
        self._unconfirmed += len(messages)
        self._destination.send(messages, partial(self._confirm, len(messages), deliveries))

    def _confirm(self, messages: int, deliveries: list[Delivery]) -> None:
        self._unconfirmed -= messages
        settle(deliveries)
        if self._lanes:
            self.send()


def _chain(latest: _Parcel, key: str) -> list[_Parcel]:
    """The parcels up to this one that still hold a match of the subscription, oldest first."""
    parcels = [latest]
    while (earlier := parcels[-1].earlier.get(key)) and key in earlier.shares:
        parcels.append(earlier)
    return parcels[::-1]
