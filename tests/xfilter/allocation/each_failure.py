"""Repeats one operation, failing its first allocation, then its second, and so on. Prints how many there were.

It runs in a process that has preloaded `failing_new.cpp`.
"""

import ctypes
import sys
from itertools import count

from xfilter import Filter

DOCUMENT = """<feed xmlns:n="urn:n"><title>Caf&#233; storm</title>{}<n:end at="2026-03-03T09:30:00Z"/></feed>""".format(
    "".join(f'<item n="{n}"><title>Port {n}</title><price>{n}.5</price><tag>a</tag></item>' for n in range(12))
).encode()
QUERIES = [
    "/feed/item/title",
    "//item[price > 3 and price < 7]/@n",
    "//item[tag = 'a' and @n = 2 or starts-with(title, 'Port 1')]",
    "//item[not(void)][2]/following-sibling::item[last()]",
    "//title[contains-word(., 'CAFÉ')] | //price[ancestor::item/@n = 4]",
    "//item[contains(translate(title, 'P', 'p'), 'port 3')][matches(title, '^port', 'i')]",
    "//item[@n = //price/floor(.)][xs:decimal(price) * 3 = (4.5, 7.5)]/string(@n)",
    "//*[xs:dateTime(@at) > xs:dateTime('2026-01-01T00:00:00Z')]/namespace::n",
    "//item[title > '2026-03-03' or 1 < price < 5]",
    "count(distinct-values(//item/tokenize(title, ' '))) > 1 + 1",
]
LEFT = ctypes.c_long.in_dll(ctypes.CDLL(None), "allocations_left")


def add(subscriptions):
    for xpath in QUERIES:
        if xpath not in subscriptions:
            subscriptions.add(xpath, xpath, fields={"first": "lower-case(*[1])"} if "price" in xpath else None)
    return len(subscriptions)


def remove(subscriptions):
    for xpath in QUERIES:
        if xpath in subscriptions:
            subscriptions.remove(xpath)
    return len(subscriptions)


def select(subscriptions):
    return subscriptions.select(DOCUMENT)


def stream(subscriptions):
    chunks = (DOCUMENT[start : start + 200] for start in range(0, len(DOCUMENT), 200))
    return sorted(map(repr, subscriptions.stream(chunks)))


def fall_back(subscriptions):
    """An internal subset leaves the document to libxml2."""
    return subscriptions.count(b"<!DOCTYPE feed [<!ENTITY e 'x'>]>" + DOCUMENT)


def explain(subscriptions):
    return [str(subscriptions.explain(xpath)) for xpath in QUERIES[::2]]


def prepared(operation):
    subscriptions = Filter()
    if operation is not add:
        add(subscriptions)
    return subscriptions


def main(operation):
    expected, selected = operation(prepared(operation)), select(prepared(select))
    assert len(selected) == len(QUERIES)
    for number in count(1):
        subscriptions = prepared(operation)
        LEFT.value = number
        try:
            found = operation(subscriptions)
        except MemoryError:
            found = operation(subscriptions)
        spare, LEFT.value = LEFT.value, 0
        assert found == expected, number
        add(subscriptions)
        assert select(subscriptions) == selected, number
        remove(subscriptions)
        assert not any(subscriptions._matcher.census().values()), number
        if spare:
            return number - 1


if __name__ == "__main__":
    print(main(globals()[sys.argv[1]]))
