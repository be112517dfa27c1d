import asyncio
import json
import time
from contextlib import asynccontextmanager

import pytest

from adapters import Antenna, Read
from adapters.common.tasks import stop
from gateway.journal import Journal
from gateway.readers.sink import JournalSink
from gateway.readers.status import ReaderState
from gateway.settings import ReaderConfig


class Bench:
    """A sink on a real journal. Times are seconds from an hour ago."""

    def __init__(self, journal, keys):
        settings = ReaderConfig(**{"model": "feig-lr1002", "mode": "buffered"} | keys)
        self.journal = journal
        self.state = ReaderState("gate", settings, lambda *_: None)
        self.sink = JournalSink("pi", "gate", settings, journal, self.state)
        self.start = time.monotonic() - 3600
        self.events = []
        journal.on_ready = self._collect

    def _collect(self, backlog):
        while backlog.ready:
            self.events.append(json.loads(backlog.take().payload))
            backlog.settle()
        self.journal.settled(backlog)

    def read(self, tag, at_s, *antennas):
        """An antenna is its port, or its port and signal."""
        antennas = tuple(Antenna(*a) if isinstance(a, tuple) else Antenna(a) for a in antennas)
        return Read(bytes.fromhex(tag), antennas=antennas, read_at=self.start + at_s)

    async def watched(self, until_s):
        self.sink.watched(self.start + until_s)
        await self.sink.flush()

    def told(self):
        return [f"{e['type']} {e['tag']['id']}" for e in self.events if e["type"] != "read"]


@pytest.fixture
def running(tmp_path):
    @asynccontextmanager
    async def running(**keys):
        journal = Journal(tmp_path, 64 << 20, None)
        await journal.open(["gate"])
        bench = Bench(journal, keys)
        writing, committing = (
            asyncio.create_task(journal.run()),
            asyncio.create_task(bench.sink.run()),
        )
        try:
            yield bench
        finally:
            await bench.sink.close()
            await stop(committing)
            journal.finish()
            await writing
            await journal.close()

    return running
