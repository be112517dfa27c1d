import asyncio
import json
import time
from contextlib import asynccontextmanager

import pytest

from adapters.interface.reports import Loss
from gateway import events
from gateway.journal import Entry, Journal, Wanted
from tests.support.waiting import TIMEOUT_S


class Opened:
    """A running journal, with short ways to fill and drain it."""

    def __init__(self, journal):
        self.journal = journal

    def add(self, reader, count=1, *, padding=0, state=None):
        body = json.dumps({"type": "read", "reader": reader, "data": "x" * padding}).encode()
        drafts = [events.Draft("read", body, time.monotonic())] * count
        return self.journal.submit(Entry(reader, drafts, state or {}))

    async def drain(self, reader, count=None):
        """Events as the publisher would get them, each marked as delivered."""
        taken = []
        while (backlog := self.journal.backlogs[reader]) and len(taken) != count:
            if backlog.ready:
                taken.append(json.loads(backlog.take().payload))
                backlog.settle()
                self.journal.settled(backlog)
            else:
                await asyncio.sleep(0.001)
        return taken

    async def page(self, after_seq=0, limit=1000, *, stream=None, reader="gate", max_bytes=1 << 20):
        """Its events are parsed."""
        wanted = Wanted(reader, stream, after_seq, limit, max_bytes, max_bytes)
        page = await self.journal.page(wanted)
        return page and page._replace(events=list(map(json.loads, page.events)))

    async def until(self, condition):
        async with asyncio.timeout(TIMEOUT_S):
            while not condition():
                await asyncio.sleep(0.01)


@pytest.fixture
def opened(tmp_path):
    def announce(reader, count):
        return events.loss_draft("pi", reader, Loss("journal_damaged", count))

    @asynccontextmanager
    async def opened(cap_bytes=64 << 20, folder=tmp_path, keep_s=0, gateway="pi"):
        journal = Journal(folder, cap_bytes, announce, keep_s, gateway)
        try:
            await journal.open(["gate"])
            running = asyncio.create_task(journal.run())
            try:
                yield Opened(journal)
            finally:
                journal.finish()
                await running
        finally:
            await journal.close()

    return opened
