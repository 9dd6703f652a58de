import pytest
from pydantic import ValidationError

from broker.settings.polling import PolledFeed


def test_the_flag_splits_at_the_first_equals_sign():
    source = PolledFeed.model_validate("news/eu=https://feeds.example/rss?key=hunter2")
    assert (source.feed, source.url.get_secret_value()) == ("news/eu", "https://feeds.example/rss?key=hunter2")
    assert "hunter2" not in repr(source)


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ("https://feeds.example/rss?key=hunter2", "FEED=URL"),
        ("news", "FEED=URL"),
        ("news=feeds.example/hunter2", "http://"),
        ("news=file:///hunter2.xml", "http://"),
        ("news=http://feeds.example:hunter2/", "port"),
        ("news/#=http://feeds.example/hunter2", "cannot contain '#'"),
        ({"feed": "news", "url": "http://feeds.example", "every": "0s"}, "greater than 0"),
        ({"feed": "news", "url": "http://feeds.example", "headers": {"X-Key": "hunter2\r\nA: b"}}, "one line"),
    ],
)
def test_mistakes_are_named_and_secrets_are_not(value, message):
    with pytest.raises(ValidationError, match=message) as refusal:
        PolledFeed.model_validate(value)
    assert "hunter2" not in str(refusal.value)
