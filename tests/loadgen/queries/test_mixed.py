from itertools import islice

import pytest
from lxml import etree

from loadgen.documents.orders import orders
from loadgen.errors import WorkloadError
from loadgen.queries.mixed import Mixer
from loadgen.queries.style import KINDS, Style
from loadgen.queries.survey import Survey

AWKWARD = """<f:feed xmlns:f="urn:f" xmlns="urn:d" xml:lang="de"><entry n="-3.5"><title>it's "both"</title>
<t>l'été à Zürich</t><n>10</n><n>40</n><and>or</and></entry><entry xmlns="" n="7"><title>plain words</title></entry>
</f:feed>"""
ROOTS = [etree.fromstring(document) for document in (*orders(6, 1), AWKWARD)]
MARKS = {
    "any-case": "translate(",
    "trimmed": "normalize-space(",
    "suffix": "string-length(",
    "equality": " = ",
    "band": " < ",
    "contains": "contains(",
    "starts-with": "starts-with(",
    "or": " or ",
    "not": "not(",
    "position": "][",
    "ancestor": "ancestor::",
    "none": "/",
}


def mixer(seed=1, roots=ROOTS, **style):
    return Mixer(Survey(roots), Style(**style), seed)


def matched(subscription, roots=ROOTS):
    query = etree.XPath(f"boolean({subscription.xpath})", namespaces=subscription.namespaces)
    return sum(map(query, roots))


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_matches_when_it_should_and_waits_when_it_should(kind):
    drawn = mixer(kinds=(kind,))
    matching, waiting = list(drawn.matching(100, 60)), list(islice(drawn.waiting(), 300))
    assert all(MARKS[kind] in subscription.xpath for subscription in matching + waiting)
    assert sum(map(matched, matching)) == sum(drawn.matches)
    assert sum(bool(matched(subscription)) for subscription in matching) > 0.9 * len(matching)
    assert not any(map(matched, waiting))
    assert len({subscription.xpath for subscription in waiting}) == 300


def test_the_match_rate_is_reached_on_real_feeds(corpus):
    roots = [etree.parse(path).getroot() for path in sorted((corpus / "feeds").glob("*/*"))[::8]]
    drawn = mixer(roots=roots)
    matches = sum(matched(subscription, roots) for subscription in drawn.matching(5, 1000))
    assert 4.5 < matches / len(roots) < 6
    assert not any(matched(subscription, roots) for subscription in islice(drawn.waiting(), 500))


def test_the_seed_decides_the_queries():
    first, again, other = (list(islice(mixer(seed).waiting(), 50)) for seed in (1, 1, 2))
    assert first == again != other


def test_the_knobs_shape_the_paths():
    def xpaths(**style):
        return [subscription.xpath for subscription in mixer(kinds=("none",), **style).matching(1000, 30)]

    assert not any("*" in xpath or "//" in xpath for xpath in xpaths(wildcards=0, descendants=0))
    assert all(xpath.count("*") == xpath.count("/") - 1 for xpath in xpaths(wildcards=1, descendants=0))
    assert all(xpath.startswith("//") for xpath in xpaths(descendants=1))
    assert all("/" not in xpath.lstrip("/") for xpath in xpaths(depth=1))


@pytest.mark.parametrize(("xml", "kinds"), [("<a><b/></a>", KINDS), ("<a b='words only'/>", ("band",))])
def test_samples_with_nothing_to_test_are_refused(xml, kinds):
    with pytest.raises(WorkloadError, match="sample documents"):
        list(mixer(roots=[etree.fromstring(xml)], kinds=kinds).matching(1, 1))


@pytest.mark.parametrize("xml", ["<a b='1'/>", "<a b='-'/>", "<a b='語'/>", "<a b='0.000001'/>", "<a b='9999999999'/>"])
def test_a_sample_with_one_poor_value_still_gives_queries_that_wait(xml):
    roots = [etree.fromstring(xml)]
    assert not any(matched(subscription, roots) for subscription in islice(mixer(roots=roots).waiting(), 200))
