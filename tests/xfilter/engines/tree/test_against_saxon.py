"""The tree engine alone gives Saxon's answers to XPath 2.0, and fails where Saxon does."""

from decimal import Context, Decimal
from random import Random

import pytest

from tests.xfilter.engines.tree.alone import Alone
from tests.xfilter.expressions import SEEDS, TYPED_DOCUMENT, XPATH_2, sample
from tests.xfilter.generators import NAMESPACES
from tests.xfilter.saxon import FAILED, Saxon

NUMBERS = ["0", "-0e0", "2.5", "-2.5", "-0.4e0", "3.5e0", "7", "0.49999999999999994e0", "1e6", "1e-7", "/r/c/@x", "()"]
NUMBERS += ["xs:double('NaN')", "xs:double('-INF')", "123456789012345678901234567.8", "'1'", "//b/@x"]
TEXTS = [
    "", " 1 ", "+1.", "-.5", "1e2", "1e", "+INF", "inf", "NaN", "true", "TRUE", "1 2", "0x1", "2024-02-29",
    "2023-02-29", "1900-02-29", "2000-02-29Z", "2026-3-3", "0000-01-01", "-0044-03-15", "12026-01-01", "02026-01-01",
    "2026-01-01+14:00", "2026-01-01+15:00", "2026-01-01-00:00", "2026-12-31T24:00:00", "2026-12-31T24:00:01",
    "2026-01-01T00:00:60", "2026-01-01T00:00", "2026-01-01 00:00:00", "2026-01-01T00:00:00.",
    "1969-12-31T23:59:59.1234567891-03:30", "P", "PT", "P1D", "P1DT", "-PT0S", "PT90M", "PT1.50S", "PT.5S",
    "P1M", "PT1S1M",
]  # fmt: skip
IETF_DATES = [
    "Wed, 06 Jun 1994 07:29:35 GMT", "Wed, 6 Jun 94 07:29:35 gmt", "Wed Jun 06 11:54:45 EST 2013", " 6 jun 2013 1:54 ",
    "Sunday, 06-Nov-94 08:49:37.5 +130", "6 Jun 2013 24:00 -0500 (EST)", "6 Jun 2013 01:54+05:30", "Jun 6 01:54 2013",
    "6 Jun 2013 01:54 +5", "6 - Jun - 2013 01:54 PDT", "31 Jun 2013 01:54", "6 June 2013 01:54", "6 Jun 2013", "",
    "Wed,6 Jun 2013 01:54", "6 Jun 2013 01:54 CET", "6 Jun 213 01:54", "6 Jun 2013 01:54 +1500", "6 Jun 2013 01:5",
]  # fmt: skip
TYPES = ["string", "boolean", "integer", "decimal", "double", "date", "dateTime", "dayTimeDuration"]
ATOMS = ["true()", "1", "-1.5", "2e10", "'a'", "/r/c/@x", "xs:date('2026-03-03+01:00')", "xs:dateTime((//@t)[2])"]
ATOMS += ["xs:dayTimeDuration('PT2H')", "/r/comment()", "()"]
UNARY = ["-", "+", "abs", "floor", "ceiling", "round", "round-half-to-even", "sum", "avg", "min", "max", "boolean"]

CORNERS = {
    "one number": [f"{function}({number})" for function in UNARY for number in NUMBERS],
    "two numbers": [
        f"({a}) {operator} ({b})"
        for operator in ("+", "div", "idiv", "mod", "lt", "=")
        for a in NUMBERS[:7]
        for b in NUMBERS[:4] + NUMBERS[10:14]
    ],
    "rounding": [
        f"round-half-to-even({number}, {places})"
        for number in ("2.675", "2.675e0", "-0.125", "0.125e0", "12350", "-250e0", "0.001", "-0.001e0")
        for places in (-15, -2, 0, 2, 50)
    ],
    "from text": [f"xs:{type}('{text}')" for type in TYPES[1:] for text in TEXTS],
    "casts": [f"xs:{type}({atom})" for type in TYPES for atom in ATOMS],
    "mixed types": [f"{a} {sign} {b}" for sign in ("=", "le", "-", "*") for a in ATOMS[:-1] for b in ATOMS[:-1]],
    "aggregates": [f"{function}(({a}, {b}))" for function in ("max", "sum") for a in ATOMS for b in ATOMS],
    "IETF dates": [f"parse-ietf-date('{text}')" for text in IETF_DATES],
    "text": [
        *(f"substring('1é345', {start}, {size})" for start in NUMBERS[:6] + NUMBERS[11:14] for size in ("1.5", "9")),
        "lower-case('İΣ ΟΔΟΣ Ǆ')", "upper-case('ßŉǆ')", "compare('é', 'z')", "compare((), '')", "compare('😀', 'ﬁ')",
        "string-length(normalize-unicode('éﬁ', ' nfkd '))", "normalize-unicode('é', '')", "normalize-unicode('a', 'X')",
        "string-join((), '')", "string-join(//b, ())", "contains(//b, 'x')", "concat(//b, '')", "string-length(1)",
        "translate('abc', 'aab', 'é')", "translate('a', (), '')", "name(//b)", "ends-with((), ())",
    ],
    "sequences": [
        "distinct-values((1, 1.0, 1e0, '1', xs:double('NaN'), xs:double('NaN'), 0e0, -0e0, //b/@x, '2'))",
        "index-of((1, '1', 1e0, xs:double('NaN')), 1)", "index-of(//b, '12')", "index-of(1, ())", "sum((), 'none')",
        "() | ()", "() except ()", "name(())", "(1, 2) | 3",
        "3 to 1", "/r/c/@x to 13", "1.5 to 2", "(1 to 9)[. mod 2 = 1][last() - 1]", "(4, 5)[1.5]", "boolean((1, 2))",
        "boolean((/r, 1))", "(//b[2], //b[1])/string()", "//a/(b, 1)", "(1, 2)/a", "//a is //a", "(1, 2) != (1, 2)",
        "for $a in (1, 2), $b in ($a to 2) return $a * 10 + $b", "//@f/following::*[1]/name()", "//b/(1 to 2)",
    ],
}  # fmt: skip


@pytest.fixture(scope="module")
def both():
    alone, saxon = Alone(TYPED_DOCUMENT, NAMESPACES), Saxon(TYPED_DOCUMENT, NAMESPACES)
    return lambda xpath: (alone.like_saxon(xpath), saxon(xpath))


@pytest.mark.parametrize("subject", CORNERS)
def test_corners(both, subject):
    answers = {xpath: both(f"({xpath}, 'end')") for xpath in CORNERS[subject]}
    assert {xpath: pair for xpath, pair in answers.items() if pair[0] != pair[1]} == {}
    assert any(ours != FAILED for ours, _ in answers.values())


@pytest.mark.parametrize("seed", SEEDS)
def test_random_expressions(both, seed):
    answers = {xpath: both(xpath) for xpath in sample(XPATH_2, seed, 1000)}
    assert {xpath: pair for xpath, pair in answers.items() if FAILED not in pair and pair[0] != pair[1]} == {}
    # The standard lets an engine skip an operand whose value it does not need, and its error with it.
    assert sum(pair.count(FAILED) == 1 for pair in answers.values()) <= 3
    assert sum(FAILED in pair for pair in answers.values()) < len(answers) / 10


@pytest.mark.parametrize("seed", SEEDS)
def test_decimals_have_38_digits(seed):
    """Saxon's have any number, so Python's are the oracle."""
    random, alone, exact, kept = Random(seed), Alone(), Context(200), Context(38, rounding="ROUND_HALF_UP")

    def number():
        digits = random.choice((1, 3, 18, 19, 30, 38))
        return Decimal(random.randrange(-(10**digits), 10**digits) or 1).scaleb(-random.randint(0, digits), exact)

    operations = {"+": exact.add, "-": exact.subtract, "*": exact.multiply, "mod": exact.remainder}
    for _ in range(1500):
        a, b, (symbol, operate) = number(), number(), random.choice([*operations.items(), ("idiv", exact.divide_int)])
        expected, found = kept.plus(operate(a, b)), alone.like_saxon(f"string({a:f} {symbol} {b:f})")
        assert found == FAILED if expected.adjusted() >= 38 else Decimal(found[0]) == expected, (a, symbol, b)
        assert alone.like_saxon(f"string({a:f} lt {b:f})") == [str(a < b).lower()]
        assert alone.queries.derive(alone.add(f"{a:f}", "2.0")) == float(a)
        if (quotient := exact.divide(a, b)).adjusted() < 37:
            error = exact.subtract(Decimal(alone.texts(f"string({a:f} div {b:f})", "2.0")[0]), quotient)
            assert abs(error) <= max(Decimal("1e-18"), abs(quotient) / 10**37), (a, b)
