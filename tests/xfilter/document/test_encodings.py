import codecs

import pytest

from tests.xfilter.document.ways import declared, grown, markup, whole
from xfilter import DocumentError

WIDE = '<a b="é">ü € 日本 😀</a>'
RUSSIAN = "Сильный снегопад задержал десятки рейсов в аэропортах столицы, сообщили в министерстве."
FINNISH = "Hän lähtee myöhään, päätöstä ei vielä näy: äläkä tänään yritä."
CHINESE = "今天上午，国家气象中心发布暴雨预警，南方多地将出现强降雨，请市民注意出行安全。"
JAPANESE = "気象庁によりますと、あすは関東地方を中心に大雨となるおそれがあり、警戒を呼びかけています。"
KOREAN = "기상청은 내일 전국에 많은 비가 내리겠다고 밝혔습니다. 시민들은 안전에 주의해야 합니다."


@pytest.mark.parametrize("codec", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("declaration", ["", '<?xml version="1.0" encoding="UTF-8"?>', "\r\n<?xml version='1.0'?>"])
def test_unicode_is_known_by_its_first_bytes(read, codec, mark, declaration):
    assert markup(read((mark + declaration + WIDE).encode(codec))) == WIDE


@pytest.mark.parametrize("lenient", [False, True])
@pytest.mark.parametrize(
    ("label", "codec", "text"),
    [
        ("ISO-8859-1", "latin-1", "Jürgen ½"),
        ("windows-1252", "cp1252", "CAFÉ’s"),
        ("ISO-8859-15", "iso8859-15", "œ 5 €"),
        ("windows-1251", "cp1251", "Её"),
        ("KOI8-R", "koi8-r", RUSSIAN),
        ("x-sjis", "shift_jis", "表〜ソ"),
        ("ISO-2022-JP", "iso2022_jp", JAPANESE),
        ("EUC-JP", "euc_jp", JAPANESE),
        ("GBK", "gbk", "联通"),
        ("Big5", "big5", "許功蓋"),
        ("windows-874", "cp874", "ข่าว"),
        ("IBM500", "cp500", "é![]"),
    ],
)
def test_a_declared_encoding_needs_no_repair(read, lenient, label, codec, text):
    repairs = []
    data = f'<?xml version="1.0" encoding="{label}"?>\n<a>{text}</a>'.encode(codec)
    assert (read(data, repairs, lenient=lenient).text, repairs) == (text, [])


@pytest.mark.parametrize(
    ("label", "codec", "text"),
    [
        ("EUC-KR", "cp949", "한글 똠방각하"),
        ("TIS-620", "cp874", "ข่าว “ด่วน”…"),
        ("GB2312", "gb18030", "乔丹·迈克尔——镕 𠀀"),
        ("GBK", "gb18030", "中文 😀"),
        ("Shift_JIS", "cp932", "日本 ①髙"),
        ("Big5", "cp950", "中文 €"),
        ("US-ASCII", "utf-8", "café"),
        ("US-ASCII", "cp1252", "café “€”"),
        ("ISO-8859-1", "cp1252", "Zoë’s café: €9…"),
        ("latin1", "latin-1", "\x81\x8d\x8f\x90\x9d ÿ"),
        ("iso88591", "cp1252", "€"),
        ("ISO-8859-9", "cp1254", "İstanbul’da ğ €"),
        ("ISO-8859-11", "cp874", "ข่าว “ด่วน”…"),
        ("ks_c_5601-1989", "cp949", "똠"),
        ("x-x-big5", "cp950", "中文 €"),
        ("utf-16", "utf-8", "café 日本"),
        ("unicode", "utf-8", "café"),
    ],
)
def test_bytes_with_one_reading_are_read_by_default(read, label, codec, text):
    assert read(declared(label, f"<a>{text}</a>".encode(codec))).text == text


@pytest.mark.parametrize("lenient", [False, True])
@pytest.mark.parametrize(
    ("label", "data", "text"), [("GBK", b"\x805\xd6\xd0", "€5中"), ("GB2312", b"\x80", "€"), ("KOI8-U", b"\xae", "ў")]
)
def test_the_web_has_characters_that_pythons_codecs_lack(read, lenient, label, data, text):
    assert read(declared(label, b"<a>%b</a>" % data), lenient=lenient).text == text


def test_a_byte_order_mark_overrules_the_declaration(read):
    assert read(codecs.BOM_UTF8 + declared("ISO-8859-1", "<a>é</a>".encode())).text == "é"


@pytest.mark.parametrize("way", [whole, grown])
@pytest.mark.parametrize("start", ["", "\ufeff", "\n"])
@pytest.mark.parametrize("label", ["utf-16", "ISO-8859-1", "no-such-encoding"])
def test_text_is_text_whatever_it_declares(way, start, label):
    assert markup(way(f'{start}<?xml version="1.0" encoding="{label}"?>{WIDE}')) == WIDE


@pytest.mark.parametrize(
    ("data", "text", "repair"),
    [
        ("<a>São João – “já”</a>".encode("cp1252"), "São João – “já”", "guessed-encoding"),
        ("<a>Größe: AÇÃO</a>".encode("cp1252"), "Größe: AÇÃO", "guessed-encoding"),
        (declared("UTF-8", "<a>café</a>".encode("latin-1")), "café", "guessed-encoding"),
        (declared("windows-1252", "<a>“café”</a>".encode()), "“café”", "guessed-encoding"),
        (f"<a>{FINNISH}</a>".encode("cp1252"), FINNISH, "guessed-encoding"),
        (declared("no-such", "<a>café</a>".encode()), "café", "guessed-encoding"),
        (f"<a>{RUSSIAN}</a>".encode("cp1251"), RUSSIAN, "guessed-encoding"),
        (f"<a>{CHINESE}</a>".encode("gbk"), CHINESE, "guessed-encoding"),
        (f"<a>{JAPANESE}</a>".encode("cp932"), JAPANESE, "guessed-encoding"),
        (f"<a>{KOREAN}</a>".encode("cp949"), KOREAN, "guessed-encoding"),
        (declared("UTF-8", b"<a>one\xfftwo</a>"), "one\ufffdtwo", "invalid-bytes"),
        (declared("UTF-8", b"<a>cut \xe2\x80</a>"), "cut \ufffd", "invalid-bytes"),
        (declared("UTF-8", "<a>é ü ".encode() + b"\xe9</a>"), "é ü \ufffd", "invalid-bytes"),
        (declared("windows-1252", b"<a>\xe9\x81</a>"), "é\ufffd", "invalid-bytes"),
        (declared("EUC-KR", "<a>한".encode("cp949") + b"\xff</a>"), "한\ufffd", "invalid-bytes"),
        ("<a>x\ud800y</a>".encode("utf-16", "surrogatepass"), "x\ufffdy", "invalid-bytes"),
    ],
)
def test_a_guess_needs_lenient_mode(read, data, text, repair):
    with pytest.raises(DocumentError, match=r"line 1.*encoding.*--lenient"):
        read(data)
    repairs = []
    assert read(data, repairs, lenient=True).text == text
    assert repair in repairs


def test_lenient_mode_never_overrules_a_declaration_that_fits(read):
    assert read(declared("ISO-8859-1", "<a>café</a>".encode()), lenient=True).text == "cafÃ©"


def test_one_stray_byte_does_not_spoil_a_document_in_utf_8():
    root = whole(b"<a><b>caf\xe9</b>" + "<b>Jürgen</b><b>naïve</b></a>".encode(), lenient=True)
    assert [child.text for child in root] == ["caf\ufffd", "Jürgen", "naïve"]


def test_entries_in_utf_8_survive_among_entries_in_latin_1(read):
    legacy, modern = "<b>« été passé\xa0» à Noël, CAFÉ’s</b>".encode("cp1252"), "<b>déjà €😀</b>".encode()
    root = read(b"<a>" + legacy * 2 + modern + b"</a>", lenient=True)
    assert [child.text for child in root[1:]] == ["« été passé\xa0» à Noël, CAFÉ’s", "déjà €😀"]


def test_an_endless_escape_sequence_is_invalid_bytes(read):
    with pytest.raises(DocumentError, match="not valid in the encoding"):
        read(declared("ISO-2022-JP", b"<a>\x1b$BF|\x1b(</<b>a>"))


def test_invalid_bytes_are_placed_exactly(read):
    with pytest.raises(DocumentError, match="CP1252") as caught:
        read(declared("windows-1252", b"\n<a>\n\xe9b\x81</a>"))
    assert (caught.value.line, caught.value.column) == (3, 3)


@pytest.mark.parametrize("label", ["zlib", "base64", "rot13", "unicode_escape", "idna", "undefined"])
def test_pythons_other_codecs_are_not_encodings(read, label):
    with pytest.raises(DocumentError, match="is unknown"):
        read(declared(label, b"<a/>"))
