from array import array

from lxml import etree

from xfilter.index.subscriptions import Index
from xfilter.routing import TwigNode

class Prepared:
    ends: array[int]
    parents: array[int]
    def __init__(self, index: Index, root: etree._Element) -> None: ...
    def twig(self, id: str) -> list[TwigNode]: ...
    def evaluate(self, id: str) -> tuple[int, int, float]: ...
