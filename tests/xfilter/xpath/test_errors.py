"""A refusal points at the spot and suggests the fix. In the cases, ▸ marks the spot."""

import pytest

from xfilter import Filter, QueryError, UnsupportedQuery, XFilterError

SYNTAX = [
    ("▸", "empty", "//item"),
    ("//book[price < 30▸", "expected ] to close the [ at position 6", "Add ]."),
    ("count(//a▸", "expected ) to close the ( at position 5", "Add )."),
    ("//a[(b or c▸]", "unexpected ']'", "Expected )."),
    ("//a▸]", "unexpected ']'", "an operator or the end"),
    ("//a[▸]", "unexpected ']'", "a path, a value or a function"),
    ("//a[b = ▸'x]", "never closed", "End the text with '."),
    ('//a[b = ▸"x]', "never closed", 'End the text with ".'),
    ("//a/▸", "ends too early", "Add a name"),
    ("//▸", "ends too early", "Add a name"),
    ("//a/@▸", "ends too early", "Add a name"),
    ("//a[b and▸]", "unexpected ']'", "a path"),
    ("//a ▸b", "unexpected 'b'", "an operator"),
    ("//a/▸[1]", "unexpected '['", "a name"),
    ("//a//▸/b", "unexpected '/'", "a name"),
    ("//a/▸folowing-sibling::b", "unknown axis", "Did you mean following-sibling?"),
    ("//▸dc::title", "unknown axis 'dc'", "one colon"),
    ("//a[b = ▸$limit]", "the variable $limit", "Write the value"),
    ("/▸cap:alert", "unknown prefix 'cap'", "-n cap=URI (or in namespaces), or write *:alert"),
    ("//a[@▸xlink:href]", "unknown prefix 'xlink'", "*:href"),
    ("//▸cap:*", "unknown prefix 'cap'", "or write * to"),
    ("//▸{urn:x}a", "unexpected '{'", "*:name"),
    ("//größe[日本 = '😀' ▸&& b]", "unexpected '&'", "Write and"),
    ("//a[b = 'x▸\x00']", "unexpected '\\x00'", "XML"),
    ("//a[b = '▸\udcff']", "not valid text", "UTF-8"),
]
FUNCTIONS_AND_TYPES = [
    ("//a[▸contain(b, 'x')]", "unknown function 'contain'", "Did you mean contains()?"),
    ("//a[▸startsWith(b, 'x')]", "unknown function", "Did you mean starts-with()?"),
    ("//a[▸NOT(b)]", "unknown function", "Did you mean not()?"),
    ("//a[▸zzz(b)]", "unknown function", "Only the functions of XPath 1.0"),
    ("//a[▸contains(b)]", "contains() takes 2 arguments, not 1", ""),
    ("//a[▸not()]", "not() takes 1 argument, not 0", ""),
    ("//a[▸last(b)]", "last() takes 0 arguments, not 1", ""),
    ("▸substring(a)", "takes 2 or 3 arguments", ""),
    ("▸concat(a)", "takes 2 or more arguments", ""),
    ("//a/▸txt()", "cannot be a step", "Did you mean text()?"),
    ("//a[▸comments()]", "unknown function", "Did you mean comment()?"),
    ("//a[b = ▸1 | c = 2]", "this is a number", "Write or to join conditions."),
    ("//a[(▸b = 1) | (c = 2)]", "this is a boolean", "Write or to join conditions."),
    ("▸count(//a) / 2", "this is a number", "Write div to divide."),
]
ONLY_IN_2 = [
    ("//a/..▸[b]", ".. cannot have a predicate", "parent::node()[...]"),
    ("//a/.▸[b]", ". cannot have a predicate", "self::node()[...]"),
    ("//a[▸fn:contains(b, 'x')]", "unknown function", "Write contains() without a prefix."),
    ("count(▸'a')", "this is a string", "count() takes a path."),
    ("//a/▸count(b)", "cannot be a step", "count(path)"),
    ("▸count(//a)[1]", "this is a number", "Only nodes can have a predicate."),
    ("//a[b ▸eq 1]", "unexpected 'eq'", "Write = instead of eq."),
    ("//a ▸union //b", "unexpected 'union'", "Write | instead of union."),
    ("//a[b = ('x'▸, 'y')]", "unexpected ','", "Expected )."),
    ("//a ▸(: all :)", "no comments", ""),
    ("//a[b = ▸'it''s']", "no doubled quotes", "other kind of quotes"),
    ("//a[▸tokenize(b, ' ') = 'x']", "unknown function", "belongs to a later XPath; this is XPath 1.0. Write "),
    ("//a[▸xs:date(b) = current-date()]", "unknown function", "belongs to a later XPath"),
]
BEYOND_THE_PART_OF_2 = [
    ("//a[▸format-date(b, '[Y]') = '2026']", "unknown function 'format-date'", "that the manual lists"),
    ("//a[▸subsequence(b, 2)]", "unknown function 'subsequence'", "position()"),
    ("//a[▸xs:float(b) > 1]", "unknown function 'xs:float'", "Write xs:double."),
    ("//a[b cast as ▸xs:gYear]", "xs:gYear is not supported", "The types are"),
    ("//a[b ▸instance of xs:string]", "instance of is not supported", "castable as"),
    ("//a[b ▸treat as node()]", "treat as is not supported", "cast as"),
    ("▸let $x := 1 return $x", "let belongs to XPath 3.0", "for $x"),
    ("//▸element(a)", "element() cannot be a step", "Write *"),
    ("//a[b eq 1 and contains(b, 'x', ▸'urn:any-case')]", "a collation is not supported", "lower-case()"),
    ("//a[b > ▸now()]", "unknown function 'now'", "Write current-dateTime()."),
    ("//a[▸re:test(b, 'x')]", "unknown function 're:test'", "Write matches(x, 'pattern')"),
    ("//a[b = ▸0x10]", "only band()", "in decimal"),
    ("//a[matches(b, ▸'(x')]", "in the pattern", ""),
]
WRONG_IN_2 = [
    ("//a[b eq 1 and ▸frob(b)]", "unknown function 'frob'", ""),
    ("//a[▸xs:date(b) > '2026-01-31']", "cannot compare a date with a string", "xs:date()"),
    ("//a[▸xs:dateTime(b) > current-date()]", "cannot compare a dateTime with a date", "xs:dateTime(date)"),
    ("//a[▸current-date() - 1 > b]", "cannot apply - to a date and a number", "xs:dayTimeDuration("),
    ("//a[year-from-date(▸'2026-01-31') = 1]", "takes a date in XPath 2.0, but this is a string", "xs:date()"),
    ("▸xs:date(1)", "a number cannot be cast to xs:date", ""),
    ("//a[1 lt b ▸lt 3]", "do not chain", "and"),
    ("//a[▸1, 2]", "several values", "position() = (1, 2)"),
    ("//a[tokenize(b, ' ')[. = ▸c]]", "a value and not a node", "for $item in ."),
    ("some $x in a satisfies ▸$y", "the variable $y", ""),
    ("(for $x in a return 1), ▸$x", "the variable $x", ""),
    ("if (a) then b▸", "ends too early", "Add else."),
    ("1 + ▸if (a) then 1 else 2", "if cannot be an operand", "parentheses"),
    ("//a ▸(: all", "never closed", ":)"),
]
OTHER_LANGUAGES = [
    ("//a[b =▸= 1]", "Write = instead of ==."),
    ("//a[b <▸> 1]", "Write != instead of <>."),
    ("//a[b =▸> 1]", "Write >= instead of =>."),
    ("//a[b ▸≤ 1]", "Write <= instead of ≤."),
    ("//a[b ▸&& c]", "Write and instead of &&."),
    ("//a[b |▸| c]", "Write or instead of ||."),
    ("//a[▸!b]", "Write not(...) instead of !."),
    ("//a[b ▸% 2]", "Write mod instead of %."),
    ("//a[b ▸&lt; 2]", "Write < instead of &lt;."),
    ("//a[b = ▸&quot;x&quot;]", 'Write " instead of &quot;.'),
    ("//a[b > ▸−5]", "Write - instead of −."),
    ("a▸\\b", "Write / instead of \\."),
    ("//a[b▸\u00a0= 1]", "U+00A0"),
    ("//a[b = ▸‘x’]", "Write straight quotes"),
    ("//a[b = ▸“x”]", "Write straight quotes"),
    ("//a[contains(b, ▸„x“)]", "Write straight quotes"),
    ("//a[b = ▸'x’]", "Write straight quotes"),
]


def refused(marked, **options):
    with pytest.raises(QueryError) as raised:
        Filter().add("id", marked.replace("▸", ""), **options)
    assert raised.value.position == marked.index("▸")
    assert not isinstance(raised.value, UnsupportedQuery)
    return str(raised.value)


@pytest.mark.parametrize(("marked", "cause", "fix"), SYNTAX + FUNCTIONS_AND_TYPES + BEYOND_THE_PART_OF_2 + WRONG_IN_2)
def test_the_cause_comes_first_and_the_fix_last(marked, cause, fix):
    lines = refused(marked).splitlines()
    assert cause in lines[0]
    assert fix in lines[-1]


@pytest.mark.parametrize(("marked", "fix"), OTHER_LANGUAGES)
def test_spellings_from_other_languages_and_word_processors(marked, fix):
    assert fix in refused(marked).splitlines()[-1]


@pytest.mark.parametrize(("marked", "cause", "fix"), ONLY_IN_2)
def test_with_version_1_the_syntax_of_2_is_refused(marked, cause, fix):
    lines = refused(marked, version="1.0").splitlines()
    assert cause in lines[0]
    assert "valid with version 2.0" in lines[0]
    assert fix in lines[-1]
    Filter().add("id", marked.replace("▸", ""))


@pytest.mark.parametrize(
    ("name", "version", "test"),
    [
        ("tokenize", "1.0", "{}"),
        ("distinct-values", "1.0", "count({}) = 1"),
        ("now", None, "{} > xs:dateTime('2000-01-01T00:00:00')"),
        ("toUpperCase", None, "{} = 'ONE WORD'"),
        ("contains-token", None, "{}"),
    ],
)
def test_what_is_suggested_in_a_function_s_place_works(name, version, test):
    suggestion = refused(f"▸{name}(x)", version=version).rpartition("Write ")[2].removesuffix(".")
    subscriptions = Filter()
    subscriptions.add("id", f"/a[{test.format(suggestion)}]", version=version)
    assert subscriptions.match("<a><x>one word</x></a>") == ["id"]


@pytest.mark.parametrize("version", ["3.1", "2", 2.0, ""])
def test_an_unknown_version(version):
    assert "must be '1.0' or '2.0'" in refused("▸//a", version=version)


def test_the_spot_is_underlined():
    assert refused("/▸cap:alert[cap:status = 'Actual']").splitlines()[:3] == [
        "unknown prefix 'cap'",
        "  /cap:alert[cap:status = 'Actual']",
        "   ^^^",
    ]


def test_a_long_query_of_many_lines_is_shown_near_the_spot():
    _, excerpt, underline, _ = refused("//a[" + "b or\n" * 1000 + "▸$c" + " or\nd" * 1000 + "]").splitlines()
    assert len(excerpt) < 120
    assert excerpt[underline.index("^") :].startswith("$c or d")


@pytest.mark.parametrize("marked", ["▸{}:a", "▸{}()", "▸{}::a", "▸${}", "a ▸{}", "a/▸{}()", "▸{}:*"])
def test_a_huge_token_is_not_repeated_in_the_message(marked):
    assert len(refused(marked.format("x" * 100_000))) < 1000


@pytest.mark.parametrize(
    ("namespaces", "cause"),
    [({None: "urn:a"}, "prefix ''"), ({"p": 1}, "text to text"), ({"p": ""}, "empty"), ({"p": "urn:\0"}, "character")],
)
def test_bad_bindings(namespaces, cause):
    assert cause in refused("▸//a", namespaces=namespaces)


@pytest.mark.parametrize(("accepted", "marked"), [("//n:a", "//▸m:a"), ("//a[b = 'x']", "//a[b = 'x▸\x01']")])
def test_a_query_is_checked_even_if_its_form_is_known(accepted, marked):
    subscriptions = Filter()
    subscriptions.add("first", accepted, namespaces={"n": "urn:n"})
    with pytest.raises(XFilterError) as raised:
        subscriptions.add("second", marked.replace("▸", ""), namespaces={"n": "urn:n"})
    assert raised.value.position == marked.index("▸")
