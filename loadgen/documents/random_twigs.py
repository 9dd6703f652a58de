"""The random data set of Batal and Labrinidis, "QuickStack", section 7.2.1. 300,000 records are the paper's.

The shares are those that give the element counts of its Table 8.
"""

from collections.abc import Iterator
from random import Random

RECORD_BYTES = 72
_BRANCHES = [(f"<{name}><x/><x{name}/></{name}>", share) for name, share in (("b", 0.6), ("c", 0.3), ("d", 0.05))]
_THE_ONLY_E = "<a><b><x/><xb/></b><e><x/><xe/></e></a>"


def random_twigs(records: int, seed: int) -> Iterator[bytes]:
    random = Random(seed)
    with_e = random.randrange(records)
    yield b"<root>\n"
    for number in range(records):
        parts = ["<r><s/>" if random.random() < 0.6 else "<r>"]
        for _ in range(random.randint(1, 3)):
            parts += ["<a>", *(branch for branch, share in _BRANCHES if random.random() < share), "</a>"]
        if number == with_e:
            parts.append(_THE_ONLY_E)
        yield "".join([*parts, "</r>\n"]).encode()
    yield b"</root>\n"
