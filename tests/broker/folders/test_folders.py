import asyncio
import gzip
import os
from contextlib import asynccontextmanager

import pytest

from broker.errors import Refused, Unavailable
from broker.folders import watcher
from broker.folders.source import Folders
from broker.settings import Settings
from tests.broker.harness import ServiceProcess, Stock, until
from tests.broker.polling.conftest import Sink

SETTLE = 0.02


class Drop(Sink):
    """A watched folder, and what has been published from it."""

    def __init__(self, data):
        super().__init__(data)
        self.folder = data / "in"
        self.folder.mkdir()
        self._markers = 0

    @asynccontextmanager
    async def watching(self, **options):
        self.configure(watch=[{"feed": "news", "folder": self.folder, "settle": SETTLE, **options}])
        source = Folders(self.settings)
        try:
            await source.start(self)
            yield source
        finally:
            await source.close()

    def write(self, name, data, mode="wb"):
        with (self.folder / name).open(mode) as file:
            file.write(data)

    async def settled(self):
        """What has been published since the last call, by the time that a later file has been."""
        await asyncio.sleep(SETTLE)
        self._markers += 1
        self.write(f"marker{self._markers}.xml", b"<marker/>")
        await until(lambda: b"<marker/>" in self.documents)
        documents, self.documents = self.documents, []
        return [document for document in documents if document != b"<marker/>"]


@pytest.fixture
def drop(tmp_path):
    return Drop(tmp_path)


async def test_each_file_is_published_once_oldest_first_across_restarts(drop):
    packed = gzip.compress(b"<a>2</a>")
    for age, (name, data) in enumerate([("z.xml", b"<a>1</a>\n"), (os.fsdecode(b"\xff\n.gz"), packed)]):
        drop.write(name, data)
        os.utime(drop.folder / name, (age, age))
    async with drop.watching():
        assert await drop.settled() == [b"<a>1</a>\n", packed]
    drop.write("while-down.xml", b"<a>3</a>")
    async with drop.watching():
        assert await drop.settled() == [b"<a>3</a>"]


async def test_what_is_not_a_finished_file_is_left_alone(drop, tmp_path):
    (tmp_path / "private.xml").write_text("<private/>")
    async with drop.watching(glob="*.xml*"):
        for name in ".a.xml", "a.xml.part", "a.xml~", "a.txt":
            drop.write(name, b"<a/>")
        (drop.folder / "link.xml").symlink_to(tmp_path / "private.xml")
        os.mkfifo(drop.folder / "pipe.xml")
        (drop.folder / "folder.xml").mkdir()
        assert await drop.settled() == []
        (drop.folder / "a.xml.part").rename(drop.folder / "a.xml")
        assert await drop.settled() == [b"<a/>"]


@pytest.mark.parametrize("has_leases", [True, False])
async def test_a_file_that_is_open_for_writing_waits_however_whole_it_looks(drop, monkeypatch, has_leases):
    if not has_leases:
        monkeypatch.setattr(watcher, "is_open_for_writing", lambda path: None)
    async with drop.watching():
        with (drop.folder / "a.xml").open("wb", buffering=0) as file:
            file.write(b"<a/>")
            assert await drop.settled() == []
            file.write(b"<!-- end -->")
        assert await drop.settled() == [b"<a/><!-- end -->"]


async def test_an_unreadable_file_is_reported_once_and_published_when_it_is_mended(drop):
    drop.write("a.xml", b"<a>\n<b>")
    async with drop.watching():
        await until(lambda: drop.rejections)
        assert await drop.settled() == []
    async with drop.watching():
        assert await drop.settled() == []
        drop.write("a.xml", b"</b></a>", "ab")
        assert await drop.settled() == [b"<a>\n<b></b></a>"]
    (rejection,) = drop.rejections
    assert rejection.startswith("a.xml: line 2")


async def test_only_new_content_is_published_again(drop):
    async with drop.watching():
        drop.write("a.xml", b"<a>1</a>\n")
        assert await drop.settled() == [b"<a>1</a>\n"]
        drop.write("a.xml", b"<a>1</a>\n")
        assert await drop.settled() == []
        (drop.folder / "a.xml").rename(drop.folder / "b.xml")
        assert await drop.settled() == []
        drop.write("b.xml", b"<a>2</a>\n<a>3</a>\n", "ab")
        assert await drop.settled() == [b"<a>2</a>", b"<a>3</a>"]
        drop.write("b.xml", b"<a>4</a>")
        assert await drop.settled() == [b"<a>4</a>"]
        (drop.folder / "b.xml").unlink()
        await drop.settled()
        drop.write("b.xml", b"<a>4</a>")
        assert await drop.settled() == [b"<a>4</a>"]


async def test_a_log_is_taken_up_where_it_stopped_and_its_broken_record_is_reported(drop):
    drop.write("a.log", b"08:00 <a>1</a>\n08:01 <a>2</a>\n08:02 <a><b></a>\n08:03 <a>3</a>\n")
    drop.failures = [None, Unavailable("down"), *[Refused("not authorised")] * 1000]
    async with drop.watching(records=True) as source:
        await until(lambda: source.statuses()[0].error == "not authorised")
    drop.failures = []
    async with drop.watching(records=True):
        await until(lambda: len(drop.documents) == 3)
        assert await drop.settled() == [b"<a>1</a>", b"<a>2</a>", b"<a>3</a>"]
    assert [rejection[:13] for rejection in drop.rejections] == ["a.log: line 3"]


async def test_a_folder_that_goes_and_comes_back_repeats_nothing(drop, tmp_path, monkeypatch):
    monkeypatch.setattr(watcher, "RESCAN_SECONDS", SETTLE)
    drop.write("a.xml", b"<a/>")
    async with drop.watching() as source:
        assert await drop.settled() == [b"<a/>"]
        drop.folder.rename(tmp_path / "away")
        await until(lambda: source.statuses()[0].error == "No such file or directory")
        drop.folder.mkdir()
        assert await drop.settled() == []
        (tmp_path / "away" / "a.xml").rename(drop.folder / "a.xml")
        assert await drop.settled() == []


def test_a_missing_folder_is_refused(tmp_path):
    with pytest.raises(Refused, match="cannot watch"):
        Folders(Settings(watch=[f"news={tmp_path / 'missing'}"]))


async def test_the_real_service_repeats_nothing_after_it_is_killed(drop, tmp_path):
    with ServiceProcess(tmp_path / "service", "--watch", f"orders={drop.folder}") as service:
        async with Stock(service.url) as stock:
            await stock.subscribe("ops/all", "/a")
            drop.write("1.xml", b"<a>1</a>")
            drop.write("2.xml", b"<b/>")
            assert await stock.texts("ops/all", 1) == ["1"]
            await asyncio.sleep(0.5)
        service.kill()
        service.start()
        async with Stock(service.url) as stock:
            drop.write("4.xml", b"<a>4</a>")
            assert await stock.texts("ops/all", 1) == ["4"]
