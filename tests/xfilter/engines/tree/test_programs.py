"""Programs are shared and given back, and what the evaluator remembers never outlives its document."""

from random import Random

import pytest

from tests.xfilter.engines.tree.alone import NOW, Alone
from tests.xfilter.expressions import TYPED_DOCUMENT, XPATH_2, sample
from tests.xfilter.generators import NAMESPACES
from xfilter import QueryError


def test_equal_expressions_are_stored_once():
    alone = Alone()
    assert alone.add("//a[count(b) = 1 + 1]") == alone.add("/descendant::a[2 = count(./b)]")
    before = len(alone.queries)
    alone.add("count(b) = 3")
    assert len(alone.queries) == before + 2


def test_nothing_is_left_once_all_is_released():
    alone, programs = Alone(TYPED_DOCUMENT, NAMESPACES), []
    for xpath in sample(XPATH_2, 0, 500):
        try:
            programs.append(alone.add(xpath, "2.0"))
        except QueryError:
            continue
    with pytest.raises(QueryError, match="not closed"):
        alone.add("//new[other = 1 and matches(., concat('(', 'a'))]")
    Random(0).shuffle(programs)
    for program in programs:
        alone.queries.release(program)
    assert len(programs) > 200
    assert len(alone.queries) == 0


def test_a_new_document_or_name_is_seen():
    alone = Alone(b"<a><b>1</b><c/></a>")
    total = alone.add("sum(//b)")
    assert [node.text for node in alone.nodes(total)] == ["1"]
    assert alone.texts("count(//c)") == ["1"]
    alone.read(b"<a><c/><b>2</b><b>3</b></a>")
    assert [node.text for node in alone.nodes(total)] == ["5"]


@pytest.mark.parametrize(
    ("xpath", "value"),
    [
        ("lower-case(b[1])", "x"), ("count(b)", 2), ("xs:dateTime(@at)", NOW), ("xs:dayTimeDuration('PT1M')", 60),
        ("@at", "2026-03-03T10:30:00+01:00"), ("xs:date(c)", ()), ("xs:date(b[1])", None), ("lower-case(b)", None),
        ("parse-ietf-date(b[1])", None), ("b", None), ("b = 'X'", None),
    ],
)  # fmt: skip
def test_a_derived_value(xpath, value):
    alone = Alone(b'<a at="2026-03-03T10:30:00+01:00"><b>X</b><b/></a>')
    assert alone.queries.derive(alone.add(xpath, "2.0"), 1) == value
