import asyncio
import gzip
import signal
import subprocess

import pytest
from lxml import etree

from tests.broker.commands.test_commands import cli, start  # noqa: F401 (a fixture)
from tests.broker.harness import PATIENCE, XFILTER, ServiceProcess, Stock, clean_environment


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    config = "limits.max_match_bytes = 2048\n"
    with ServiceProcess(tmp_path_factory.mktemp("publish"), config=config) as process:
        yield process


@pytest.fixture
async def publish(service, cli, tmp_path):  # noqa: F811
    """Publishes a file, and gives the exit status, standard error and the documents that arrived."""
    async with Stock(service.url, "xfilter/in/f") as stock:

        async def publish(data, *options):
            (tmp_path / "input").write_bytes(data)
            status, _, err = await asyncio.to_thread(cli, "publish", "f", tmp_path / "input", *options)
            await stock.publish("f", b"<end/>")
            documents = []
            while (document := await stock.next_raw("xfilter/in/f")) != b"<end/>":
                documents.append(document)
            return status, err, documents

        yield publish


@pytest.mark.parametrize("data", [b"\n<a/>\n", gzip.compress(b"<a/>", mtime=0), b"<a>R&D</a>", b"not XML"])
async def test_one_document_is_sent_as_it_is(publish, data):
    assert await publish(data) == (0, "", [data])


async def test_records_are_sent_in_order(publish):
    records = [b"<a>%d</a>" % number for number in range(600)]
    assert await publish(b"\n".join(records)) == (0, "", records)


async def test_a_broken_record_is_reported_and_the_rest_are_sent(publish):
    log = b"08:00 <a>1</a>\n08:01 <a>R&D</a>\n08:02 <a>3</a>\n"
    status, err, documents = await publish(log, "--records")
    assert (status, documents) == (2, [b"<a>1</a>", b"<a>3</a>"])
    assert "line 2" in err
    assert "skipped 21 bytes" in err
    assert len((await publish(log, "--records", "--lenient"))[2]) == 3
    status, err, documents = await publish(log)
    assert (status, documents, "--records" in err) == (2, [], True)


async def test_split_pieces_keep_their_namespaces_and_the_file_is_not_held(publish):
    filler = b"<other>x</other>" * 20_000
    data = b'<all xmlns="urn:a" xmlns:m="urn:m"><one m:n="1"/>%b<one><m:n>2</m:n></one></all>' % filler
    status, _, documents = await publish(data, "--split", "/all/one", "-n", "=urn:a", "--max-document-bytes", 200_000)
    first, second = map(etree.fromstring, documents)
    assert (status, first.tag, first.get("{urn:m}n"), second.findtext("{urn:m}n")) == (0, "{urn:a}one", "1", "2")


@pytest.mark.parametrize(
    ("xpath", "status", "message"), [("//b", 1, "selects nothing"), ("//@n", 2, "must select elements"), ("[", 2, "^")]
)
async def test_a_split_that_gives_no_document_says_so(publish, xpath, status, message):
    outcome = await publish(b"<a n='1'/>", "--split", xpath)
    assert (outcome[0], message in outcome[1], outcome[2]) == (status, True, [])


async def test_a_pipes_records_are_sent_as_they_come_and_an_interrupt_ends_it(service):
    command = [*XFILTER, "publish", "live", "-", "--broker", service.url]
    async with Stock(service.url, "xfilter/in/live") as stock:
        previous = signal.signal(signal.SIGINT, signal.default_int_handler)
        with subprocess.Popen(command, stdin=subprocess.PIPE, bufsize=0, env=clean_environment()) as process:
            signal.signal(signal.SIGINT, previous)
            for record in b"<a>1</a>", b"<a>2</a>":
                process.stdin.write(record)
                assert await stock.next_raw("xfilter/in/live") == record
            process.send_signal(signal.SIGINT)
            assert process.wait(PATIENCE) == 130


def test_a_truncated_match_is_not_printed_as_if_it_were_whole(service, cli, tmp_path):  # noqa: F811
    (tmp_path / "many.xml").write_text(f"<list>{'<n>1</n>' * 500}</list>")
    with start("subscribe", "many", "/list/n", "--format", "text", "--limit", "1", "--broker", service.url) as process:
        process.stderr.readline()
        try:
            assert cli("publish", "many", tmp_path / "many.xml") == (0, "", "")
            out, err = process.communicate(timeout=PATIENCE)
        finally:
            process.kill()
    assert process.returncode == 2
    assert f"it has {len(out.splitlines())} of 500 nodes. With --deliver each" in err
