"""Order messages of about 2 KB, with eight routing fields of twenty values each."""

from collections.abc import Iterator
from random import Random

from loadgen.documents.words import date, phrase

FIELDS = {
    name: [f"{name[0]}{number}" for number in range(20)]
    for name in ("region", "side", "desk", "venue", "currency", "trader", "account", "book")
}
MAX_QUANTITY = 1000
SKUS = 100_000


def orders(count: int, seed: int) -> Iterator[bytes]:
    """Distinct documents: the `id` of each is its seed and its number."""
    random = Random(seed)
    for number in range(count):
        fields = "".join(f"  <{name}>{random.choice(values)}</{name}>\n" for name, values in FIELDS.items())
        lines = "".join(_line(random, position) for position in range(1, random.randint(8, 10) + 1))
        yield (
            f'<order id="o{seed}-{number}" placed="{date(random)}">\n{fields}'
            f"  <qty>{random.randint(1, MAX_QUANTITY)}</qty>\n"
            f'  <customer id="c{random.randrange(100_000)}"><name>{phrase(random, 2, 3)}</name></customer>\n'
            f"  <lines>\n{lines}  </lines>\n</order>\n"
        ).encode()


def _line(random: Random, position: int) -> str:
    return (
        f'    <line n="{position}"><sku>s{random.randrange(SKUS)}</sku><units>{random.randint(1, 50)}</units>'
        f"<price>{random.uniform(1, 500):.2f}</price><due>{date(random)}</due>"
        f"<note>{phrase(random, 10, 20)}</note></line>\n"
    )
