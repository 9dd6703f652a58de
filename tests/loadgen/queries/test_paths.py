import pytest

from loadgen.documents.dtd import Grammar
from loadgen.errors import WorkloadError
from loadgen.queries.paths import paths


@pytest.fixture
def grammar(tmp_path):
    (tmp_path / "small.dtd").write_text("<!ELEMENT a (b | c)*> <!ELEMENT b (c)> <!ELEMENT c EMPTY>")
    return Grammar(tmp_path / "small.dtd")


def test_paths_are_distinct_and_follow_the_dtd(grammar):
    assert sorted(paths(grammar, 4, 1, wildcards=0, descendants=0)) == ["/a", "/a/b", "/a/b/c", "/a/c"]


def test_a_tested_path_has_one_predicate_on_any_of_its_steps(grammar):
    assert set(paths(grammar, 8, 1, depth=2, wildcards=0, descendants=0, tested=True)) == {
        "/a[b]", "/a[c]", "/a[b]/b", "/a[c]/b", "/a[b]/c", "/a[c]/c", "/a/b[c]", "/a/c[text()]",
    }  # fmt: skip


def test_asking_for_more_paths_than_there_are_says_how_many_there_are(grammar):
    with pytest.raises(WorkloadError, match="only about 4"):
        list(paths(grammar, 5, 1, wildcards=0, descendants=0))
