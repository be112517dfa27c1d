import asyncio
import json

from adapters.tasks import stop
from gateway.journal import JournalError
from gateway.journal.store import Store
from gateway.readers.feed import Feed
from gateway.settings import ReaderConfig


async def test_a_loss_that_the_disk_did_not_take_outlasts_a_reload(fed, monkeypatch):
    def fail(*_):
        raise JournalError("disk I/O error")

    async with fed() as b:
        monkeypatch.setattr(Store, "commit", fail)
        assert not await b.feed.deliver([b.read("0A", 0), b.read("0B", 0)])
        await b.feed.close()
        settings = ReaderConfig(model="feig-lr1002", mode="buffered")
        b.feed = Feed("pi", "gate", settings, b.journal, b.condition)
        monkeypatch.undo()
        feeding = asyncio.create_task(b.feed.run())
        await b.feed.flush()
        told = [(event["type"], event["count"]) for event in b.events]
    await stop(feeding)
    assert told == [("loss", 2)]


async def test_that_loss_is_told_past_the_disk_once_the_broker_is_back(fed, monkeypatch):
    def fail(*_):
        raise JournalError("disk I/O error")

    def tell(_reader, loss):
        told.append(json.loads(loss.body)["count"])
        return True

    async with fed() as b:
        monkeypatch.setattr(Store, "commit", fail)
        await b.feed.deliver([b.read("0A", 0), b.read("0B", 0)])
        await b.feed.close()
        settings, told = ReaderConfig(model="feig-lr1002", mode="buffered"), []
        b.feed = Feed("pi", "gate", settings, b.journal, b.condition, tell)
        feeding = asyncio.create_task(b.feed.run())
        await b.feed.flush()
    await stop(feeding)
    assert told == [2]
