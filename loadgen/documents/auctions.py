"""An auction site with the element structure, and roughly the proportions, of the XMark benchmark's."""

from collections.abc import Callable, Iterator
from random import Random

from loadgen.documents.words import date, phrase

# How many of each record one unit of size holds.
_REGIONS = {"africa": 5, "asia": 20, "australia": 22, "europe": 60, "namerica": 100, "samerica": 10}
_CATEGORIES, _PEOPLE, _OPEN, _CLOSED = 10, 255, 120, 97
_UNIT_BYTES = 900_000
_COUNTRIES = ("United States", "Brazil", "Germany", "Japan", "Kenya", "Australia")


def auctions(size: int, seed: int) -> Iterator[bytes]:
    """One document of about `size` bytes."""
    return (part.encode() for part in _Site(Random(seed), size / _UNIT_BYTES).parts())


def _element(name: str, content: object) -> str:
    return f"<{name}>{content}</{name}>\n"


class _Site:
    def __init__(self, random: Random, units: float) -> None:
        self.random = random
        self.units = units
        self.serials: dict[str, int] = {}

    def parts(self) -> Iterator[str]:
        yield "<site>\n<regions>\n"
        for region, items in _REGIONS.items():
            yield from self.section(region, items, self.item)
        yield "</regions>\n"
        yield from self.section("categories", _CATEGORIES, self.category)
        yield from self.section("people", _PEOPLE, self.person)
        yield from self.section("open_auctions", _OPEN, self.open_auction)
        yield from self.section("closed_auctions", _CLOSED, self.closed_auction)
        yield "</site>\n"

    def scaled(self, in_unit: int) -> int:
        return max(1, round(in_unit * self.units))

    def section(self, name: str, in_unit: int, record: Callable[[], str]) -> Iterator[str]:
        yield f"<{name}>\n"
        for _ in range(self.scaled(in_unit)):
            yield record()
        yield f"</{name}>\n"

    def record(self, name: str, *children: str) -> str:
        serial = self.serials[name] = self.serials.get(name, -1) + 1
        return f'<{name} id="{name}{serial}">\n{"".join(children)}</{name}>\n'

    def reference(self, name: str, kind: str, in_unit: int) -> str:
        return f'<{name} {kind}="{kind}{self.random.randrange(self.scaled(in_unit))}"/>\n'

    def some(self, fewest: int, most: int, make: Callable[[], str]) -> str:
        return "".join(make() for _ in range(self.random.randint(fewest, most)))

    def words(self, name: str, fewest: int = 1, most: int = 3) -> str:
        return _element(name, phrase(self.random, fewest, most))

    def money(self, name: str) -> str:
        return _element(name, f"{self.random.expovariate(1 / 100):.2f}")

    def quantity(self) -> str:
        return _element("quantity", self.random.choices((1, 2, 3), (90, 8, 2))[0])

    def text(self) -> str:
        def marked() -> str:
            return self.words(self.random.choice(("bold", "emph", "keyword")), 1, 6) + phrase(self.random, 10, 70)

        return _element("text", phrase(self.random, 10, 70) + self.some(0, 3, marked))

    def prose(self, depth: int = 0) -> str:
        if depth == 2 or self.random.random() > 0.28 / (depth + 1):
            return self.text()
        return _element("parlist", self.some(2, 4, lambda: _element("listitem", self.prose(depth + 1))))

    def mail(self) -> str:
        return _element(
            "mail", self.words("from") + self.words("to") + _element("date", date(self.random)) + self.text()
        )

    def item(self) -> str:
        return self.record(
            "item",
            _element("location", self.random.choice(_COUNTRIES)),
            self.quantity(),
            self.words("name"),
            _element("payment", self.random.choice(("Creditcard", "Money order", "Cash", "Personal Check"))),
            _element("description", self.prose()),
            self.words("shipping", 3, 8),
            self.some(1, 6, lambda: self.reference("incategory", "category", _CATEGORIES)),
            _element("mailbox", self.some(0, 2, self.mail)),
        )

    def category(self) -> str:
        return self.record("category", self.words("name"), _element("description", self.prose()))

    def person(self) -> str:
        address = self.words("street") + self.words("city") + _element("country", self.random.choice(_COUNTRIES))
        interests = self.some(0, 5, lambda: self.reference("interest", "category", _CATEGORIES))
        optional = (
            _element("phone", self.random.randrange(10**9, 10**10)),
            _element("address", address),
            _element("profile", interests + _element("age", self.random.randint(18, 80))),
            _element("watches", self.some(1, 7, lambda: self.reference("watch", "open_auction", _OPEN))),
        )
        return self.record(
            "person",
            self.words("name", 2, 2),
            _element("emailaddress", f"mailto:{phrase(self.random, 1, 1)}@example.org"),
            *(part for part in optional if self.random.random() < 0.5),
        )

    def annotation(self) -> str:
        author = self.reference("author", "person", _PEOPLE)
        happiness = _element("happiness", self.random.randint(1, 10))
        return _element("annotation", author + _element("description", self.prose()) + happiness)

    def bidder(self) -> str:
        person = self.reference("personref", "person", _PEOPLE)
        return _element("bidder", _element("date", date(self.random)) + person + self.money("increase"))

    def sale(self) -> str:
        item = self.reference("itemref", "item", sum(_REGIONS.values()))
        kind = _element("type", self.random.choice(("Regular", "Featured")))
        return item + self.reference("seller", "person", _PEOPLE) + self.annotation() + self.quantity() + kind

    def open_auction(self) -> str:
        interval = _element("interval", _element("start", date(self.random)) + _element("end", date(self.random)))
        bids = self.some(0, 12, self.bidder)
        return self.record("open_auction", self.money("initial"), bids, self.money("current"), self.sale(), interval)

    def closed_auction(self) -> str:
        buyer = self.reference("buyer", "person", _PEOPLE)
        return _element("closed_auction", buyer + self.money("price") + self.sale())
