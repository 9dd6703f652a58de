"""A third broker, with limits of its own: sessions that expire, and no shared subscriptions."""

import pytest

from broker import Client
from broker.errors import Refused
from tests.broker.harness import running_service
from tests.broker.load import Load
from tests.broker.rabbitmq import RabbitMQ


@pytest.fixture(scope="module")
def rabbitmq(tmp_path_factory):
    with RabbitMQ(tmp_path_factory.mktemp("rabbitmq")) as server:
        yield server


async def test_a_flow_is_whole_and_in_order_through_a_restart(tmp_path, rabbitmq):
    async with running_service(tmp_path, broker=rabbitmq.url), Client(rabbitmq.url) as client:
        await client.subscribe("large", "/a", deliver="document")
        await client.publish("f", large := b"<a>%b</a>" % (b"x" * 3_000_000))
        assert (await anext(client)).payload == large
        load = await Load(rabbitmq.url).__aenter__()
        await load.flow()
    try:
        async with running_service(tmp_path, broker=rabbitmq.url):
            await load.flow()
            await load.finish()
    finally:
        await load.__aexit__()
    assert list(load.received) == sorted(load.received)


async def test_its_shorter_session_expiry_is_reported_and_a_group_is_refused(tmp_path, rabbitmq, caplog):
    async with running_service(tmp_path, broker=rabbitmq.url, prefix="expiry") as service:
        assert "ends a session after 86,400 s" in caplog.text
        health = await service.health()
        assert health.ok
        assert ["86,400 s" in warning for warning in health.warnings] == [True]
    with pytest.raises(Refused, match="shared subscriptions"):
        await running_service(tmp_path, broker=rabbitmq.url, group="g").__aenter__()
