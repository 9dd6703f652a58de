"""What no other engine has: contains-word, timediff, band, and 2.0's functions with 1.0's conversions."""

import pytest

from tests.xfilter.engines.tree.alone import Alone
from xfilter import Filter
from xfilter.engines.tree.query import EvaluationError


@pytest.mark.parametrize("version", ["1.0", "2.0"])
@pytest.mark.parametrize(
    ("text", "phrase", "found"),
    [
        ("A Storm.", "STORM", True), ("storms", "storm", False), ("brainstorm", "storm", False),
        ("storm2", "storm", False), ("storm_hit", "storm", True), ("l’été", "ÉTÉ", True), ("été", "ete", False),
        ("Red,\n alert!", "red alert", True), ("red big alert", "red alert", False), ("e-mail", "E mail", True),
        ("Straße", "STRASSE", True), ("ΟΔΟΣ", "οδος", True), ("cafe\u0301", "café", True), ("café", "cafe", False),
        ("a\u0323\u0307", "a\u0307\u0323", True), ("⚠\ufe0fstorm", "storm", True), ("a≠b", "b", True),
        ("明日は台風です", "台風", True), ("東京、都", "京都", False), ("iPhone15発売", "iphone15", True),
        ("ガス", "カ", False), ("มีพายุเข้า", "พายุ", True), ("태풍 경보", "태풍", True), ("태풍", "태", False),
        ("हिन्दी", "हि", False), ("", "storm", False), ("a ? b", "?", False), ("a", "", False),
    ],
)  # fmt: skip
def test_contains_word(text, phrase, found, version):
    document = f"<a><b>other</b><b>{text}</b><phrase>{phrase}</phrase></a>"
    subscriptions = Filter()
    subscriptions.add("indexed", f"/a[contains-word(b, '{phrase}')]", version=version)
    subscriptions.add("computed", "/a[contains-word(b, phrase)]", version=version)
    assert sorted(subscriptions.match(document)) == ["computed", "indexed"] * found


@pytest.mark.parametrize(
    ("time", "milliseconds"),
    [
        ("2026-03-03T09:29:58.5Z", "1500"), ("2026-03-03T10:30:01+01:00", "-1000"), ("2026-03-03", "34200000"),
        ("2026-03-03 09:29:59.9995", "0.5"), ("2026-03-03 09:29:00 UTC", "60000"), ("3 Mar 2026 09:29 GMT", "60000"),
        ("soon", "NaN"),
    ],
)  # fmt: skip
def test_timediff(time, milliseconds):
    assert Alone(f'<a at="{time}"/>'.encode()).texts("string(timediff(/a/@at))", "1.0") == [milliseconds]


@pytest.mark.parametrize(
    ("a", "b", "shared"),
    [
        ("0x8020000000000000", "9007199254740992", True), ("0x8000000000000000", "9223372036854775808", True),
        ("1", "18446744073709551615", True), ("1", "18446744073709551614", False), (" 6 ", "0x1", False),
        ("-1", "'0X8000000000000000'", True), ("6", "1 + 1", True), ("0x10000000000000001", "1", None),
        ("x", "1", None),
    ],
)  # fmt: skip
def test_band(a, b, shared):
    alone = Alone(f"<a>{a}</a>".encode())
    assert alone.texts(f"band(a, {b})", "1.0") == ["true"] * bool(shared)
    assert alone.like_saxon(f"band(a, {b})") == ("failed" if shared is None else ["true"] * shared)


def test_now_is_one_instant_in_utc():
    assert Alone().texts("(current-dateTime(), current-date())") == ["2026-03-03T09:30:00Z", "2026-03-03Z"]


@pytest.mark.parametrize(
    ("xpath", "text"),
    [
        ("upper-case(//b)", "X"), ("lower-case(1 div 0)", "infinity"), ("string-join(//b, 1)", "x12"),
        ("max(//b)", "NaN"), ("min(//b[2] | //c)", "-3"), ("avg(//none)", "NaN"), ("abs(//c)", "3"),
        ("compare(//none, 'a')", "-1"), ("round-half-to-even('2.5')", "2"), ("replace(120, 2, true())", "1true0"),
    ],
)  # fmt: skip
def test_later_functions_convert_as_1_0_does(xpath, text):
    assert Alone(b"<a><b>x</b><b>2</b><c>-3</c></a>").texts(f"string({xpath})", "1.0") == [text]


@pytest.mark.parametrize(
    ("xpath", "message"),
    [
        ("xs:date(/a)", "cannot convert the text 'soon' to xs:date"),
        ("/a eq 1", "cannot compare the text 'soon' with the xs:integer 1"),
        ("lower-case(//node())", "one item was expected, but there are 2"),
        ("timediff(/a)", r"timediff\(\) needs a time, but got the text 'soon'"),
        ("1 idiv count(/b)", "division by zero"),
    ],
)
def test_an_error_names_its_cause(xpath, message):
    with pytest.raises(EvaluationError, match=message):
        Alone(b"<a>soon</a>").texts(xpath, "2.0")
