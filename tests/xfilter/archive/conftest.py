import pytest

from xfilter import Archive, Filter
from xfilter.archive.index import indexer
from xfilter.archive.store import Store
from xfilter.document.reader import Reader


@pytest.fixture
def path(tmp_path):
    return tmp_path / "archive.db"


@pytest.fixture
def archive(path):
    with Archive(path) as opened:
        yield opened


@pytest.fixture
def store(path):
    opened = Store(path)
    yield opened
    opened.close()


@pytest.fixture
def small_batches(monkeypatch):
    """A few hundred documents then make many segments, and merges of merges."""
    monkeypatch.setattr(indexer, "BATCH_DOCUMENTS", 8)


@pytest.fixture
def opened(monkeypatch):
    """Grows whenever a stored document is unpacked, parsed or handed to an engine."""
    calls = []

    def spy(owner, name):
        real = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *args, **kwargs: calls.append(name) or real(*args, **kwargs))

    for owner, name in ((Store, "read"), (Reader, "parse"), (Filter, "match")):
        spy(owner, name)
    return calls
