"""A stock log: any number of small items under one root."""

from collections.abc import Iterator
from random import Random

from loadgen.documents.words import phrase


def stock_log(size: int, seed: int, skus: int = 100_000) -> Iterator[bytes]:
    """About `size` bytes of items, whose `sku` is one of `skus` values. One in ten is void."""
    random = Random(seed)
    draw = random.random
    notes = [phrase(random, 4, 14) for _ in range(1000)]
    written = items = 0
    yield b'<log live="yes">\n'
    while written < size:
        chunk = "".join(
            f'<item id="{items + number}"><sku>s{int(draw() * skus)}</sku><qty>{int(draw() * 1000)}</qty>'
            f"<price>{draw() * 500:.2f}</price><note>{note}</note>{'<void/>' if draw() < 0.1 else ''}</item>\n"
            for number, note in enumerate(random.choices(notes, k=200))
        ).encode()
        items += 200
        written += len(chunk)
        yield chunk
    yield b"</log>\n"
