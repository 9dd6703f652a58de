"""The transport overrides private parts of aiomqtt and paho. These tests hold it to its promises."""

import asyncio

import pytest

from broker.embedded import EmbeddedBroker
from broker.errors import Refused, TooLarge, Unavailable
from broker.mqtt import connection, inbox
from broker.mqtt.address import Address
from broker.mqtt.connection import Dialer, Received
from broker.mqtt.inbox import Inbox
from broker.mqtt.outbox import Letter, Outbox
from broker.mqtt.receipts import Receipts
from broker.settings import Settings
from tests.broker.harness import free_port, until
from tests.broker.servers import Mosquitto


async def started(dialer):
    outbox = Outbox(dialer, "out", 2**20)
    await outbox.link.start()
    return outbox


async def test_a_message_comes_again_until_it_is_acknowledged_on_its_own_connection(mosquitto):
    dialer = Dialer(Address.parse(mosquitto.url))
    outbox, first, second, third = await started(dialer), [], [], []
    one = await dialer.connect("in", first.append, persistent=True)
    assert one.is_mqtt5
    await one.listen(["t"])
    await outbox.deliver([Letter("t", b"1"), Letter("t", b"2")])
    await until(lambda: len(first) == 2)
    one.abort()
    two = await dialer.connect("in", second.append, persistent=True)
    await until(lambda: len(second) == 2)
    second[0].acknowledge()
    first[1].acknowledge()
    await two.close()
    three = await dialer.connect("in", third.append, persistent=True)
    await until(lambda: third)
    assert third[0].payload == b"2"
    await asyncio.gather(three.close(), outbox.link.stop())


async def test_the_brokers_limits_and_refusals_are_heeded(tmp_path):
    extra = "max_inflight_messages 3\nmax_packet_size 2000\nmax_qos 1"
    with Mosquitto(tmp_path, users={"u": "p"}, acl="user u\ntopic readwrite t", extra=extra) as mosquitto:
        outbox = await started(Dialer(Address.parse(mosquitto.url, username="u", password="p")))
        in_flight = []

        def content(room):
            in_flight.append(len(outbox._in_flight))
            return b"x" * room

        await outbox.deliver([Letter("t", content)] * 50)
        assert max(in_flight) == 2
        with pytest.raises(TooLarge):
            await outbox.publish("t", b"x" * 2000, 60)
        with pytest.raises(Refused, match="Not authorized"):
            await outbox.publish("other", b"x", 60)
        assert outbox.link.reconnects == 0
        await outbox.link.stop()


async def test_a_refused_subscription_is_an_error_after_falling_back_to_311(tmp_path):
    settings = Settings(listen="127.0.0.1:0", data=tmp_path, owners={"u": {"password": "p"}})
    async with EmbeddedBroker(settings) as nats:
        opened = await Dialer(Address.parse(str(nats.address), username="u", password="p")).connect("c")
        assert not opened.is_mqtt5
        with pytest.raises(Refused, match="xfilter/in/#"):
            await opened.listen(["xfilter/in/#"])
        await opened.close()


async def test_a_full_inbox_stops_reading_and_outlasts_the_keepalive(mosquitto, monkeypatch):
    """QoS 0 has no window, so only the inbox's own bound holds these back."""
    monkeypatch.setattr(inbox, "MAX_BYTES", 200_000)
    monkeypatch.setattr(connection, "KEEPALIVE_SECONDS", 3)
    dialer = Dialer(Address.parse(mosquitto.url))
    box = Inbox(dialer, "in", ["t"], lambda: None)
    await box.link.start()
    sender = await dialer.connect("out")
    sender._client.on_publish = None
    for number in range(50):
        sender._client.publish("t", bytes([number]) * 100_000)
    await until(lambda: box.held >= 2)
    await until(lambda: box.link.connection._client._ping_t)
    await until(lambda: not box.link.connection._client._ping_t)
    assert box.held <= 3
    for number in range(50):
        message = (await until(lambda: box.waiting)).popleft().message
        assert message.payload[0] == number
        box.done(message)
    assert box.link.reconnects == 0
    await asyncio.gather(box.link.stop(), sender.close())


async def test_a_broker_that_starts_late_is_waited_for(tmp_path):
    mosquitto = Mosquitto(tmp_path)
    outbox = Outbox(Dialer(Address.parse(mosquitto.url)), "out", 1000)
    starting = asyncio.create_task(outbox.link.start(patience=60))
    with pytest.raises(Unavailable, match="cannot reach"):
        await Dialer(Address("127.0.0.1", free_port())).connect("c")
    with mosquitto:
        await starting
        await outbox.link.stop()


def test_a_reminder_is_never_taken_for_a_message_nor_a_message_for_a_reminder():
    def message(payload):
        return Received("t", payload, False, None, 1)

    receipts, old, new, newer = Receipts(), message(b"old"), message(b"new"), message(b"newer")
    assert receipts.admit(1, old, is_resent=False)
    assert not receipts.admit(1, message(b"old"), is_resent=True)
    assert receipts.settle(1, old)
    assert not receipts.admit(1, message(b"old"), is_resent=True), "it crossed the acknowledgement"
    assert receipts.admit(1, new, is_resent=True)
    assert receipts.admit(1, newer, is_resent=False)
    assert not receipts.settle(1, new), "its number now means another message"
    assert receipts.settle(1, newer)
    assert receipts.admit(1, message(b"newer"), is_resent=False), "a deliberate republication"
