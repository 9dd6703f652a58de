"""From any encoding to UTF-8, chunk by chunk. The last chunk is fed with `last` set."""

import codecs
import re
from functools import lru_cache

from xfilter.document import encodings, refusals
from xfilter.document.encodings import UTF_8
from xfilter.document.labels import codec_for
from xfilter.document.repairs import Repair, note
from xfilter.document.textfile import marked_encoding

_BYTE_ORDER_MARK = codecs.BOM_UTF8
_EBCDIC_DECLARATION = "<?xm".encode("cp037")
_BLANK = re.compile(rb"(?:[ \t\r\n]+|\xef\xbb\xbf)*+")
_DECLARATION = re.compile(rb"""<\?xml(?:\s+(?:version|encoding|standalone)\s*=\s*(?:"[^"<>]*"|'[^'<>]*'))+\s*\?>""")
_ENCODING = re.compile(r"""encoding\s*=\s*["']([^"']*)""")
_VERSION_1_1 = re.compile(rb"""version\s*=\s*["']1\.1["']""")
_LONGEST_DECLARATION = 4096
_BLANKED = bytes(byte if byte in b"\r\n" else ord(" ") for byte in range(256))
_FIRST_NON_ASCII = re.compile(rb"[\x80-\xff]")
_CLEAN_START = re.compile(
    rb"""(?:\xef\xbb\xbf)?<(?:[^?\0]|\?xml version=.1\.0.(?: encoding=.(?:UTF|utf)-8.)?(?: standalone=.\w+.)? ?\?>)"""
    rb"""|<\?xml version=.1\.0. encoding=.([\w-]{1,40})["']"""
    rb"""|\xff\xfe<\0[^\0]|\xfe\xff\0<"""
)


def clean_as_utf_8(data: bytes) -> bytes | None:
    """A short cut past `Decoder` for a whole document that starts in a usual way and is in the encoding it shows."""
    start = _CLEAN_START.match(data)
    if start is None:
        return None
    label = start[1]
    if label is None and data[0] < 0xFE:
        return data
    codec = "utf-16" if label is None else _ascii_compatible_codec(label)
    if codec is None:
        return None
    try:
        return data.decode(codec).encode()
    except UnicodeError:
        return None


@lru_cache(maxsize=256)
def _ascii_compatible_codec(label: bytes) -> str | None:
    codec = codec_for(label.decode())
    return codec if codec and _is_ascii_compatible(codec) else None


class Transcoder:
    """Reads with the first codec, and turns to the next for good when that one refuses a byte."""

    def __init__(self, names: tuple[str, ...], lenient: bool, repairs: list[str] | None) -> None:
        self._names = names
        self._lenient = lenient
        self._repairs = repairs
        self._decoder = encodings.decoder(names[0])
        self.refused: str | None = None
        """The encoding in which the bytes after the last output are invalid."""

    def feed(self, data: bytes, last: bool) -> bytes:
        if self._names == (UTF_8,) and not self._lenient:
            return data  # the parser checks it
        pending, shift_state = self._decoder.getstate()
        try:
            text = self._decoder.decode(data, last)
            if self._names[0] == UTF_8 and self._decoder.errors == "strict":
                return (pending + data).removesuffix(self._decoder.getstate()[0])
            # UTF-7 can spell a lone surrogate, which the parser then refuses.
            return text.encode(UTF_8, "surrogatepass")
        except UnicodeDecodeError as error:
            data = pending + data
            self._decoder.setstate((b"", shift_state))
            valid_bytes = error.start
            if last and not data[valid_bytes:].strip(b"\0"):
                # A C program ends even UTF-16 with a single zero byte.
                return self.feed(data[:valid_bytes], last) + b"\0"
        except UnicodeError:
            # An escape sequence that goes on for too long. Only a final call says where it starts.
            self._decoder.setstate((b"", shift_state))
            return self.feed(pending + data, last=True)
        if len(self._names) > 1:
            note(self._repairs, Repair.SUPERSET_ENCODING)
            self._names = self._names[1:]
            self._decoder = encodings.decoder(self._names[0])
        elif self._lenient:
            note(self._repairs, Repair.INVALID_BYTES)
            self._decoder.errors = encodings.error_handler(self._names[0], replacing=True)
        else:
            self.refused = self._names[0].removeprefix("whatwg-").upper()
            return self._decoder.decode(data[:valid_bytes]).encode(UTF_8, "surrogatepass")
        return self.feed(data, last)


class Decoder:
    """Finds the encoding, by a byte-order mark, else the declaration, else (if lenient) the bytes themselves.

    The declaration comes out as spaces. So blank lines may stand before it, and lines and columns stay true.
    """

    def __init__(self, is_text: bool, lenient: bool, repairs: list[str] | None) -> None:
        self._lenient = lenient
        self._repairs = repairs
        self._step = self._read_declaration if is_text else self._read_mark
        self._held = b""
        self._declared: str | None = None
        self._after_blanks = False
        self.is_xml_1_1 = False
        self._transcoder = Transcoder((UTF_8,), lenient, repairs) if is_text else None

    @property
    def refused(self) -> str | None:
        return None if self._transcoder is None else self._transcoder.refused

    def feed(self, data: bytes, last: bool) -> bytes:
        if self._transcoder is not None:
            data = self._transcoder.feed(data, last)
        data, self._held = self._held + data, b""
        return self._step(data, last)

    def _read_mark(self, data: bytes, last: bool) -> bytes:
        if len(data) < 4 and b">" not in data and not last:
            return self._hold(data)
        self._step = self._read_declaration
        codec = _ebcdic_codec(data) if data.startswith(_EBCDIC_DECLARATION) else marked_encoding(data)
        if codec == "" and not last and len(data) < _LONGEST_DECLARATION:
            self._step = self._read_mark
            return self._hold(data)
        if codec:
            self._transcoder = Transcoder((codec,), self._lenient, self._repairs)
        return self.feed(data, last)

    def _read_declaration(self, data: bytes, last: bool) -> bytes:
        start = _BLANK.match(data).end()  # type: ignore[union-attr]
        blanks, data = data[:start].replace(_BYTE_ORDER_MARK, b""), data[start:]
        self._after_blanks |= bool(blanks)
        could_start = b"<?xml".startswith(data[:5]) or _BYTE_ORDER_MARK.startswith(data)
        if could_start and b">" not in data and len(data) < _LONGEST_DECLARATION and not last:
            return blanks + self._hold(data)
        label = None
        if declaration := _DECLARATION.match(data):
            blanks += declaration[0].translate(_BLANKED)
            data = data[declaration.end() :]
            label = _declared_label(declaration[0].decode("latin-1"))
            self.is_xml_1_1 = _VERSION_1_1.search(declaration[0]) is not None
            if self._after_blanks:
                note(self._repairs, Repair.BLANK_START)
        self._step = self._pass
        if self._transcoder is not None:
            return blanks + data
        self._declared = None if label is None else self._codec_for(label)
        if self._lenient and not _hides_in_ascii(self._declared):
            self._step = self._await_evidence
        else:
            names = encodings.with_supersets(self._declared or UTF_8)
            self._transcoder = Transcoder(names, self._lenient, self._repairs)
        return blanks + self.feed(data, last)

    def _codec_for(self, label: str) -> str | None:
        codec = codec_for(label)
        if codec is None and not self._lenient:
            raise refusals.unknown_encoding(refusals.Place(1), label)
        if codec is None:
            note(self._repairs, Repair.GUESSED_ENCODING)
        elif not _is_ascii_compatible(codec):
            # The declaration was readable as ASCII, so the text was converted after it was written.
            note(self._repairs, Repair.MISLABELLED_UNICODE)
            return UTF_8
        return codec

    def _await_evidence(self, data: bytes, last: bool) -> bytes:
        first = None if data.isascii() else _FIRST_NON_ASCII.search(data)
        if first is None:
            return data
        plain, sample = data[: first.start()], data[first.start() :]
        names = encodings.guess(sample, self._declared, last)
        if names is None:
            return plain + self._hold(sample)
        if names[0] != (self._declared or UTF_8):
            note(self._repairs, Repair.GUESSED_ENCODING)
        self._step = self._pass
        self._transcoder = Transcoder(names, self._lenient, self._repairs)
        return plain + self.feed(sample, last)

    def _pass(self, data: bytes, last: bool) -> bytes:
        return data

    def _hold(self, data: bytes) -> bytes:
        self._held = data
        return b""


def _declared_label(declaration: str) -> str | None:
    encoding = _ENCODING.search(declaration)
    return (encoding[1] or None) if encoding else None


def _is_ascii_compatible(codec: str) -> bool:
    return b"<?xml".decode(codec, "replace") == "<?xml"


def _hides_in_ascii(codec: str | None) -> bool:
    """Whether the encoding spells other characters with ASCII's bytes, which then prove nothing."""
    return codec is not None and codec.startswith(("iso2022", "hz", "utf-7"))


def _ebcdic_codec(head: bytes) -> str:
    """The code page that an EBCDIC declaration names, or "" if its end has not arrived."""
    declaration, end, _ = head[:_LONGEST_DECLARATION].decode("cp037").partition(">")
    return end and (codec_for(_declared_label(declaration) or "cp037") or "cp037")
