import asyncio
import time
from contextlib import closing

import pytest

from broker.core import relay
from broker.polling import schedule
from broker.polling.entries import digest
from broker.polling.ledger import Ledger
from broker.polling.schedule import back_off
from tests.broker.harness import ServiceProcess, Stock, free_port, until
from tests.broker.polling.site import Reply, rss, stay_silent


@pytest.mark.parametrize(
    ("every", "failures", "longest"),
    [(60, 1, 60), (60, 2, 120), (60, 3, 240), (60, 10**6, 960), (600, 5, 3600), (86400, 5, 86400)],
)
def test_back_off(every, failures, longest):
    assert max(every, 0.8 * longest) <= back_off(every, failures) <= longest


async def test_polling_backs_off_and_recovers(sink, site, monkeypatch, caplog):
    streaks = []
    monkeypatch.setattr(schedule, "back_off", lambda every, failures: streaks.append(failures) or every)
    replies = [Reply(b"<rss")] * 3 + [Reply(rss("a")), Reply(status=500)]
    site.serve(lambda handler: (replies.pop(0) if replies else Reply(rss("b", "a")))(handler))
    async with sink.polling(poll=[f"news={site.url}"], poll_every="10ms"):
        await until(lambda: sink.metric("xfilter_polls_total", outcome="ok") >= 3)
    assert (streaks, sink.titles, len(sink.rejections)) == ([1, 2, 3, 1], ["a", "b"], 1)
    assert sink.metric("xfilter_polls_total", outcome="failed") == 4
    assert sink.metric("xfilter_poll_documents_total") == 2
    assert "polling news failed" in caplog.text


async def test_retry_after_is_obeyed_across_a_restart_and_holds_up_no_other_url(sink, site):
    site.serve(Reply(status=503, headers={"Retry-After": "9" * 400}))
    site.serve(stay_silent, "/feed/silent")
    site.serve(rss("a"), "/feed/well")
    urls = [f"news={site.url}", f"silent={site.url}/silent", f"well={site.url}/well"]
    for failures in (1, 0):
        async with sink.polling(poll=urls, poll_every="10ms"):
            await until(lambda: sink.metric("xfilter_polls_total", feed="well", outcome="ok") >= 5)
            await until(lambda: sink.metric("xfilter_polls_total", outcome="failed") == failures)  # noqa: B023
    with closing(Ledger(sink.settings.data)) as ledger:
        assert 80_000 < ledger.bookmark("news", digest(site.url.encode())).not_before - time.time() <= 86_400
    assert sink.titles == ["a"]


async def test_a_site_that_is_down_is_survived(sink):
    async with sink.polling(poll=[f"news=http://127.0.0.1:{free_port()}/"], poll_every="1ms"):
        await until(lambda: sink.metric("xfilter_polls_total", outcome="failed") >= 2)
    assert sink.documents == []


async def test_stopping_in_the_middle_of_a_feed_repeats_nothing(sink, site, monkeypatch):
    monkeypatch.setattr(relay, "STOP_GRACE", 60)
    publish = sink.publish

    async def acknowledge_late(feed, document):
        await publish(feed, document)
        await asyncio.sleep(0.05)

    sink.publish = acknowledge_late
    site.serve(rss(*"dcba"))
    for enough in (1, 4):
        async with sink.polling(poll=[f"news={site.url}"]):
            await until(lambda: len(sink.documents) >= enough)  # noqa: B023
    assert sink.titles == list("abcd")


async def test_the_real_service_publishes_each_entry_once_across_a_restart(tmp_path, site):
    site.serve(rss())
    flags = ["--poll", f"news/harbour={site.url}", "--poll-every", "20ms"]
    with ServiceProcess(tmp_path / "service", *flags) as service:
        async with Stock(service.url) as stock:
            await stock.subscribe("ops/all", "/rss/channel[title = 'Harbour']/item/title", feed="news/#")
            site.serve(rss("b", "a"))
            assert await stock.texts("ops/all", 2) == ["a", "b"]
            site.serve(b"<rss>")
            assert (await stock.next("xfilter/rejected/news/harbour"))["line"] == 1
        assert service.stop() == 0
        service.start()
        async with Stock(service.url) as stock:
            site.serve(rss("a", "c", "b"))
            assert await stock.texts("ops/all", 1) == ["c"]
            site.serve(rss("d", "a", "c", "b"))
            assert await stock.texts("ops/all", 1) == ["d"]
