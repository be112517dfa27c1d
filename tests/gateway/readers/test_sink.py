import asyncio
import json

from adapters.common.tasks import stop
from gateway.journal import JournalError
from gateway.journal.store import Store
from gateway.readers.sink import JournalSink
from gateway.settings import ReaderConfig


async def test_a_loss_that_the_disk_did_not_take_outlasts_a_reload(running, monkeypatch):
    def fail(*_):
        raise JournalError("disk I/O error")

    async with running() as b:
        monkeypatch.setattr(Store, "commit", fail)
        assert not await b.sink.deliver([b.read("0A", 0), b.read("0B", 0)])
        await b.sink.close()
        settings = ReaderConfig(model="feig-lr1002", mode="buffered")
        b.sink = JournalSink("pi", "gate", settings, b.journal, b.state)
        monkeypatch.undo()
        committing = asyncio.create_task(b.sink.run())
        await b.sink.flush()
        told = [(event["type"], event["count"]) for event in b.events]
    await stop(committing)
    assert told == [("loss", 2)]


async def test_that_loss_is_told_past_the_disk_once_the_broker_is_back(running, monkeypatch):
    def fail(*_):
        raise JournalError("disk I/O error")

    def tell(_reader, loss):
        told.append(json.loads(loss.body)["count"])
        return True

    async with running() as b:
        monkeypatch.setattr(Store, "commit", fail)
        await b.sink.deliver([b.read("0A", 0), b.read("0B", 0)])
        await b.sink.close()
        settings, told = ReaderConfig(model="feig-lr1002", mode="buffered"), []
        b.sink = JournalSink("pi", "gate", settings, b.journal, b.state, tell)
        committing = asyncio.create_task(b.sink.run())
        await b.sink.flush()
    await stop(committing)
    assert told == [2]
