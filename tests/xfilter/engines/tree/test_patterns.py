"""Regular expressions mean what they do to Saxon, and the literals that they require are truly required."""

from random import Random

import pytest

from tests.xfilter.engines.tree.alone import Alone
from tests.xfilter.expressions import SEEDS, expand
from tests.xfilter.saxon import FAILED, Saxon
from xfilter import Filter, QueryError, UnsupportedQuery
from xfilter.engines.tree.query import literals_of

PATTERNS = {
    "pattern": (
        "{branch}; {branch}; {branch}; ^{branch}; {branch}$; ^{branch}$; {branch}|{branch}; ^({branch}|a)$",
        "",
    ),
    "branch": ("{piece}; {piece}{piece}; {piece}{piece}{piece}", ""),
    "piece": ("{single}; {single}; {single}; {single}{count}", "{single}; {single}; {single}{count}; {group}"),
    "group": ("({branch}); ({branch}|{branch}); (?:a{branch}|b){count}", ""),
    "count": ("?; *; +; +?; {2}; {1,2}; {2,}", ""),
    "single": (
        r"a; a; b; ab; B; é; Σ; k; 1; \.; \n; .; [ab]; [^a]; [a-cÉ]; [\w-[a-z]]; [^\d\s]; [\-a]; \d; \D; \w; \W; \s;"
        r"\i; \C; \p{Lu}; \P{L}; \p{Pd}; \p{IsGreek}; \P{IsBasicLatin}",
        "",
    ),
}
TEXTS = [
    "", "a", "ab", "AB", "abab", "ba", "aab1", "é", "ÉA", "ςa", "a.b", "a\nb", "a\n", "b\ra", "a-b_", "\u212a", "٣ +",
]  # fmt: skip
DOCUMENT = ("<r>" + "".join(f"<t>{text}</t>" for text in TEXTS) + "</r>").replace("\r", "&#13;").encode()


@pytest.mark.parametrize("seed", SEEDS)
def test_random_patterns(seed):
    random, alone, saxon = Random(seed), Alone(DOCUMENT), Saxon(DOCUMENT)
    uses = ("matches(., {}, {})", "matches(., {}, {})", "replace(., {}, '<$0>', {})", "tokenize(., {}, {})")
    for _ in range(400):
        pattern, flags = expand(PATTERNS, "pattern", random, 4), random.choice(("", "", "i", "i", "s", "m"))
        xpath = "//t/" + random.choice(uses).format(f"'{pattern}'", f"'{flags}'")
        assert alone.like_saxon(xpath) == saxon(xpath), xpath


@pytest.mark.parametrize(
    "call",
    [
        r"replace('abc', '(a)(x)?', '$2$10\$\\$3')", "replace('a.c', '.', '$', 'q')", "replace('a', 'a', '$')",
        r"replace('a', 'a', '\n')", "replace('a', 'b*', '')", "tokenize(' a  b ', ' ')", "tokenize('', ',')",
        "tokenize('a', '^')", "matches('a b', 'a [ ] b', 'x')", "matches('ab', 'a b', 'x')",
        "matches('A.', 'a.', 'qi')",
        "matches('a', concat('(', name(/*)))", "matches('r', name(/*), substring(name(/*), 2))", "matches((), '')",
        "//t/matches(., '^$', 'm')", r"//t/matches(., '^\s*$', 'm')", "//t/matches(., '(^|x)$', 'm')",
        "matches('a', '[a-[a]]')", "matches('-', '[a-c-e]')", "replace('aaa', 'a+?', 'b')",
    ],
)  # fmt: skip
def test_corners(call):
    assert Alone(DOCUMENT).like_saxon(f"({call}, 'end')") == Saxon(DOCUMENT)(f"({call}, 'end')")


@pytest.mark.parametrize(
    ("pattern", "cause"),
    [
        ("(a", "not closed"), ("a)", "has no"), ("[a", "not closed"), ("[]", "empty"), ("*a", "out of place"),
        ("a**", "out of place"), ("a{2,1}", "a count"), ("a{,2}", "a count"), ("[z-a]", "a range"), ("a\\", "last"),
        (r"\bword", "contains-word"), (r"\x41", "not an escape"), ("(?i)a", "flags"), ("a(?=b)", "look-ahead"),
        (r"\p{Greek}", "not a Unicode category"),
    ],
)  # fmt: skip
def test_an_invalid_pattern_is_refused_with_its_cause(pattern, cause):
    with pytest.raises(QueryError, match=cause):
        Filter().add("id", f"//a[matches(., '{pattern}')]")
    assert Saxon(DOCUMENT)(f"matches('a', '{pattern}')") == FAILED


@pytest.mark.parametrize(
    ("pattern", "cause"),
    [
        (r"(a)\1", "back-references"),
        ("(a{50}){50}", "1000 times"),
        (r"(\w\W\w){1000}", "too large"),
        (r"\p{IsGothic}", "block"),
        (r"\n^", "m flag"),
    ],
)
def test_what_is_not_supported_is_refused_by_name(pattern, cause):
    with pytest.raises(UnsupportedQuery, match=cause):
        Filter().add("id", f"//a[matches(., '{pattern}', 'm')]")


@pytest.mark.parametrize(
    ("pattern", "flags", "literals", "facts"),
    [
        ("storm", "", ["storm"], {"exact"}),
        ("^Colou?r$", "i", ["color", "colour"], {"exact", "folded", "at_start", "at_end"}),
        (r"\.(mp3|ogg)$", "", [".mp3", ".ogg"], {"exact", "at_end"}),
        (r"(^|\W)flood(s|ing)?\W", "", ["flood", "flooding", "floods"], set()),
        (r"^CVE-\d+", "", ["CVE-"], {"at_start"}),
        ("^a|bc", "", ["a", "bc"], set()),
        ("^ab", "m", ["ab"], set()),
        ("a.*b|c*", "", [], set()),
        ("^$", "", [], set()),
    ],
)
def test_required_literals(pattern, flags, literals, facts):
    assert literals_of(pattern, flags) == (literals, facts)


@pytest.mark.parametrize("padding", [0, 5000])
def test_a_long_list_of_words(padding):
    words = "|".join(f"w{number}é" for number in range(100))
    alone = Alone(f"<r><t>{' ' * padding}W17É</t><t>{' ' * padding}w170é</t></r>".encode())
    assert alone.texts(f"//t/matches(., '{words}', 'i')") == ["true", "false"]
