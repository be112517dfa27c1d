"""The FIFO's records have no timer, so only an empty FIFO bounds their age."""

import time

from adapters.simulators.scemtec.reader import ScemtecReader
from adapters.simulators.tags import iso15693
from tests.adapters.recording import until


async def test_a_backlog_is_of_any_age_and_a_later_record_is_not(serve):
    reader, started_at = ScemtecReader("buffered"), time.monotonic()
    reader.present(iso15693(1))
    sink = await serve(reader)
    await until(lambda: sink.watched_until)
    reader.present(iso15693(2))
    await until(lambda: len(sink.reads) == 2)
    old, new = sink.reads
    assert old.not_before is None
    assert started_at < new.not_before < time.monotonic()
