import contextlib

import pytest

from loadgen.load.trial import Cpu, Trial, rates_to_try

STEADY = [0.002] * 1000


def trial(delays=STEADY, sent=1000, broker_wait=0.0, cpu=(1, 0, 0)):
    return Trial(100, 10, sent, sent, 10, delays, broker_wait, Cpu(*cpu))


def test_a_rate_is_sustained_while_the_delay_does_not_grow():
    assert trial().is_sustained
    assert trial([2.0] * 50 + STEADY + [1.0] * 20 + STEADY).is_sustained, "a cold start and a hiccup are no overload"
    assert not trial([0.002 + number / 2000 for number in range(1000)]).is_sustained
    assert not trial(sent=900).is_sustained
    assert not trial([]).is_sustained


@pytest.mark.parametrize(
    ("seen", "matching", "stage"),
    [
        ({"cpu": (9, 1, 5)}, 0.001, "publisher"),
        ({"cpu": (1, 6, 5)}, 0.001, "broker"),
        ({"cpu": (1, 2, 5)}, 0.004, "matcher"),
        ({"cpu": (1, 2, 5)}, 0.001, "delivery"),
        ({"broker_wait": 0.0015}, 0.001, "broker"),
        ({}, 0.008, "matcher"),
        ({}, 0.001, "delivery"),
    ],
)
def test_the_bottleneck(seen, matching, stage):
    assert trial(**seen).bottleneck(matching)[0] == stage


@pytest.mark.parametrize("capacity", [250, 700, 999, 1000, 1500, 3000])
def test_the_search_ends_just_below_the_capacity(capacity):
    rates = rates_to_try(1000)
    tried = [next(rates)]
    with contextlib.suppress(StopIteration):
        while True:
            tried.append(rates.send(tried[-1] <= capacity))
    assert max(rate for rate in tried if rate <= capacity) > 0.94 * capacity
