"""Queries for the generated documents: fixed forms with random constants."""

from collections.abc import Iterator
from itertools import cycle, islice
from random import Random

from loadgen.documents.bookstores import MEAN_BOOKS, STATES
from loadgen.documents.orders import FIELDS, MAX_QUANTITY

# The forms of Tables 2 and 11 in Batal and Labrinidis, "QuickStack".
BOOKSTORE_PATHS = (
    "/*/bookstore[num = {store}]/book/price",
    "//bookstore[num > {store} and num < {later_store}]/book/chapter/title",
    "//bookstore[num = {store} or num = {other_store}]/book/chapter/num_of_pages",
    "//bookstore[num = {store}]/book[price >= {price} and price <= {higher_price}]/chapter/title",
    "//bookstore/book[title = 'book{book}']/chapter/title",
    "//bookstore[@state = '{state}']/book[price < {price}]/chapter[title = 'chapter{chapter}']/num_of_pages",
)
BOOKSTORE_PLAIN_PATH = "//bookstore/book/{leaf}"
BOOKSTORE_TWIGS = (
    "/*/bookstore[@state = '{state}'][book[price = {price}]]/book[price = {other_price}]",
    "//bookstore[book[title = 'book{book}']]/book[price = {price}]/chapter/title",
    "//bookstore[book[title = 'book{book}']][book[title = 'book{later_book}']]/book/title",
)
BOOKSTORE_FORMS = (*BOOKSTORE_PATHS, BOOKSTORE_PLAIN_PATH, *BOOKSTORE_TWIGS)


def bookstore_queries(count: int, stores: int, seed: int, forms: tuple[str, ...] = BOOKSTORE_FORMS) -> Iterator[str]:
    random = Random(seed)
    for form in islice(cycle(forms), count):
        store, book, price = random.randint(1, stores), random.randint(1, stores * MEAN_BOOKS), random.randint(11, 90)
        yield form.format(
            store=store,
            later_store=store + 5,
            other_store=random.randint(1, stores),
            book=book,
            later_book=book + 10,
            price=price,
            higher_price=price + 10,
            other_price=random.randint(10, 100),
            state=random.choice(STATES),
            chapter=random.randint(1, 20),
            leaf=random.choice(("title", "price", "chapter/title", "chapter/num_of_pages")),
        )


def conjunctions(count: int, seed: int, fields: int = 3) -> Iterator[str]:
    """Some of the eight fields of an order, in any order, and a least quantity. Each test alone is common."""
    random = Random(seed)
    names = list(FIELDS)
    for _ in range(count):
        tests = " and ".join(f"{name} = '{random.choice(FIELDS[name])}'" for name in random.sample(names, fields))
        yield f"/order[{tests} and qty > {random.randrange(MAX_QUANTITY)}]"


def stock_query(sku: str) -> str:
    return f"//item[sku = '{sku}' and not(void)][ancestor::log[@live]]/qty"
