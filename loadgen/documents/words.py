"""Filler text."""

from itertools import accumulate
from random import Random

_TEXT = """
the of and to in for on with from by at after over new more first last open closed market price order report city
river harbour bridge council storm rain winter summer morning night train road field garden house school market
copper silver timber cotton coffee grain salt glass paper stone engine signal cable ledger parcel cargo vessel
north south east west early late quiet heavy light narrow broad steady sudden local foreign annual common rare
rises falls opens closes sells buys ships holds warns plans delays repairs agrees refuses counts measures
"""
WORDS = list(dict.fromkeys(_TEXT.split()))
_ZIPF = list(accumulate(1 / rank for rank in range(1, len(WORDS) + 1)))


def phrase(random: Random, fewest: int, most: int) -> str:
    return " ".join(random.choices(WORDS, cum_weights=_ZIPF, k=random.randint(fewest, most)))


def date(random: Random) -> str:
    return f"{random.randint(2020, 2026)}-{random.randint(1, 12):02}-{random.randint(1, 28):02}"
