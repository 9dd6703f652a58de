"""Which destination a request may name, MQTT topics as destinations, and settings that change."""

from broker import Client
from tests.broker.harness import Stock, running_service, until

DESTINATIONS = {"alerts": {"url": "mqtt:alerts/{feed}/{name}"}, "private": {"url": "mqtt:private", "owners": ["bob"]}}


async def test_a_request_for_a_destination_that_is_not_its_owners_changes_nothing(tmp_path):
    async with running_service(tmp_path, destinations=DESTINATIONS) as service, Stock(service.address) as stock:
        await stock.subscribe("ann/a", "/a")
        for name in "private", "nowhere", "https://hooks.example/mine", "":
            status = await stock.request("ann/a", {"xpath": "/b", "to": name})
            error = f"to: {name!r} is not a destination that ann may use: choose from alerts"
            assert status == {"state": "rejected", "error": error}
        assert "longer than zero" in (await stock.request("ann/a", {"xpath": "/b", "history": "0s"}))["error"]
        await stock.publish("news", "<a>still</a>")
        assert await stock.texts("ann/a", 1) == ["still"]


async def test_matches_go_to_another_topic_instead_of_their_own(tmp_path, mosquitto):
    async with (
        running_service(tmp_path, broker=mosquitto.url, destinations=DESTINATIONS) as service,
        Stock(mosquitto.url, "alerts/#", "xfilter/matches/#") as stock,
        Client(mosquitto.url, owner="ann") as client,
    ):
        await client.subscribe("storm", "/a", to="alerts", history="1h")
        await stock.publish("news/eu", "<a>1</a>")
        await stock.publish("odd feed/>", "<a>2</a>")
        assert (await stock.next("alerts/news/eu/storm"))["subscription"] == "ann/storm"
        assert (await stock.next("alerts/odd%20feed/%3E/storm"))["feed"] == "odd feed/>"
        await until(lambda: service.metrics.registry.get_sample_value("xfilter_documents_total") == 2)
        assert "xfilter/matches/ann/storm" not in stock.heard
