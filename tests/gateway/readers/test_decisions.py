"""What the debug log says of reads that were not stored."""

import structlog
from structlog.testing import LogCapture

from gateway.journal import JournalError
from gateway.journal.store import Store


async def test_it_tells_reads_that_stay_in_the_reader_from_those_that_are_lost(
    running, monkeypatch
):
    def fail(*_):
        raise JournalError("disk I/O error")

    records, debug = LogCapture(), structlog.make_filtering_bound_logger("debug")
    log = structlog.wrap_logger(None, processors=[records], wrapper_class=debug)
    monkeypatch.setattr("gateway.readers.decisions.log", log)
    async with running() as b:
        monkeypatch.setattr(Store, "commit", fail)
        await b.sink.store([b.read("0A", 0)])
        await b.sink.deliver([b.read("0B", 0)])
        b.sink.dropped_repeats(3)
        told = [(each["event"], each.get("tag_ids") or each["count"]) for each in records.entries]
    assert told == [
        ("left in the reader, for lack of room", ["0A"]),
        ("lost, for lack of room", ["0B"]),
        ("dropped repeats of stored records", 3),
    ]
