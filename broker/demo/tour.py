"""The demo's script. Everything it prints came back from the broker."""

import asyncio
from importlib import resources
from typing import NamedTuple

from rich.console import Console
from rich.text import Text

from broker.client import Client
from broker.errors import Unavailable
from broker.launch import Launched
from broker.protocol.matches import Match

OWNER = "demo"
PATIENCE_SECONDS = 60
REPEAT_SECONDS = 3


class Example(NamedTuple):
    name: str
    xpath: str
    feed: str
    file: str
    """The one document that it matches."""


NAMESPACES = {"cap": "urn:oasis:names:tc:emergency:cap:1.2"}
EXAMPLES = [
    Example("storms", "/rss/channel/item[contains(title, 'storm')]/title", "news/coast", "news.xml"),
    Example("extreme", "/cap:alert/cap:info[cap:severity = 'Extreme']/cap:headline", "alerts/coast", "alert.xml"),
    Example("bargains", "//book[price < 30 and not(sold-out)]/title", "shop/books", "books.xml"),
    Example("big-orders", "/order[sum(line/amount) > 1000]/@id", "shop/orders", "order.xml"),
]


async def give_tour(launched: Launched, *, stay: bool) -> None:
    console = Console(highlight=False, markup=False, soft_wrap=True)
    url = str(launched.service.address)
    console.print(f"The service is running, with its embedded broker at {url}")
    async with Client(url, owner=OWNER) as client:
        console.print("\nSubscriptions", style="bold")
        for example in EXAMPLES:
            await client.subscribe(
                example.name, example.xpath, namespaces=NAMESPACES if "cap:" in example.xpath else None
            )
            console.print(Text.assemble((f"  {OWNER}/{example.name:<12}", "cyan"), example.xpath))
        console.print("\nDocuments and their matches", style="bold")
        for example in EXAMPLES:
            await client.publish(example.feed, _document(example))
            console.print(f"  {example.file}, published to xfilter/in/{example.feed}")
            _show(console, await _next_match(client))
    if not stay:
        console.print("\nNext: `xfilter demo --stay` keeps this running, with a console in the browser.")
        return
    console.print(f"\nready {url} {launched.http_url or ''}".rstrip(), style="bold")
    console.print(f"A document goes in every {REPEAT_SECONDS} seconds. Ctrl-C stops. Try, in another terminal:")
    console.print(f"  xfilter subscribe titles //title --format text --broker {url}")
    while True:
        for example in EXAMPLES:
            await asyncio.sleep(REPEAT_SECONDS)
            await launched.service.publish(example.feed, _document(example))


def _document(example: Example) -> bytes:
    return (resources.files("broker.demo") / "documents" / example.file).read_bytes()


async def _next_match(client: Client) -> Match:
    try:
        return await asyncio.wait_for(anext(client), PATIENCE_SECONDS)
    except TimeoutError:
        raise Unavailable(f"no match came back in {PATIENCE_SECONDS} s") from None


def _show(console: Console, match: Match) -> None:
    for node in match.nodes:
        line = Text.assemble(
            (f"    {match.subscription:<17}", "cyan"), (node.text, "green"), (f"  (line {node.line})", "dim")
        )
        console.print(line)
