"""libxml2's own XPath tests, against the results that it has recorded."""

import re

import pytest

from tests.xfilter.oracle import Oracle, assert_agrees, engines_for, filter_of
from xfilter import Filter, QueryError

KINDS = {"ELEMENT": "element", "ATTRIBUTE": "attribute", "TEXT": "text", "namespace": "namespace", "/": "document"}


@pytest.fixture
def folder(corpus):
    return corpus / "libxml2-xpath"


def recorded(file):
    """(expression, result) pairs."""
    return re.findall(r"^Expression: ([^\n]*)\n(.*?)(?=^=====|\Z)", file.read_text("utf-8"), re.M | re.S)


def listed_nodes(result):
    """The kind and name of each. Names are dumped with bytes such as #E6."""
    for kind, name in re.findall(r"^\d+ +(\S+) ?(\S*)", result, re.M):
        name = re.sub(rb"#(..)", lambda found: bytes.fromhex(found[1].decode()), name.encode()).decode()
        yield KINDS[kind], "" if kind == "TEXT" else name


def test_expressions(folder):
    cases = [case for file in sorted((folder / "result/XPath/expr").iterdir()) for case in recorded(file)]
    assert len(cases) == 243
    for xpath, result in cases:
        if result.startswith("Object is empty"):
            with pytest.raises(QueryError):
                Filter().add("id", xpath)
            continue
        kind, value = re.match(r"Object is a (\w+) : (.*)", result).groups()
        is_true = value not in {"Boolean": ["false"], "number": ["0", "NaN"], "string": [""]}[kind]
        found = filter_of([xpath]).select("<a/>").get(xpath, [])
        assert [node.kind for node in found] == ["value"] * is_true, xpath
        if found and kind == "number":
            # The record has six digits.
            assert float(found[0].text) == pytest.approx(float(value), rel=1e-5, abs=0), xpath
        elif found:
            assert found[0].text == value, xpath


def test_paths(folder):
    count = 0
    for file in sorted((folder / "test/XPath/docs").iterdir()):
        document = file.read_bytes()
        for results in (folder / "result/XPath/tests").glob(f"{file.name}*"):
            for xpath, result in recorded(results):
                count += 1
                for engine in engines_for(xpath):
                    subscriptions = filter_of([xpath], engine=engine)
                    found = subscriptions.select(document).get(xpath, [])
                    assert [(node.kind, node.name) for node in found] == list(listed_nodes(result)), (engine, xpath)
                    assert_agrees(subscriptions, [Oracle(xpath)], document)
    assert count == 72
