"""What a declared encoding stands for. The labels and their meanings are those of the WHATWG Encoding Standard.

Writers call Windows' code pages by the names of the ISO encodings that they extend, so that a euro sign or a curly
quote would be read as a control character. Labels that only Python knows keep Python's meaning.
"""

import codecs
import re
from functools import lru_cache

WEB_WESTERN = "whatwg-windows-1252"

# The labels that Python does not know, less any "x-", by Python's name for the encoding.
_LABELS = {
    "utf-8": "unicode-1-1-utf-8 unicode11utf8 unicode20utf8",
    "utf-16": "unicode csunicode unicodefeff unicodefffe ucs-2 iso-10646-ucs-2",
    "utf-32": "ucs-4 iso-10646-ucs-4",
    "iso8859-6": "csiso88596e csiso88596i iso-8859-6-e iso-8859-6-i",
    "iso8859-7": "sun_eu_greek",
    "iso8859-8": "csiso88598e csiso88598i iso-8859-8-e iso-8859-8-i logical visual",
    "iso8859-15": "csisolatin9 latin-9",
    "koi8-r": "koi koi8",
    "koi8-u": "koi8-ru",
    "mac-roman": "csmacintosh mac",
    "mac-cyrillic": "mac-ukrainian",
    "cp874": "dos-874 windows-874",
    "cp932": "windows-31j windows-932",
    "cp949": "windows-949",
    "cp950": "windows-950",
    "gbk": "windows-936",
    "gb2312": "csgb2312 gb_2312 gb_2312-80",
    "big5": "cn-big5 x-big5",
    "euc_jp": "cseucpkdfmtjapanese",
    "euc_kr": "cseuckr csksc56011987 iso-ir-149 ks_c_5601-1989 ksc_5601",
}
_ALIASES = {label: name for name, labels in _LABELS.items() for label in labels.split()}
# Python's codecs of these names would not refuse their supersets' bytes, but misread them or lose their state.
_READ_AS = {
    "iso8859-1": WEB_WESTERN,
    "iso8859-9": "whatwg-windows-1254",
    "iso8859-11": "whatwg-windows-874",
    "tis-620": "whatwg-windows-874",
    "koi8-u": "whatwg-koi8-u",
    "gb2312": "gb18030",
    "iso2022_jp": "iso2022_jp_ext",
    "utf-8-sig": "utf-8",
}
_NOT_CHARACTER_SETS = {"charmap", "idna", "punycode", "raw-unicode-escape", "undefined", "unicode-escape"}
_WEB_CODE_PAGES = {
    "whatwg_windows_1252": ("cp1252", {}),
    "whatwg_windows_1254": ("cp1254", {}),
    "whatwg_windows_874": ("cp874", {}),
    "whatwg_koi8_u": ("koi8-u", {0xAE: "ў", 0xBE: "Ў"}),
}
_UNDEFINED = "\ufffe"


@lru_cache(maxsize=256)
def codec_for(label: str) -> str | None:
    """The name of the Python codec that reads a declared encoding, or None if there is none."""
    label = re.sub(r"\Aiso8859(?=\d)", "iso8859-", label.strip().lower().removeprefix("x-"))
    try:
        name = codecs.lookup(_ALIASES.get(label, label)).name
        if name in _NOT_CHARACTER_SETS:
            return None
        b"    ".decode(name, "ignore")  # codecs such as zlib raise LookupError only here
    except (LookupError, ValueError):
        return None
    return _READ_AS.get(name, name)


def _web_code_page(name: str) -> codecs.CodecInfo | None:
    """As Python's, but a byte below 0xA0 that it leaves out is the ISO encoding's control character."""
    # Python does this itself before 3.15.
    name = name.replace("-", "_")
    if name not in _WEB_CODE_PAGES:
        return None
    base, changes = _WEB_CODE_PAGES[name]
    table = "".join(
        changes.get(byte) or bytes([byte]).decode(base, "ignore") or (chr(byte) if byte < 0xA0 else _UNDEFINED)
        for byte in range(256)
    )

    class Decoder(codecs.IncrementalDecoder):
        def decode(self, input: bytes, final: bool = False) -> str:  # type: ignore[override]
            return codecs.charmap_decode(input, self.errors, table)[0]

    return codecs.CodecInfo(
        lambda text, errors="strict": codecs.charmap_encode(text, errors, codecs.charmap_build(table)),
        lambda data, errors="strict": codecs.charmap_decode(data, errors, table),
        incrementaldecoder=Decoder,
        name=name.replace("_", "-"),
    )


codecs.register(_web_code_page)
