from lxml import etree

from xfilter.archive.index.blocks import Postings
from xfilter.archive.sequences.shape import Shape
from xfilter.archive.sequences.symbols import Symbols

def encode(root: etree._Element, symbols: Symbols) -> tuple[bytes, Postings]: ...
def names_of(shape: Shape, symbols: Symbols) -> Postings: ...
