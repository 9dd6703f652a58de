"""The six queries of Table 3 in Wang, Feng and Shen, "Efficient XPath Evaluation", on data of the same shapes.

Each record is archived as a document of its own, inside its ancestors, so that the paper's paths apply as they stand.
"""

from collections.abc import Iterator
from random import Random

from lxml import etree

from loadgen.benchmarks.archive import Collection
from loadgen.benchmarks.run import Run
from loadgen.documents.auctions import auctions
from loadgen.documents.words import WORDS, date, phrase
from loadgen.results import Cell, Figure, Result, Table

_BIBLIOGRAPHY_QUERIES = (
    '//title[text()="On views and XML"]',
    '//article[./author[text()="Dan Suciu"]][./author[text()="Tan"]]',
    '/*//inproceedings/author[text()="Peter Buneman"]/following-sibling::author',
)
_AUCTION_QUERIES = (
    '//namerica/*/payment[text()="Cash"]',
    '//*/open_auction[./bidder/personref[@person="person0"]][./bidder/personref[@person="person23"]]',
    '//closed_auctions/closed_auction/buyer[@person="person11"]/following-sibling::buyer',
)
_SOUGHT_AUTHORS = ("Dan Suciu", "Tan", "Peter Buneman")
_RECORDS = "/site/regions/*/* | /site/*[not(self::regions)]/*"


def archive_paper(run: Run) -> Result:
    bibliography = Collection(run.scratch / "bibliography.db", _BIBLIOGRAPHY_QUERIES)
    count = run.count(30_000, 200)
    bibliography.add(_publications(count, run.seed), count)
    site = Collection(run.scratch / "auctions.db", _AUCTION_QUERIES)
    site.add(_auction_records(run.count(30_000_000, 150_000), run.seed))
    rows: list[list[Cell]] = []
    for collection in (bibliography, site):
        for xpath in collection.queries:
            seconds, matches = collection.search_seconds(xpath), len(collection.answers[xpath])
            rows.append([f"Q{len(rows) + 1}", xpath, matches, seconds * 1000, collection.parsing / seconds])
    return Result(
        [
            Figure(f"An `add` of {name}", collection.adding / collection.parsing, "parses", at_most=25, detail=True)
            for name, collection in (("a bibliography record", bibliography), ("an auction record", site))
        ],
        [Table("", ["", "Query", "Matches", "ms", "Times faster than re-parsing"], rows)],
        notes=[
            f"Q1 to Q3 run on {_described(bibliography)} shaped like DBLP's, and Q4 to Q6 on {_described(site)} shaped "
            "like XMark's. All are answered by the index alone. Q6 is the paper's false alarm, and must find nothing."
        ],
    )


def _described(collection: Collection) -> str:
    return f"{collection.documents:,} generated records of {collection.xml_bytes // collection.documents:,} bytes"


def _publications(count: int, seed: int) -> Iterator[bytes]:
    """One in a hundred has some of the authors that the queries seek, and one has the title."""
    random = Random(seed)
    for number in range(count):
        kind, venue = random.choice((("article", "journal"), ("inproceedings", "booktitle")))
        authors = [" ".join(random.choices(WORDS, k=2)).title() for _ in range(random.randint(1, 5))]
        if random.random() < 0.01:
            authors += random.sample(_SOUGHT_AUTHORS, random.randint(1, 2))
            random.shuffle(authors)
        page = random.randint(1, 900)
        fields = [
            *(("author", author) for author in authors),
            ("title", "On views and XML" if number == count // 2 else phrase(random, 4, 12).capitalize()),
            ("pages", f"{page}-{page + random.randint(1, 30)}"),
            ("year", random.randint(1970, 2004)),
            (venue, random.choice(WORDS).upper()),
            *((name, f"db/{name}/{number}.html") for name in ("ee", "crossref", "url") if random.random() < 0.7),
        ]
        content = "".join(f"<{name}>{value}</{name}>\n" for name, value in fields)
        yield f'<dblp><{kind} mdate="{date(random)}" key="{kind}/{number}">\n{content}</{kind}></dblp>'.encode()


def _plant_sought_people(site: etree._Element) -> None:
    """Left to chance, Q5 would find nothing and Q6 would have no false alarm to avoid."""
    for auction in site.findall("open_auctions/open_auction/bidder[2]/..")[::100]:
        for bidder, person in zip(auction.iterfind("bidder/personref"), ("person23", "person0"), strict=False):
            bidder.set("person", person)
    for buyer in site.findall("closed_auctions/closed_auction/buyer")[::100]:
        buyer.set("person", "person11")


def _auction_records(size: int, seed: int) -> Iterator[bytes]:
    site = etree.fromstring(b"".join(auctions(size, seed)))
    _plant_sought_people(site)
    for record in site.xpath(_RECORDS):
        xml = etree.tostring(record, encoding="unicode", with_tail=False)
        for ancestor in record.iterancestors():
            xml = f"<{ancestor.tag}>{xml}</{ancestor.tag}>"
        yield xml.encode()
