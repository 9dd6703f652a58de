"""Earliest output and optimal buffering (Peng and Chawathe, section 3), by counting chunks and buffered nodes."""

import re
from random import Random

import pytest
from lxml import etree

from tests.xfilter.engines.test_answers import SEEDS
from xfilter.matcher import Matcher


def tokens_of(xml):
    return re.findall(r"<[^>]*>|[^<]+", xml)


def trace(xpaths, xml, engine="stream"):
    """For each token, fed as a chunk: the matches that came before the next was asked for, and the nodes buffered."""
    matcher, matches, buffered = Matcher(engine=engine), [], []
    for xpath in xpaths:
        matcher.add(xpath, xpath)

    def chunks():
        for token in tokens_of(xml):
            matches.append([])
            yield token.encode()
            buffered.append(matcher.work.buffered)
        matches.append([])

    for match in matcher.stream(chunks()):
        matches[-1].append(match)
    return matches, buffered


# Each ^ follows the token that must deliver a match.
DECIDED_BY = [
    ("//a", "<r><a>x</a>^<b/><a/>^</r>"),
    ("//a/@id", "<r><a id='1'>^x</a></r>"),
    ("//a/text()", "<r><a>x<b/>^y</a>^</r>"),
    ("//a[b]/c", "<r><a><c/><c/><b>^^</b><c/>^</a></r>"),
    ("//a[b = 'x']/c", "<r><a><c/><b>y</b><b>x</b>^</a></r>"),
    ("//a[not(b)]/c", "<r><a><c/><d/></a>^<a><c/><b/></a></r>"),
    ("//a[not(@b)]/c", "<r><a><c/>^</a><a b=''><c/></a></r>"),
    ("//a[b or not(d)]/c", "<r><a><c/><d/><b>^</b></a></r>"),
    ("//c[ancestor::r[@live]]", "<r live=''><a><c/>^</a></r>"),
    ("//c[ancestor::*[d]]", "<r><a><c/></a><a><c/><d/>^</a><d/>^</r>"),
    ("//c/..", "<r><a><c/><d/></a>^</r>"),
    ("/r/a[2]", "<r><a/><a/>^<a/></r>"),
    ("/r/a[position() <= 2]/@id", "<r><a id='1'>^</a><a id='2'>^</a><a id='3'/></r>"),
    ("/r[not(a[1]/b)]/c", "<r><c/><a></a>^<c/>^</r>"),
    ("/r[starts-with(a, 'x')]/c", "<r><c/><a>xy</a>^<a/></r>"),
    ("//a = 'x'", "<r><a>y</a><a>x</a>^<a>x</a></r>"),
    # Examples 1 to 3 of the paper.
    ("//book[subject = 'XML' or parent::pub[@name = 'P']]/title",
     "<r><pub name='P'><book><title/>^</book></pub><pub><book><title/><subject>XML</subject>^</book></pub></r>"),
    ("//book[pub = 'P' or ancestor::author[name = 'W']]", "<r><author><book></book><name>W</name>^</author></r>"),
    ("//NP[ancestor::VP[parent::root and .//V = 'read'] and .//N = 'book']",
     "<root><VP><NP><N>book</N></NP><V>read</V>^<NP><N>book</N></NP>^</VP></root>"),
]  # fmt: skip


@pytest.mark.parametrize("engine", ["stream", "auto"])
@pytest.mark.parametrize(("xpath", "marked"), DECIDED_BY)
def test_a_match_comes_with_the_chunk_that_decides_it(xpath, marked, engine):
    expected = [len(marks) for marks in re.findall(r"(?:<[^>]*>|[^<^]+)(\^*)", marked)]
    matches, _ = trace([xpath], marked.replace("^", ""), engine)
    assert [len(found) for found in matches] == [*expected, 0]


@pytest.mark.parametrize(
    ("xpath", "xml", "buffered"),
    [
        # Section 3.2: a Y outside an X is useless from its start, and the Xs all become useless when T begins.
        ("//X/Y", "<r><Y></Y><X><Y></Y></X></r>", "00001000"),
        ("//X[ancestor::Z[not(T)]]", "<Z><X/><X><X/><T/></X><T></T><X></X></Z>", "01233300000"),
        ("//a[b]/c", "<r><a><c/><c/></a><a><c/><b/><c/></a></r>", "00120010000"),
        ("//a[@x]/c", "<r><a><c></c></a></r>", "000000"),
        ("//a[not(b)]", "<r><a><c/><b></b></a></r>", "0110000"),
        ("/r/a[1]", "<r><a></a><a></a></r>", "010000"),
        ("/r[a[1]/b]/c", "<r><c/><a></a><c/></r>", "011000"),
    ],
)
def test_a_node_is_buffered_only_while_it_could_be_selected(xpath, xml, buffered):
    assert "".join(map(str, trace([xpath], xml)[1])) == buffered


def test_a_subscription_that_needs_the_whole_document_does_not_delay_the_others():
    matches, _ = trace(["//a", "//a[last()]"], "<r><a/><a/></r>", "auto")
    assert [[match.id for match in found] for found in matches] == [[], ["//a"], ["//a"], [], ["//a[last()]"]]


def random_document(random):
    tokens, open_names = ["<r>"], ["r"]
    while len(tokens) < 24:
        if len(open_names) > 1 and random.random() < 0.45:
            tokens.append(f"</{open_names.pop()}>")
        else:
            open_names.append(random.choice("ab"))
            attribute = random.choice(["", " x=''"])
            tokens.append(f"<{open_names[-1]} id='{len(tokens)}'{attribute}>")
    return "".join(tokens + [f"</{name}>" for name in reversed(open_names)])


def positive_query(random):
    """More input can only add to its answer, and each of its predicates can be satisfied."""

    def name():
        return random.choice("ab*")

    def down():
        return random.choice(["", ".//"]) + name() + random.choice(["", "", "[@x]", f"/{name()}", f"[.//{name()}]"])

    def predicate(depth):
        if depth and random.random() < 0.3:
            return f"({predicate(depth - 1)} {random.choice(['and', 'or'])} {predicate(depth - 1)})"
        if depth and random.random() < 0.5:
            return f"{random.choice(['parent', 'ancestor', 'ancestor-or-self'])}::{name()}[{predicate(depth - 1)}]"
        return down()

    return f"//{name()}[{predicate(2)}]" + random.choice(["", f"/{name()}", f"//{name()}[{predicate(1)}]"])


EVERYTHING = "".join(f"<{name} x=''><a x=''/><b x=''/></{name}>" for name in "ab")


def completed(tokens, filling):
    """The document so far, with the filling put into each open element; and the ids of those."""
    open_tags = []
    for token in tokens:
        open_tags = open_tags[:-1] if token.startswith("</") else [*open_tags, token]
    xml = "".join(tokens + [f"{filling}</{tag[1]}>" for tag in reversed(open_tags)])
    return etree.fromstring(xml), {id for tag in open_tags for id in re.findall(r"\d+", tag)}


@pytest.mark.parametrize("seed", SEEDS)
def test_generated_cases_are_prompt_and_buffer_the_least(seed):
    """A node is certain if the emptiest ending selects it, and possible if the fullest does."""
    random, waited = Random(seed), 0
    for _ in range(150):
        xpath, xml = f"{positive_query(random)}[@id]", random_document(random)
        ids, tokens, delivered = etree.XPath(f"{xpath}/@id"), tokens_of(xml), set()
        for count, (matches, buffered) in enumerate(zip(*trace([xpath], xml), strict=False), 1):
            emptiest, incomplete = completed(tokens[:count], "")
            delivered |= {etree.fromstring(match.node.xml).get("id") for match in matches}
            where = f"{xpath} after {''.join(tokens[:count])}"
            assert delivered == set(ids(emptiest)) - incomplete, where
            possible = set(ids(completed(tokens[:count], EVERYTHING)[0]))
            assert buffered == len(possible - delivered), where
            waited += len(possible - delivered - incomplete)
    assert waited > 250
