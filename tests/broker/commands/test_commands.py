import asyncio
import json
import signal
import socket
import subprocess

import pytest

from broker import Client
from broker.errors import Refused, Unavailable
from broker.service import directory
from tests.broker.harness import PATIENCE, XFILTER, ServiceProcess, Stock, clean_environment, free_port, xfilter
from xfilter import Node
from xfilter.cli.main import run


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with ServiceProcess(tmp_path_factory.mktemp("commands"), "--keep", "1h") as process:
        yield process


@pytest.fixture
def cli(service, capfd, monkeypatch):
    """Runs a command in this process, which spares the start of an interpreter."""
    monkeypatch.setenv("XFILTER_BROKER", service.url)

    def cli(*arguments):
        status = run([str(argument) for argument in arguments])
        return status, *capfd.readouterr()

    return cli


def start(*arguments):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen([*XFILTER, *arguments], **pipes, text=True, env=clean_environment())


def test_subscribe_prints_matches_until_interrupted(service, cli, tmp_path):
    (tmp_path / "a.xml").write_text('<alert xmlns="urn:cap"><text>storm</text></alert>')
    with start("subscribe", "ops/storm", "/c:alert/c:text", "-n", "c=urn:cap", "--broker", service.url) as process:
        assert process.stderr.readline() == "ops/storm is active\n"
        assert cli("publish", "news/eu", tmp_path / "a.xml", tmp_path / "a.xml") == (0, "", "")
        for _ in range(2):
            assert json.loads(process.stdout.readline())["nodes"][0]["text"] == "storm"
        process.send_signal(signal.SIGINT)
        assert process.communicate(timeout=PATIENCE) == ("", "")
    assert process.returncode == 0


def test_the_readmes_two_commands_work_when_subscribe_is_the_first_to_start(tmp_path):
    address = f"127.0.0.1:{free_port()}"
    (tmp_path / "in").mkdir()
    (tmp_path / "in" / "a.xml").write_text("<item><title>A storm</title><link>https://news.example/1</link></item>")
    query = "storms", "//item[contains-word(title, 'storm')]", "--field", "title=title", "--field", "link=link"
    options = "--since", "1d", "--format", "text", "--limit", "1", "--broker", f"mqtt://{address}"
    serve = "serve", "--listen", address, "--http", "off", "--data", tmp_path / "data", "--keep", "1d"
    with start("subscribe", *query, *options) as subscriber, start(*serve, "--watch", f"news={tmp_path}/in") as server:
        try:
            printed = subscriber.communicate(timeout=PATIENCE)
        finally:
            subscriber.kill()
            server.terminate()
    assert printed == ("A storm\thttps://news.example/1\n", "default/storms is active\n")


def test_detach_list_and_unsubscribe(cli):
    assert cli("subscribe", "one", "/a", "--owner", "lister", "--feed", "news/#", "--ttl", "1h", "--detach")[0] == 0
    assert cli("list", "--owner", "lister") == (0, "lister/one\tactive\tnews/#\t/a\n", "")
    assert "lister/one" in cli("list")[1]
    assert json.loads(cli("list", "--owner", "lister", "--format", "jsonl")[1])["request"]["ttl"] == "1h"
    assert cli("unsubscribe", "lister/one")[0] == 0
    assert cli("list", "--owner", "lister") == (0, "", "")


def test_a_session_keeps_matches_between_runs_and_since_replays(cli, tmp_path):
    (tmp_path / "a.xml").write_text("<kept><n>1</n><n>2</n></kept>")
    assert cli("subscribe", "kept", "/kept/n", "--session", "mine", "--detach")[0] == 0
    cli("publish", "f", tmp_path / "a.xml")
    assert cli("subscribe", "kept", "/kept/n", "--session", "mine", "--limit", 1, "--format", "text")[:2] == (
        0,
        "1\n2\n",
    )
    assert cli("subscribe", "past", "//kept/n[2]", "--since", "1h", "--limit", 1, "--format", "xml")[1] == "<n>2</n>\n"


def test_subscribe_ends_with_its_subscription(cli):
    assert cli("subscribe", "brief", "/a", "--ttl", "1ms") == (
        0,
        "",
        "default/brief is active\ndefault/brief is expired\n",
    )


def test_mistakes_get_a_message(cli, service, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        serve = "serve", "--data", tmp_path, "--listen", f"127.0.0.1:{taken.getsockname()[1]}"
        for arguments, message in [
            (("subscribe", "s", "//a["), "^"),
            (("subscribe", "s", "/a", "--ttl", "soon"), "not a duration"),
            (("subscribe", "a/b/c", "/a"), "cannot contain '/'"),
            (("publish", "two words", __file__), "white space"),
            (("publish", "f", tmp_path / "missing.xml"), "does not exist"),
            (("list", "--broker", f"mqtt://127.0.0.1:{free_port()}"), "xfilter serve"),
            (("list", "--prefix", "nobody", "--timeout", "500ms"), "nobody/s"),
            (("serve", "--keep", "long"), "not a duration"),
            (("serve", "--config", tmp_path / "missing.toml"), "missing.toml"),
            (("serve", "--data", service.data), "its own --data"),
            (("serve", "--data", __file__), "is a file"),
            (serve, "choose another port with --listen"),
        ]:
            status, output, error = cli(*arguments)
            assert (status, output) == (2, ""), arguments
            assert message in error


def test_the_demo_prints_real_matches_and_leaves_nothing_behind(tmp_path):
    result = xfilter("demo", cwd=tmp_path, env={"TMPDIR": str(tmp_path), "XFILTER_BROKER": "not read"})
    assert (result.returncode, result.stderr) == (0, "")
    for text in "Ferries cancelled", "Leave low ground", "Knots for Beginners", "A-1007":
        assert text in result.stdout
    assert "Patchy fog" not in result.stdout
    assert not list(tmp_path.iterdir())


async def test_the_demo_stays_when_asked():
    with start("demo", "--stay", "--listen", "127.0.0.1:0", "--http", "off") as process:
        try:
            url = next(line for line in process.stdout if line.startswith("ready")).split()[1]
            async with Client(url) as client:
                await client.subscribe("s", "/order/@id", since="1h")
                assert (await anext(client)).nodes[0].text == "A-1007"
        finally:
            process.terminate()
    assert process.returncode == 0


async def test_the_client(service):
    async with Client(service.url, owner="python") as client:
        names = [f"s{number}" for number in range(directory.LISTING_ROWS + 10)]
        await asyncio.gather(*(client.subscribe(name, f"/python[@to = '{name}']") for name in names))
        assert [item.name async for item in client._asker.listing("python")] == sorted(names)
        results = await asyncio.gather(*(client.subscribe("s", q) for q in ("/[", "/x", "/]")), return_exceptions=True)
        assert [type(result) for result in results] == [Refused, type(None), Refused]
        document = await client.publish("f", b"<python to='s7'/>")
        match = await anext(client)
        assert (match.subscription, match.feed, match.document, match.count) == ("python/s7", "f", document, 1)
        assert match.nodes == [Node("element", "python", "", '<python to="s7"/>', 1)]
        waiting = asyncio.ensure_future(anext(client, "ended"))
    assert await waiting == "ended"
    with pytest.raises(Unavailable, match="async with"):
        await client.publish("f", b"<a/>")


async def test_the_client_publishes_a_document_in_any_form(service, tmp_path):
    text = '<?xml version="1.0" encoding="ISO-8859-1"?><forms>é</forms>'
    path = tmp_path / "a.xml"
    path.write_bytes(text.encode("latin-1"))
    async with Client(service.url, owner="forms") as client:
        await client.subscribe("s", "/forms")
        with path.open("rb") as file:
            for form in text, path, file:
                document = await client.publish("f", form)
                match = await anext(client)
                assert (match.document, match.nodes[0].text) == (document, "é")
        with pytest.raises(TypeError, match="not NoneType"):
            await client.publish("f", None)


async def test_a_match_whose_handling_failed_is_delivered_again(mosquitto):
    async with Stock(mosquitto.url) as stock:
        with pytest.raises(ZeroDivisionError):
            async with Client(mosquitto.url, client_id="careful") as client:
                for number in 1, 0:
                    await stock.send("xfilter/matches/default/s", str(number))
                async for match in client:
                    assert 1 / int(match.payload)
        async with Client(mosquitto.url, client_id="careful") as client:
            assert (await anext(client)).payload == b"0"
