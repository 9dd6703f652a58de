"""Which codecs read a document: those that its declared encoding stands for, or in lenient mode a guess."""

import codecs
import re
from functools import partial

from xfilter.document.labels import WEB_WESTERN

UTF_8 = "utf-8"
ASCII = "ascii"
WESTERN = "cp1252"
_WESTERN_OR_UTF_8 = "cp1252 or utf-8"

# Bytes that the declared encoding refuses are read by these in turn. The last is the WHATWG's reading of the label.
_SUPERSETS = {
    ASCII: (UTF_8, _WESTERN_OR_UTF_8),
    "big5": ("cp950", "big5hkscs"),
    "euc_jp": ("euc_jis_2004",),
    "euc_kr": ("cp949",),
    "gbk": ("gb18030",),
    "shift_jis": ("cp932",),
}
_OTHER_SCRIPTS = [
    "cp1251",
    "koi8_r",
    "cp1253",
    "cp1255",
    "cp1256",
    "cp874",
    "gb18030",
    "cp950",
    "cp932",
    "euc_jp",
    "cp949",
]

_ASCII_BYTES = bytes(range(128))
_DAMAGED_UTF_8 = re.compile(rb"[\xfe\xff\x81\x8d\x8f\x90\x9d]|[\xc0-\xf7][\x80-\xbf]+|\xc3(?![A-Z])")
_WORD_IN_ANOTHER_SCRIPT = re.compile(rb"(?:[\x81-\xfe][\x40-\x7e\x80-\xfe]){4,}|[\x80-\xff]{4,}")
_ENOUGH_LETTERS = 400
_ENOUGH_BYTES = 16 * 1024
_LARGEST_SAMPLE = 256 * 1024


class _MixedDecoder(codecs.BufferedIncrementalDecoder):
    """Windows-1252, but for what is plainly UTF-8: a feed's entries often come from several sources."""

    # Western letters, punctuation and emoji. Other sequences, such as an accented capital before a quote, are chance.
    _UTF_8 = re.compile(rb"([\xc2\xc3][\x80-\xbf]|\xe2[\x80-\x84][\x80-\xbf]|\xf0\x9f[\x80-\xbf]{2})")
    _CUT = re.compile(rb"(?:[\xc2\xc3]|\xe2[\x80-\x84]?|\xf0(?:\x9f[\x80-\xbf]?)?)\Z")

    def _buffer_decode(self, data: bytes, errors: str, final: bool) -> tuple[str, int]:  # type: ignore[override]
        cut = None if final else self._CUT.search(data, max(0, len(data) - 3))
        end = cut.start() if cut else len(data)
        runs = self._UTF_8.split(data[:end])
        return "".join(run.decode(UTF_8 if index % 2 else WEB_WESTERN, errors) for index, run in enumerate(runs)), end


def _euro_or(handler: str, error: UnicodeError) -> tuple[str | bytes, int]:
    """Windows has the euro sign at 0x80 in GBK, and Python's codecs do not."""
    assert isinstance(error, UnicodeDecodeError)
    if error.object[error.start] == 0x80:
        return "€", error.start + 1
    return codecs.lookup_error(handler)(error)


codecs.register_error("xfilter-euro-or-strict", partial(_euro_or, "strict"))
codecs.register_error("xfilter-euro-or-replace", partial(_euro_or, "replace"))


def decoder(codec: str) -> codecs.IncrementalDecoder:
    errors = error_handler(codec, replacing=False)
    return _MixedDecoder() if codec == _WESTERN_OR_UTF_8 else codecs.getincrementaldecoder(codec)(errors)


def error_handler(codec: str, *, replacing: bool) -> str:
    handler = "replace" if replacing else "strict"
    return f"xfilter-euro-or-{handler}" if codec == "gb18030" else handler


def with_supersets(codec: str) -> tuple[str, ...]:
    return (codec, *_SUPERSETS.get(codec, ()))


def guess(sample: bytes, declared: str | None, last: bool) -> tuple[str, ...] | None:
    """The codecs to try in turn, from a sample that starts at the first byte outside ASCII. None asks for more.

    A declared encoding that reads the sample stands, so lenient mode changes no document that is accepted without it.
    Otherwise the test is UTF-8, which text in a legacy encoding is seldom by chance.
    """
    # Nothing that a reader could deliver is complete before the next '>', so waiting for it delays nothing.
    enough = last or len(sample) >= _ENOUGH_BYTES
    if not enough and b">" not in sample:
        return None
    text = codecs.utf_8_decode(sample, "replace", last)[0]
    invalid = text.count("\ufffd") - sample.count("\ufffd".encode())
    valid = len(text) - len(text.encode(ASCII, "ignore")) - invalid
    if declared is not None and declared != UTF_8:
        names = with_supersets(declared)
        return names if invalid or any(_reads(name, sample) for name in names) else (UTF_8,)
    if valid >= invalid or (declared == UTF_8 and _DAMAGED_UTF_8.sub(b"", sample).isascii()):
        return (UTF_8,)
    sample = sample[:_LARGEST_SAMPLE]
    # In the Latin script most accented letters stand among plain ones.
    if 2 * _non_ascii_count(_WORD_IN_ANOTHER_SCRIPT.sub(b"", sample)) > _non_ascii_count(sample):
        return (_WESTERN_OR_UTF_8,)
    if not enough and _non_ascii_count(sample) < _ENOUGH_LETTERS:
        return None
    return (_detect(sample),)


def _non_ascii_count(data: bytes) -> int:
    return len(data.translate(None, _ASCII_BYTES))


def _reads(codec: str, sample: bytes) -> bool:
    try:
        decoder(codec).decode(sample)
    except UnicodeError:
        return False
    return True


def _detect(sample: bytes) -> str:
    # Imported late: it takes longer to load than most documents take to read.
    from charset_normalizer import from_bytes

    # Markup would drown the evidence. Neither bracket is ever part of a longer character in these encodings.
    runs = [run.strip() for run in re.split(rb"[<>]", sample) if not run.isascii()]
    text = b" ".join(runs[:-1] if len(runs) > 1 and not sample.rstrip().endswith(b">") else runs)
    best = from_bytes(text, cp_isolation=[WESTERN, *_OTHER_SCRIPTS], preemptive_behaviour=False).best()
    return WESTERN if best is None else best.encoding
