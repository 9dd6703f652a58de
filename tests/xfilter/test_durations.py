import pytest

from xfilter.durations import parse_duration


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        ("30s", 30),
        ("5m", 300),
        ("1h", 3600),
        ("7d", 604800),
        ("2w", 1209600),
        ("250ms", 0.25),
        ("1.5h", 5400),
        (".5s", 0.5),
        ("0s", 0),
        (" 7 d\r\n", 604800),
    ],
)
def test_a_number_and_a_unit(text, seconds):
    assert parse_duration(text) == seconds


@pytest.mark.parametrize("text", ["", "7", "d", "-1h", "1M", "1y", "1h30m", "1e3s", "infs", "٣s", "9" * 400 + "d"])
def test_anything_else_is_refused_with_an_example(text):
    with pytest.raises(ValueError, match="such as 30s"):
        parse_duration(text)
