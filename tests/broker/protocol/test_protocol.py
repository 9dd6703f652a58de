import json
from itertools import product

import pytest
from hypothesis import given
from hypothesis import strategies as st
from paho.mqtt.client import topic_matches_sub

from broker.errors import Refused
from broker.protocol.matches import Envelope, Match, Outcome, encode_nodes
from broker.protocol.messages import Rejection, Request, parse_request
from broker.protocol.topics import check_feed, check_filter, check_name
from xfilter import DocumentError, Node
from xfilter.feeds import filters_overlap


def paths(levels, longest):
    return ["/".join(path) for length in range(1, longest + 1) for path in product(levels, repeat=length)]


def test_filters_overlap_exactly_when_paho_finds_a_topic_in_both():
    topics = paths("ab", 3)
    filters = [*paths("ab+", 2), "#", *(f"{path}/#" for path in paths("ab+", 2))]
    fitting = {one: {topic for topic in topics if topic_matches_sub(one, topic)} for one in filters + topics}
    for first, second in product(filters, filters + topics):
        assert filters_overlap(first, second) == bool(fitting[first] & fitting[second]), (first, second)


@pytest.mark.parametrize(
    ("check", "good", "bad"),
    [
        (check_name, ["a", "é.1", "a*"], ["", "a/b", "+", "a#", "a b", "*", "a\n", "\ud800", "\uffff", "a" * 257]),
        (check_feed, ["a", "a/b.c"], ["", "/a", "a//b", "a/+", "a/b c", "a/" * 600 + "a"]),
        (check_filter, ["#", "+/a/#", "a b", "/a"], ["", "a#", "#/a", "a+", "\0", "\ud800"]),
    ],
)
def test_names(check, good, bad):
    for text in good:
        check(text)
    for text in bad:
        with pytest.raises(Refused):
            check(text)


@pytest.mark.parametrize(("feed", "message"), [("a/#", "feed 'a/#' .* wildcards"), ("a/b c", "feed's level 'b c'")])
def test_a_part_of_a_feed_is_not_quoted_as_the_whole(feed, message):
    with pytest.raises(Refused, match=message):
        check_feed(feed)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_request_from_a_file_saved_anywhere(encoding):
    assert parse_request("/é\r\n".encode(encoding)) == Request(xpath="/é")
    assert parse_request(' {"xpath": "/a",\r\n"ttl": "1h"}'.encode(encoding)) == Request(xpath="/a", ttl="1h")


@given(st.binary(max_size=30) | st.text(max_size=30).map(lambda text: b'{"xpath":' + text.encode()))
def test_any_payload_is_a_request_or_is_refused(payload):
    try:
        assert parse_request(payload).model_dump_json()
    except Refused as error:
        assert str(error)


@given(st.lists(st.text(max_size=40), max_size=12), st.integers(200, 1200))
def test_a_payload_fits_its_room_and_holds_the_first_nodes(texts, room):
    nodes = [Node("text", "", text, text, 1) for text in texts]
    outcome = Outcome(len(nodes), encode_nodes(nodes, 10**6)[0])
    payload = Envelope("f", b"<a/>").payload('o/"s', outcome, room)
    match = Match.decode('o/"s', payload)
    assert len(payload) <= room
    assert match.nodes == nodes[: len(match.nodes)]
    assert (match.count, match.truncated) == (len(nodes), len(match.nodes) < len(nodes))


def test_a_document_that_does_not_fit_becomes_a_truncated_notice():
    envelope, outcome = Envelope("f", b"<a/>" * 100), Outcome(1, None, whole_document=True)
    assert envelope.payload("o/s", outcome, 400) == envelope.data
    notice = json.loads(envelope.payload("o/s", outcome, 399))
    assert notice["truncated"]
    assert "nodes" not in notice


def test_the_excerpt_is_the_text_around_the_fault():
    data = b"<a>\r\n" + "é".encode() * 5000 + b"FAULT" + b"y" * 5000
    assert "éFAULTy" in Rejection.of("f", data, DocumentError("bad", 2, 5001)).excerpt
    assert Rejection.of("f", b"\xff{}", DocumentError("bad", 9, 9)).excerpt == "\ufffd{}"
