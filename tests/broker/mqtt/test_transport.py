"""The transport's promises, on real brokers."""

import asyncio
import signal

import pytest

from broker.core.health import Problems
from broker.embedded import EmbeddedBroker
from broker.errors import NoSubscriber, Refused, TooLarge, Unavailable
from broker.mqtt import connection, inbox
from broker.mqtt.address import Address
from broker.mqtt.dialer import Dialer
from broker.mqtt.inbox import Inbox
from broker.mqtt.outbox import Outbox, Publication
from broker.mqtt.packets import Publish
from broker.mqtt.receipts import Receipts
from broker.settings import Settings
from tests.broker.harness import free_port, until
from tests.broker.servers import Mosquitto


async def started(dialer):
    outbox = Outbox(dialer, "out", 2**24)
    await outbox.link.start()
    return outbox


async def test_a_message_comes_again_until_it_is_acknowledged_on_its_own_connection(mosquitto):
    dialer = Dialer(Address.parse(mosquitto.url))
    outbox, first, second, third = await started(dialer), [], [], []
    one = await dialer.connect("in", first.extend, persistent=True)
    assert one.is_mqtt5
    await one.listen(["t"])
    await outbox.deliver([Publication("t", b"1"), Publication("t", b"2")])
    await until(lambda: len(first) == 2)
    one.abort()
    two = await dialer.connect("in", second.extend, persistent=True)
    await until(lambda: len(second) == 2)
    second[0].acknowledge()
    first[1].acknowledge()
    await two.close()
    three = await dialer.connect("in", third.extend, persistent=True)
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

        await outbox.deliver([Publication("t", content)] * 50)
        assert max(in_flight) == 2
        with pytest.raises(TooLarge):
            await outbox.publish("t", b"x" * 2000, 60)
        with pytest.raises(NoSubscriber):
            await outbox.publish("t", b"x", 60, needs_subscriber=True)
        assert outbox.link.reconnects == 0
        with pytest.raises(Refused, match="Not authorized"):
            await outbox.publish("other", b"x", 60)
        await outbox.link.stop()


async def test_an_overloaded_broker_is_sent_everything_in_order_but_with_pauses(mosquitto, monkeypatch):
    monkeypatch.setattr("broker.mqtt.outbox.PACED_BYTES", 1000)
    monkeypatch.setattr("broker.mqtt.outbox.PAUSE_SECONDS", 0.01)
    dialer, received, pauses = Dialer(Address.parse(mosquitto.url)), [], []
    outbox = await started(dialer)

    def is_overloaded():
        pauses.append(True)
        return True

    outbox.is_broker_overloaded = is_overloaded
    listener = await dialer.connect("in", received.extend)
    await listener.listen(["t"])
    for number in range(5):
        await outbox.deliver([Publication("t", bytes([number]) * 1000)])
    await until(lambda: len(received) == 5)
    assert [message.payload[0] for message in received] == [0, 1, 2, 3, 4]
    assert len(pauses) >= 4
    await asyncio.gather(listener.close(), outbox.link.stop())


async def test_what_nats_refuses_is_named_after_falling_back_to_311(tmp_path):
    settings = Settings(listen="127.0.0.1:0", data=tmp_path, owners={"u": {"password": "p"}})
    async with EmbeddedBroker(settings, Problems()) as nats:
        dialer = Dialer(Address.parse(str(nats.address), username="u", password="p"))
        opened = await dialer.connect("c")
        assert not opened.is_mqtt5
        with pytest.raises(Refused, match="xfilter/in/#"):
            await opened.listen(["xfilter/in/#"])
        await opened.close()
        with pytest.raises(Refused, match=r"client id 'host\.example'") as caught:
            await dialer.connect("host.example")
        assert "TLS" not in str(caught.value)


async def test_a_full_inbox_stops_reading_and_outlasts_the_keepalive(mosquitto, monkeypatch):
    """QoS 0 has no window, so only the inbox's own bound holds these back."""
    monkeypatch.setattr(inbox, "MAX_BYTES", 200_000)
    monkeypatch.setattr(connection, "KEEPALIVE_SECONDS", 2)
    dialer, waiting = Dialer(Address.parse(mosquitto.url)), []
    box = Inbox(dialer, "in", ["t"], waiting.extend)
    await box.link.start()
    sender = await dialer.connect("out")
    for number in range(50):
        sender.send_once("t", bytes([number]) * 100_000)
    await asyncio.sleep(3.3)
    assert 2 <= box.held <= 5
    for number in range(50):
        message = (await until(lambda: waiting)).pop(0)
        assert message.payload[0] == number
        box.done([message])
    assert box.link.reconnects == 0
    await asyncio.gather(box.link.stop(), sender.close())


async def test_a_frozen_broker_is_given_up(mosquitto, monkeypatch):
    monkeypatch.setattr(connection, "KEEPALIVE_SECONDS", 1)
    opened = await Dialer(Address.parse(mosquitto.url)).connect("c")
    mosquitto.process.send_signal(signal.SIGSTOP)
    await opened.lost()
    assert "silent" in opened.farewell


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
    def message(payload, resent):
        return Publish("t", payload, 1, 2 | 8 * resent)

    receipts, old, new, newer = Receipts(), message(b"old", False), message(b"new", True), message(b"newer", False)
    assert receipts.admit(old)
    assert not receipts.admit(message(b"old", True))
    assert receipts.settle(old)
    assert not receipts.admit(message(b"old", True)), "it crossed the acknowledgement"
    assert receipts.admit(new)
    assert receipts.admit(newer)
    assert not receipts.settle(new), "its number now means another message"
    assert receipts.settle(newer)
    assert receipts.admit(message(b"newer", False)), "a deliberate republication"
