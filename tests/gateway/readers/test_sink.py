import asyncio
import json

from adapters import Read
from adapters.common.tasks import stop
from adapters.simulators import books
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


async def test_a_stay_gives_up_its_patron_id_when_the_key_goes(running):
    keys = {"presence": True, "depart_after_s": 2, "decode": ["library"]}
    async with running(**keys, patron_ids=True) as b:
        card = b.read("0A", 0)
        card.data = books.danish("P-4711", usage=books.PATRON)
        await b.sink.store([card])
    async with running(**keys) as b:
        await b.sink.flush()
        assert b"P-4711" not in b"".join(b.journal.state("gate").values())
        await b.watched(1000)
        [departed] = [event for event in b.events if event["type"] == "departed"]
        assert departed["library"]["usage"] == "patron"
        assert "item_id" not in departed["library"]


async def test_a_reader_that_is_set_to_later_blocks_publishes_none_of_them(running):
    async with running(decode=["library"]) as b:
        b.sink.lacks("data", "they need it from block 0 on")
        later_blocks = books.danish("P-90210775", usage=books.PATRON)[4:]
        await b.sink.store([Read(b"\x0a", data=later_blocks)])
        assert [event.get("data") for event in b.events] == [None]
