"""Text becomes the number that libxml2 makes of it, to the last bit, in literals and in documents."""

import math
from random import Random

import pytest
from hypothesis import given, strategies
from lxml import etree

from tests.xfilter.oracle import ENGINES, Oracle, assert_agrees, filter_of
from xfilter.xpath.parser import parse

ROOT = etree.Element("a")
CORNERS = [
    "", " ", "0", "-0", "-", "+5", "--5", "- 5", ".", "-.", ".5", "-.5", "5.", "5.e1", "1e3", "1E+3", "1e-3", "1e",
    "1e+", "e5", "-e5", "1e3.5", "0e999", "1e309", "-1e309", "5e-324", "2.2250738585072014e-308", "1e4294967296",
    " 5 ", "\t5\r\n", "5 5", "\u00a05", "5,5", "0x10", "1_0", "٥", "NaN", "Infinity", "inf", "007", "0.1", "1.14",
    "9007199254740993", "1" * 400, "0." + "0" * 400 + "1", "0." + "0" * 30 + "123456789" * 4, "0." + "0" * 400,
]  # fmt: skip


def assert_converts_alike(text):
    expected = ROOT.xpath("number($text)", text=text)
    ROOT.text = text
    test = "not(. <= 0 or . > 0)" if math.isnan(expected) else f"number() = {exactly(expected)}"
    assert filter_of([f"/a[{test}]"], engine="tree").match(etree.tostring(ROOT)), text


def exactly(number):
    """Whole numbers below 2**53 and powers of two are read and multiplied without rounding."""
    if math.isinf(number):
        return f"{math.copysign(1, number):.0f} div 0"
    fraction, exponent = math.frexp(number)
    steps, rest = divmod(exponent - 53, 32)
    scaling = f" * {2**32}" * steps if steps > 0 else f" div {2**32}" * -steps
    return f"{int(fraction * 2**53)} * {2**rest}{scaling}"


def decimals(count):
    random = Random(0)
    for _ in range(count):
        whole, fraction = ("".join(random.choices("0123456789", k=random.choice((1, 2, 3, 17, 25)))) for _ in "wf")
        yield f"{whole}.{fraction}" + (f"e{random.randint(-320, 320)}" if random.random() < 0.2 else "")


def test_corners():
    for text in CORNERS:
        assert_converts_alike(text)


@given(strategies.text("0019.-+eE \n", max_size=8))
def test_any_text(text):
    assert_converts_alike(text)


def test_decimals_as_text_and_as_literals():
    for text in decimals(1000):
        assert_converts_alike(text)
        assert parse(text).value.hex() == ROOT.xpath(text).hex(), text
    assert any(parse(text).value != float(text) for text in decimals(1000))


@pytest.mark.parametrize("engine", ENGINES)
def test_comparisons(engine):
    document = etree.Element("a")
    for text in CORNERS + list(decimals(20)):
        etree.SubElement(document, "b").text = text
    constants = ["0", "-0", "5", ".5", "-.5", "1000", "1.14", "1e309", "-1e309", "0e999", "5e-324", *decimals(20)]
    constants += ["2.2250738585072014e-308", "9007199254740992", "' 5 '", "'1e3'", "'NaN'", "''", "'-'"]
    tests = [f". {operator} {constant}" for operator in ("=", "!=", "<", "<=", ">", ">=") for constant in constants]
    tests += [f". >= {low} and . <= {high}" for low in constants[:10] for high in constants[:10]]
    xpaths = [f"/a/b[{test}]" for test in tests]
    assert_agrees(filter_of(xpaths, engine=engine), list(map(Oracle, xpaths)), etree.tostring(document))


@pytest.mark.parametrize(
    ("xpath", "text"), [("number('1e3')", "1000"), ("string(10000000000)", "1e+10"), ("string(number('+5'))", "NaN")]
)
def test_the_listed_deviations(xpath, text):
    assert filter_of([xpath]).select("<a/>")[xpath][0].text == text
