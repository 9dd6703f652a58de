"""The operator's destinations, and their templates."""

import json
from itertools import product

import pytest

from broker.errors import Refused
from broker.protocol.templates import BodyTemplate, TopicTemplate
from broker.protocol.topics import check_name
from broker.settings.sources import check_settings
from xfilter.feeds import filters_overlap

HOOK = "https://hooks.example/hush"


@pytest.mark.parametrize(
    ("table", "reason"),
    [
        ({}, "url"),
        ({"url": "ftp://hooks.example/hush"}, "mqtt:TOPIC"),
        ({"url": "mqtt://hush.example/alerts"}, "not a host"),
        ({"url": "mqtt:alerts/#"}, "cannot contain '#'"),
        ({"url": "mqtt:$SYS/{name}"}, "cannot contain '$'"),
        ({"url": "mqtt:alerts/{title}"}, "cannot hold {title}"),
        ({"url": "mqtt:alerts/{feed!r}"}, "cannot contain '{'"),
        ({"url": "mqtt:"}, "is not a topic"),
        ({"url": "mqtt:xfilter/in/again"}, "could publish to xfilter/#"),
        ({"url": "mqtt:{feed}/{name}"}, "could publish to xfilter/#"),
        ({"url": "mqtt:sensors/{name}"}, "could publish to sensors/raw"),
        ({"url": "mqtt:alerts", "secret": "whsec_aHVzaA=="}, "secret is for webhooks"),
        ({"url": "kafka:a/b"}, "Kafka topic"),
        ({"url": HOOK, "secret": "whsec_hush!"}, "base64"),
        ({"url": HOOK, "template": '{"text": {title}}'}, "inside its strings"),
        ({"url": HOOK, "headers": {"Webhook-Id": "hush"}}, "set by the service"),
        ({"url": HOOK, "headers": {"Authorization": "hush\r\nHost: b"}}, "one line"),
        ({"url": HOOK, "owner": "ops"}, "unknown key"),
    ],
)
def test_a_bad_destination_is_refused_without_showing_its_secrets(table, reason):
    with pytest.raises(Refused) as refusal:
        check_settings({"inputs": ["sensors/raw"], "destinations": {"desk": table}})
    assert reason in str(refusal.value)
    assert "desk" in str(refusal.value)
    assert "hush" not in str(refusal.value)


def test_names_add_no_wildcards_to_a_topic():
    topic = TopicTemplate("alerts/{feed}/{owner}-{name}")
    assert topic.render("news/eu", "ops/storm") == "alerts/news/eu/ops-storm"
    assert topic.render("+/#/*/>/a b\0", "o/{feed}*") == "alerts/%2B/%23/%2A/%3E/a%20b%00/o-{feed}*"
    for level in topic.render("\ud800\uffff\n", "o/\x85").split("/"):
        check_name(level)


def test_a_topic_that_may_not_fit_a_filter_never_does():
    templates = ["a/{feed}", "a{feed}/b", "{name}/b", "a-{owner}/{name}", "a/{name}/b", "a", "b{name}{feed}"]
    patterns = ["a", "a/#", "a/b", "+/b", "ab/+", "a-a/b", "b/#", "+", "a/+/b", "bab/#", "a/a/a"]
    for text, pattern in product(templates, patterns):
        template = TopicTemplate(text)
        topics = [template.render(feed, key) for feed in ("", "a", "b", "a/b", "/a", "a/a") for key in ("a/a", "a/b")]
        assert template.may_fit(pattern) or not any(filters_overlap(topic, pattern) for topic in topics)
    assert not TopicTemplate("alerts-{feed}").may_fit("xfilter/#")
    assert not TopicTemplate("a/{name}").may_fit("a/+/b")


def test_a_field_stays_text_in_a_body():
    title = 'He said "{link}", \\ and\nleft"}, "admin": {"é'
    node = {"text": "whole", "fields": {"title": title, "link": None, "name": "the field"}}
    match = {"subscription": "ops/storm", "feed": "news", "document": "d", "count": 2, "nodes": [node]}
    template = BodyTemplate('{"text": "{title}|{link}", "of": {"all": ["{owner} {name} {feed} {count} {text}"]}}')
    assert template.fields == ["link", "title"]
    body = template.render(json.dumps(match).encode())
    assert json.loads(body) == {"text": f"{title}|", "of": {"all": ["ops the field news 2 whole"]}}
