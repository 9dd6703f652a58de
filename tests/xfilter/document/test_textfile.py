import pytest

from xfilter import XFilterError
from xfilter.document.textfile import decode_text


@pytest.mark.parametrize("codec", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_text_reads_the_same_however_it_was_saved(codec, line_end):
    assert decode_text(f"//a[. = 'é']{line_end}//b{line_end}".encode(codec)) == "//a[. = 'é']\n//b\n"


def test_joined_files_lose_every_byte_order_mark():
    assert decode_text("//a\r\n".encode("utf-8-sig") * 2) == "//a\n//a\n"


def test_a_code_page_is_not_guessed():
    with pytest.raises(XFilterError, match=r"queries\.txt, line 2: byte 0xE9 is not UTF-8\. Save it as UTF-8"):
        decode_text("//a\r\n//b[. = 'é']".encode("cp1252"), "queries.txt")
