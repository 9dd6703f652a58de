"""The generators by name, each sized in bytes."""

from collections.abc import Callable, Iterable, Iterator
from random import Random

from loadgen.documents.auctions import auctions
from loadgen.documents.bookstores import STORE_BYTES, bookstores
from loadgen.documents.logs import stock_log
from loadgen.documents.orders import orders
from loadgen.documents.random_twigs import RECORD_BYTES, random_twigs
from loadgen.documents.recursive import ELEMENT_BYTES, recursive_trees

KINDS = {
    "orders": "Order messages of 2 KB, with eight routing fields",
    "bookstores": "The bookstores data set of the QuickStack paper",
    "random": "The random data set of the QuickStack paper",
    "auctions": "An auction site shaped like XMark's",
    "recursive": "Deep trees in which every name nests in every other",
    "log": "Small items under one root",
    "dtd": "Random instances of the DTD named by --dtd",
}


def generate(kind: str, count: int, size: int, depth: int, seed: int) -> Iterator[Iterable[bytes]]:
    """The chunks of each document, for the kinds that need no DTD."""
    if kind == "orders":
        return ([order] for order in orders(count, seed))
    writers: dict[str, Callable[[int], Iterable[bytes]]] = {
        "bookstores": lambda own: bookstores(max(1, round(size / STORE_BYTES)), own),
        "random": lambda own: random_twigs(max(1, size // RECORD_BYTES), own),
        "auctions": lambda own: auctions(size, own),
        "recursive": lambda own: recursive_trees(max(1, size // ELEMENT_BYTES), own, depth),
        "log": lambda own: stock_log(size, own),
    }
    random = Random(seed)
    return (writers[kind](random.getrandbits(64)) for _ in range(count))
