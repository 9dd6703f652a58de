from contextlib import asynccontextmanager, closing
from types import SimpleNamespace

import pytest
from lxml import etree
from prometheus_client import CollectorRegistry

from broker.polling.download import http_client
from broker.polling.ledger import Ledger
from broker.polling.metrics import PollMetrics
from broker.polling.poller import Poller
from broker.polling.source import Polling
from broker.settings import Settings
from tests.broker.polling.site import running_site


class Sink:
    """The service as the poller sees it. It keeps what it is given, and fails where it is told to."""

    def __init__(self, data):
        self.settings = Settings(data=data)
        self.metrics = SimpleNamespace(registry=CollectorRegistry())
        self.documents = []
        self.rejections = []
        self.failures = []
        """What the coming publications raise. None lets one through."""

    def configure(self, **settings):
        self.settings = Settings(data=self.settings.data, **settings)
        self.metrics.registry = CollectorRegistry()

    @asynccontextmanager
    async def polling(self, **settings):
        self.configure(**settings)
        source = Polling(self.settings, self.metrics.registry)
        try:
            await source.start(self)
            yield source
        finally:
            await source.close()

    async def publish(self, feed, document):
        if self.failures and (failure := self.failures.pop(0)):
            raise failure
        self.documents.append(document)

    async def report_rejected(self, feed, document, error):
        self.rejections.append(str(error))

    @property
    def titles(self):
        find = etree.XPath("string((//*[local-name() = 'item' or local-name() = 'entry'])/*[local-name() = 'title'])")
        return [find(etree.fromstring(document)) for document in self.documents]

    def metric(self, name, **labels):
        return self.metrics.registry.get_sample_value(name, {"feed": "news", **labels}) or 0


@pytest.fixture(autouse=True)
def plain_network(monkeypatch, tmp_path):
    """No proxy, and no bundle of certificates, which takes longer to load than a test takes to run."""
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.delenv("SSL_CERT_FILE", raising=False)
    monkeypatch.setenv("SSL_CERT_DIR", str(tmp_path))


@pytest.fixture
def site():
    with running_site() as site:
        yield site


@pytest.fixture
def sink(tmp_path):
    return Sink(tmp_path)


@pytest.fixture
async def poll(site, sink):
    """Polls once, as a service that has just started: all that it knows comes from the disk."""

    async def poll(reply=None, *, lenient=False, **source):
        if reply is not None:
            site.serve(reply)
        sink.configure(poll=[{"feed": "news", "url": site.url, **source}], lenient=lenient)
        with closing(Ledger(sink.settings.data)) as ledger:
            metrics = PollMetrics(sink.metrics.registry)
            await Poller(sink.settings.poll[0], sink.settings, sink, client, ledger, metrics).poll()

    async with http_client() as client:
        yield poll
