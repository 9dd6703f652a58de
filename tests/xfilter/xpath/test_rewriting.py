"""Idioms get their plain forms, and the answers stay those of the query as it was written."""

import re
from collections import Counter
from contextlib import suppress
from random import Random

import pytest
from lxml import etree
from saxonche import PySaxonProcessor

from tests.xfilter.oracle import Oracle, assert_agrees, filter_of
from xfilter import QueryError
from xfilter.document.reader import Reader
from xfilter.engines.tree.query import EvaluationError, TreeQueries
from xfilter.xpath.parser import parse
from xfilter.xpath.render import render

SEED = 1
NAMESPACES = {"p": "urn:p"}
IN_BOTH = [
    ("a[substring(b, string-length(b) - 2) = 'xyz']", "a[ends-with(b, 'xyz')]"),
    ("a[substring(., string-length() - string-length('äb') + 1) = 'äb']", "a[ends-with(., 'äb')]"),
    ("a['xy' != substring(@k, string-length(@k) - 1, 2)]", "a[not(ends-with(@k, 'xy'))]"),
    ("a[substring(b, 1, 2) = 'xy']", "a[starts-with(b, 'xy')]"),
    ("a[substring(b, 0, 3) = 'xy']", "a[starts-with(b, 'xy')]"),
    ("*[local-name() = 'a'][2]", "*:a[2]"),
    ("@*[local-name() = 'k' and . = 'x']", "@*:k[. = 'x']"),
    ("*[local-name() = 'a' and namespace-uri() = 'urn:p']", "p:a"),
    ("*[namespace-uri() = ''][b]['a' = local-name(.)]", "a[b]"),
    ("*[name() = 'q:a']", "*:a[name() = 'q:a']"),
    ("/r/*[local-name() = 'a' or local-name() = 'b'][c]/d", "/r/*:a[c]/d | /r/*:b[c]/d"),
    ("*[self::a or self::p:b]", "a | p:b"),
    ("a[not(not(b))]", "a[b]"),
    ("not(not(a))", "boolean(a)"),
    ("a[not(not(b) or c)]", "a[b and not(c)]"),
    ("a[count(b) > 0][0 = count(c)][count(d) >= 1][count(@k) = 1]", "a[b][not(c)][d][@k]"),
    ("a[exists(b) and empty(c)]", "a[b and not(c)]"),
    ("a[b and (c and true())]", "a[b and c]"),
    ("a[b and string-length() and count(c)]", "a[b and boolean(string-length()) and c]"),
    ("a[not(.)]", "a[false()]"),
    ("a[5 < b]", "a[b > 5]"),
    ("a[. = lower-case('ÄB')][b = translate('ab', 'a', 'x')]", "a[. = 'äb'][b = 'xb']"),
    ("a[b > 24 * 60][1 = 1]", "a[b > 1440]"),
    ("a[contains(string(b), 'x') = true()]", "a[contains(b, 'x')]"),
    ("a[string(@k) = 'x'][string() != 'y']", "a[@k = 'x'][. != 'y']"),
    ("a[boolean(./b/.)]", "a[b]"),
    ("a[normalize-space()]", "a[normalize-space() != '']"),
    ("a[position() = last()]", "a[last()]"),
    ("(a/b)[c]/d", "a/b[c]/d"),
]
IN_1 = [("a[b = false()]", "a[not(b)]"), ("a[number(@k) > 5]", "a[@k > 5]")]
IN_2 = [
    ("a[some $v in b satisfies contains($v, 'x')]", "a[b[contains(., 'x')]]"),
    ("a[every $v in b/c satisfies $v/@k = 'x']", "a[not(b/c[not(@k = 'x')])]"),
    ("a[some $w in ('x', 'y') satisfies contains(b, $w)]", "a[contains(b, 'x') or contains(b, 'y')]"),
    ("a[b/lower-case(.) = 'x']", "a[b[lower-case(.) = 'x']]"),
    ("a[@k eq 'x'][count(b) eq 2]", "a[@k = 'x'][count(b) = 2]"),
    ("a[if (b) then c else true()]", "a[not(b) or c]"),
    ("*[local-name() = ('a', 'b')]", "*:a | *:b"),
    ("a/(b | c)/d", "a/b/d | a/c/d"),
]
KEPT = [
    "a[substring(b, string-length(c) - 2) = 'xyz']", "a[substring(b, string-length(b) - 2) = 'xy']",
    "a[substring(b, 1, 3) = 'xy']", "*[2][local-name() = 'a']", "*[local-name() = 'a' and position() = 2]",
    "node()[local-name() = 'a']", "*[local-name() = 'a' or local-name() = 'b'][1]", "*[local-name() = '']",
    "a[boolean(string-length())]", "a[count(b)]", "a[string(b) = 'x']", "a[string(@k) = '']", "a[number(@k) != 5]",
    "(a/b)[1]", "a[b = ('x', 'y')]", "a[b eq 'x']", "a[xs:integer(b) > 1 or true()]", "(b, a)/.",
    "a[count(b[xs:integer(.) > 1]) > 0]", "a[some $v in b satisfies $v = c]", "a[some $v in b satisfies $v > 1]",
    "a[exists(tokenize(b, ' '))]", "a[(b, c) = true()]",
]  # fmt: skip


@pytest.mark.parametrize(
    ("version", "idiom", "plain"),
    [("1.0", *case) for case in IN_BOTH + IN_1] + [("2.0", *case) for case in IN_BOTH + IN_2],
)
def test_an_idiom_gets_its_plain_form(version, idiom, plain):
    options = {"namespaces": NAMESPACES, "version": version}
    assert parse(idiom, rewritten=True, **options) == parse(plain, **options)


@pytest.mark.parametrize("xpath", KEPT)
def test_what_only_looks_like_an_idiom_is_kept(xpath):
    assert parse(xpath, rewritten=True) == parse(xpath)


def test_nested_choices_do_not_multiply():
    xpath = "*[self::a or self::b][c/" * 40 + "d" + "]" * 40
    assert len(render(parse(xpath, rewritten=True)).text) < 1000 * len(xpath)


def test_a_constant_that_is_too_dear_is_not_tried_at_every_level():
    dear = "abs(" * 90 + "sum(1 to 99999999)" + ")" * 90
    assert parse(f"a[{dear}][1 + 1]", rewritten=True) == parse(f"a[{dear}][1 + 1]")


# A word in capitals stands for any of its forms, and WORD2 for the same choice each time.
FORMS = {
    "QUERY": [
        "//STEP", "//STEP/STEP", "/r/STEP[TEST]/STEP", "(//STEP)[TEST]", "//*[TEST]", "//*[TEST]", "//a[TEST][TEST]",
    ],
    "STEP": [
        "a", "*[NAMED]", "*[NAMED][TEST]", "*[TEST][NAMED]", "*[NAMED and TEST]", "@*[NAMED]", "ancestor::*[NAMED][1]",
        "node()[NAMED]", "*[NAMED or NAMED]", "*[NAMED or NAMED][TEST]", "self::node()",
    ],
    "NAMED": [
        "local-name() = NAME", "NAME = local-name(.)", "name() = NAME", "namespace-uri() = URI", "self::a", "self::p:b",
    ],
    "NAME": ["'a'", "'b'", "'k'", "'p:a'", "''"],
    "URI": ["''", "'urn:p'"],
    "NODES": ["a", "b", "@k", ".", "./b", "*/@k", "b[1]", "..", "STEP", "(a | b)", "a/."],
    "TEXT": ["''", "'1'", "'x'", "'xy'", "'yä'", "'xyä'", "concat('x', 'y')"],
    "N": ["0", "1", "1", "2", "3", "1.5", "string-length(TEXT)"],
    "IS": ["=", "=", "!="],
    "OP": ["=", "!=", "<", "<=", ">", ">="],
    "TEST": [
        "NODES", "N", "NODES IS TEXT", "not(TEST)", "not(TEST or not(TEST))", "not(not(TEST) and not(TEST))",
        "boolean(TEST)", "(TEST and TEST)", "(TEST or TEST)", "count(NODES) OP N", "N OP count(NODES)", "count(NODES)",
        "position() OP N", "position() = last()", "string(NODES) IS TEXT", "number(NODES) OP N", "(TEST) IS true()",
        "false() IS (TEST)", "substring(NODES2, string-length(NODES2) - N) IS TEXT", "substring(NODES, N, N) IS TEXT",
        "normalize-space(NODES)", "substring(NODES2, string-length(NODES2) - string-length(TEXT2) + 1, N) IS TEXT2",
        "contains(string(NODES), TEXT)", "TEXT", "true()", "N OP N",
    ],
}  # fmt: skip
LATER_FORMS = {
    "TEST": [
        "exists(NODES)", "empty(NODES)", "(some $v in NODES satisfies OF_V)", "(every $v in NODES satisfies OF_V)",
        "(some $v in (TEXT, TEXT) satisfies NODES = $v)", "(every $v in ('x', 'y') satisfies contains(., $v))",
        "@k eq TEXT", "NODES/upper-case(.) IS 'XY'", "NODES/position() = N", "(if (TEST) then TEST else true())",
        "(if (TEST) then () else TEST)", "count(NODES) ge N",
    ],
    "OF_V": ["$v = TEXT", "$v/@k", "$v = @k", "../*[. = $v]", "string-length($v)", "ends-with($v, TEXT)"],
    "NAMED": ["local-name() = (NAME, NAME)", "local-name() eq NAME"],
    "STEP": ["(a | b)", "(a/b)", "(b, a)", ".[TEST]"],
}  # fmt: skip
ALL_FORMS = {word: FORMS.get(word, []) + LATER_FORMS.get(word, []) * 2 for word in FORMS | LATER_FORMS}


def expanded(random, forms, text, depth=0):
    chosen = {}

    def choose(found):
        if not found[2] or found[0] not in chosen:
            choices = forms[found[1]]
            chosen[found[0]] = expanded(random, forms, random.choice(choices[:1] if depth > 4 else choices), depth + 1)
        return chosen[found[0]]

    return re.sub(rf"\b({'|'.join(forms)})(2?)\b", choose, text)


def sample_document(random, size=60):
    root = etree.Element("r", nsmap=NAMESPACES)
    elements = [root]
    for _ in range(size):
        element = etree.SubElement(random.choice(elements[-12:]), random.choice(["a", "b", "{urn:p}a", "{urn:p}b"]))
        element.text = random.choice([None, None, "1", "x", "xy", "xyä", " "])
        if random.random() < 0.5:
            element.set("k", random.choice(["", "1", "2", "x", "xy", "yä"]))
        elements.append(element)
    root.append(etree.PI("a", "x"))
    return root


def test_in_1_the_answers_are_lxml_s():
    random = Random(SEED)
    root = sample_document(random)
    xpaths = sorted({expanded(random, FORMS, "QUERY") for _ in range(1500)})
    oracles = [Oracle(xpath, NAMESPACES) for xpath in xpaths]
    changed = sum(parse(x, namespaces=NAMESPACES, rewritten=True) != parse(x, namespaces=NAMESPACES) for x in xpaths)
    matched = assert_agrees(filter_of(xpaths, NAMESPACES, engine="tree"), oracles, etree.tostring(root))
    assert min(changed, matched) > len(xpaths) / 3


def outcome(xpath, tape, rewrite):
    engine = TreeQueries()
    program = engine.add(xpath, NAMESPACES, version="2.0", rewrite=rewrite)
    engine.begin(tape)
    try:
        return engine.select(program)
    except EvaluationError:
        return "error"


def test_in_2_both_forms_fail_on_the_same_documents():
    random = Random(SEED)
    tapes = [Reader().parse(etree.tostring(sample_document(random, size))) for size in (3, 8, 60)]
    outcomes = Counter()
    for xpath in sorted({expanded(random, ALL_FORMS, "QUERY") for _ in range(1500)}):
        with suppress(QueryError):
            for tape in tapes:
                expected = outcome(xpath, tape, rewrite=False)
                assert outcome(xpath, tape, rewrite=True) == expected, xpath
                outcomes["error" if expected == "error" else bool(expected)] += 1
    assert min(outcomes[each] for each in ("error", True, False)) > 50


def test_in_2_saxon_answers_both_forms_alike():
    random = Random(SEED)
    document = etree.tostring(sample_document(random), encoding="unicode")
    processor = PySaxonProcessor(license=False)
    saxon = processor.new_xpath_processor()
    saxon.set_context(xdm_item=processor.parse_xml(xml_text=document))

    def paths(text, namespaces):
        for prefix, uri in namespaces.items():
            saxon.declare_namespace(prefix, uri)
        return saxon.evaluate_single(f"string-join(({text}) ! path(), ' ')").string_value.split()

    compared = 0
    for xpath in sorted({expanded(random, ALL_FORMS, "QUERY") for _ in range(600)}):
        try:
            plain = parse(xpath, namespaces=NAMESPACES, version="2.0", rewritten=True)
        except QueryError:
            continue
        # Which errors are met is for each processor to say.
        if not plain.may_fail:
            assert paths(*render(plain)) == paths(xpath, NAMESPACES), xpath
            compared += 1
    assert compared > 250
