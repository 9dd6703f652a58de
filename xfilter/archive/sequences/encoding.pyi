from xfilter.archive.index.blocks import Postings
from xfilter.archive.sequences.shape import Shape
from xfilter.archive.sequences.symbols import Symbols
from xfilter.document.tape import Tape

def encode(tape: Tape, symbols: Symbols) -> tuple[bytes, Postings]: ...
def names_of(shape: Shape, symbols: Symbols) -> Postings: ...
