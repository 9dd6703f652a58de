"""Which destination a request may name, MQTT topics as destinations, and settings that change."""

import signal

import httpx

from broker import Client
from tests.broker.harness import ServiceProcess, Stock, running_service, until, xfilter
from tests.broker.web.clients import client_options, eventually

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


def test_destinations_are_reloaded_and_a_slip_loses_nothing(tmp_path, receiver):
    def reload(table):
        (tmp_path / "xfilter.toml").write_text(f'http = "127.0.0.1:0"\n{table}')
        service.process.send_signal(signal.SIGHUP)

    def listed():
        return {item["name"]: item for item in http.get("/destinations?owner=o").json()["items"]}

    with (
        ServiceProcess(tmp_path, config='http = "127.0.0.1:0"') as service,
        httpx.Client(**client_options(f"{service.http_url}/api/v1")) as http,
    ):
        reload(f'destinations.desk.url = "{receiver.url}/old"')
        eventually(listed)
        assert xfilter("subscribe", "o/a", "/a", "--to", "desk", "--broker", service.url).returncode == 0
        assert http.post("/feeds/news", content="<a>1</a>").is_success
        eventually(lambda: receiver.taken("/old"))

        reload(f'destinations.dessk.url = "{receiver.url}/new"')
        eventually(lambda: "dessk" in listed())
        assert http.post("/feeds/news", content="<a>2</a>").is_success
        withdrawn = eventually(lambda: listed().get("desk"))
        assert (withdrawn["kind"], withdrawn["backlog"]["given_up"]) == ("withdrawn", 1)

        reload(f'destinations.desk.url = "{receiver.url}/new"')
        eventually(lambda: "dessk" not in listed())
        assert http.post("/destinations/desk/resend").json() == {"resent": 1}
        eventually(lambda: receiver.taken("/new"))
    assert (receiver.taken("/old"), receiver.taken("/new")) == (["1"], ["2"])
    assert "lost its connection" not in service.log.read_text()
