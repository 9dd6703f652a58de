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
    ("//a/..▸[b]", ".. cannot have a predicate", "parent::node()[...]"),
    ("//a/.▸[b]", ". cannot have a predicate", "self::node()[...]"),
    ("//a/▸folowing-sibling::b", "unknown axis", "Did you mean following-sibling?"),
    ("//▸dc::title", "unknown axis 'dc'", "one colon"),
    ("//a[b = ▸$limit]", "the variable $limit", "Write the value"),
    ("/▸cap:alert", "unknown prefix 'cap'", "-n cap=URI (or in namespaces), or write *:alert"),
    ("//a[@▸xlink:href]", "unknown prefix 'xlink'", "*:href"),
    ("//▸cap:*", "unknown prefix 'cap'", "or write * to"),
    ("//▸{urn:x}a", "unexpected '{'", "*:name"),
    ("//größe[日本 = '😀' ▸AND b]", "unexpected 'AND'", "Write and"),
    ("//a[b = 'x▸\x00']", "unexpected '\\x00'", "XML"),
    ("//a[b = '▸\udcff']", "not valid text", "UTF-8"),
]
FUNCTIONS_AND_TYPES = [
    ("//a[▸contain(b, 'x')]", "unknown function 'contain'", "Did you mean contains()?"),
    ("//a[▸startsWith(b, 'x')]", "unknown function", "Did you mean starts-with()?"),
    ("//a[▸NOT(b)]", "unknown function", "Did you mean not()?"),
    ("//a[▸fn:contains(b, 'x')]", "unknown function", "Write contains() without a prefix."),
    ("//a[▸zzz(b)]", "unknown function", "Only the functions of XPath 1.0"),
    ("//a[▸contains(b)]", "contains() takes 2 arguments, not 1", ""),
    ("//a[▸not()]", "not() takes 1 argument, not 0", ""),
    ("//a[▸last(b)]", "last() takes 0 arguments, not 1", ""),
    ("▸substring(a)", "takes 2 or 3 arguments", ""),
    ("▸concat(a)", "takes 2 or more arguments", ""),
    ("count(▸'a')", "this is a string", "count() takes a path."),
    ("//a/▸count(b)", "cannot be a step", "count(path)"),
    ("//a/▸txt()", "cannot be a step", "Did you mean text()?"),
    ("//a[▸comments()]", "unknown function", "Did you mean comment()?"),
    ("//a[b = ▸1 | c = 2]", "this is a number", "Write or to join conditions."),
    ("//a[(▸b = 1) | (c = 2)]", "this is a boolean", "Write or to join conditions."),
    ("▸count(//a)[1]", "this is a number", "Only nodes can have a predicate."),
    ("▸count(//a) / 2", "this is a number", "Write div to divide."),
]
OTHER_LANGUAGES = [
    ("//a[b ▸eq 1]", "Write = instead of eq."),
    ("//a[b =▸= 1]", "Write = instead of ==."),
    ("//a[b <▸> 1]", "Write != instead of <>."),
    ("//a[b =▸> 1]", "Write >= instead of =>."),
    ("//a[b ▸≤ 1]", "Write <= instead of ≤."),
    ("//a[b ▸&& c]", "Write and instead of &&."),
    ("//a[b |▸| c]", "Write or instead of ||."),
    ("//a[b ▸OR c]", "Write or instead of OR."),
    ("//a[▸!b]", "Write not(...) instead of !."),
    ("//a[b ▸% 2]", "Write mod instead of %."),
    ("//a[b ▸&lt; 2]", "Write < instead of &lt;."),
    ("//a[b = ▸&quot;x&quot;]", 'Write " instead of &quot;.'),
    ("//a[b > ▸−5]", "Write - instead of −."),
    ("//a ▸union //b", "Write | instead of union."),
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


@pytest.mark.parametrize(("marked", "cause", "fix"), SYNTAX + FUNCTIONS_AND_TYPES)
def test_the_cause_comes_first_and_the_fix_last(marked, cause, fix):
    lines = refused(marked).splitlines()
    assert cause in lines[0]
    assert fix in lines[-1]


@pytest.mark.parametrize(("marked", "fix"), OTHER_LANGUAGES)
def test_spellings_from_other_languages_and_word_processors(marked, fix):
    assert fix in refused(marked).splitlines()[-1]


@pytest.mark.parametrize("name", ["ends-with", "lower-case", "upper-case", "matches", "exists", "max", "fn:tokenize"])
def test_a_function_of_a_later_xpath(name):
    assert "belongs to a later XPath; this is XPath 1.0. Write " in refused(f"//a[▸{name}(b, 'x')]")


@pytest.mark.parametrize(
    ("name", "document", "text"),
    [
        ("ends-with", "<a><x>the end</x></a>", "true"),
        ("lower-case", "<a><x>Storm</x></a>", "storm"),
        ("upper-case", "<a><x>Storm</x></a>", "STORM"),
        ("min", "<a><x>5</x><x>3</x><x>4</x></a>", "3"),
        ("max", "<a><x>3</x><x>5</x><x>4</x></a>", "5"),
        ("avg", "<a><x>3</x><x>5</x></a>", "4"),
        ("tokenize", "<a><x>one\nword</x></a>", "true"),
    ],
)
def test_what_is_suggested_in_its_place_works(name, document, text):
    suggestion = refused(f"▸{name}(x)").rpartition("Write ")[2].removesuffix(".")
    subscriptions = Filter()
    subscriptions.add("id", f"/a[string({suggestion}) = '{text}']")
    assert subscriptions.match(document) == ["id"]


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
