"""The bookstores data set of Batal and Labrinidis, "QuickStack", section 7.1.1. A thousand stores are the paper's."""

from collections.abc import Iterator
from random import Random

STATES = ("PA", "MA", "NY", "CA", "TX", "OH", "WA")
MEAN_BOOKS = 150
STORE_BYTES = 148_000


def bookstores(stores: int, seed: int) -> Iterator[bytes]:
    random = Random(seed)
    books = 0
    yield b"<bookstores>\n"
    for number in range(1, stores + 1):
        parts = [f'<bookstore state="{random.choice(STATES)}"><name>store{number}</name><num>{number}</num>\n']
        for _ in range(random.randint(50, 250)):
            books += 1
            parts.append(f"<book><title>book{books}</title><price>{random.randint(10, 100)}</price>")
            parts.extend(
                f"<chapter><title>chapter{chapter}</title><num_of_pages>{pages}</num_of_pages></chapter>"
                for chapter, pages in enumerate(random.choices(range(5, 60), k=random.randint(5, 20)), 1)
            )
            parts.append("</book>\n")
        parts.append("</bookstore>\n")
        yield "".join(parts).encode()
    yield b"</bookstores>\n"
