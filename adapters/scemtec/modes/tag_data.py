"""In host mode: whose blocks to read in this round, so that retries leave time for inventories."""

import time
from collections.abc import Sequence

from adapters.common.field import Field
from adapters.interface.adapter import Sink
from adapters.interface.reports import Read
from adapters.scemtec.operations.inventory import Search
from adapters.scemtec.operations.streak import LASTING_TIMES
from adapters.scemtec.protocol.families import ISO15693
from adapters.scemtec.session import Session
from adapters.scemtec.settings import ScemtecSettings

# Retries get this share of the time, and can save up their share of this long.
RETRY_SHARE = 0.25
SAVED_S = 1

_FAILING = "reads go out without data: blocks cannot be read; check `first_block` and `read_blocks`"


class TagData:
    def __init__(
        self, search: Search, session: Session, settings: ScemtecSettings, sink: Sink
    ) -> None:
        self.field = Field(sink, settings.forget_after_s, self._needed)
        self._search = search
        self._session = session
        self._settings = settings
        self._sink = sink
        # How often each tag in the field has failed, and since when some wait for their retry.
        self._failures: dict[bytes, int] = {}
        self._waiting: dict[bytes, float] = {}
        self._failed_tags = 0
        self._retry_from = 0.0

    async def fill(self, reads: Sequence[Read]) -> None:
        """New tags first, and then those that have waited longest."""
        tags = {read.tag_id: read for read in reads if read.tag_id and self._needed(read)}
        for tag_id in filter(self.field.data_due, tags):
            self._waiting.setdefault(tag_id, time.monotonic() if tag_id in self._failures else 0)
        timeouts = self._session.timeouts
        due = [(tag_id, self._waiting[tag_id]) for tag_id in tags if tag_id in self._waiting]
        for tag_id, since in sorted(due, key=lambda each: each[1]):
            began_at, retry = time.monotonic(), bool(since)
            if self._session.timeouts > timeouts:
                # Each further tag might cost its timeouts too, so it takes its turn as a retry.
                self._failures.setdefault(tag_id, 0)
                self._waiting[tag_id] = since or began_at
            elif not retry or began_at >= self._retry_from:
                tags[tag_id].data = await self._read(tag_id)
                if retry:
                    earned_s = (time.monotonic() - began_at) / RETRY_SHARE
                    self._retry_from = max(self._retry_from, began_at - SAVED_S) + earned_s

    def end_round(self, reads: Sequence[Read]) -> None:
        """One tag that leaves too soon is no problem. Several in a row are, or one that rests."""
        there = {read.tag_id for read in reads}
        self._failures = {key: each for key, each in self._failures.items() if key in there}
        self._waiting = {key: each for key, each in self._waiting.items() if key in there}
        failing = max([self._failed_tags, *self._failures.values()]) >= LASTING_TIMES
        self._sink.problem("blocks", _FAILING if failing else None)

    def _needed(self, read: Read) -> bool:
        return bool(self._settings.read_blocks) and read.protocol == ISO15693.name

    async def _read(self, tag_id: bytes) -> bytes | None:
        settings = self._settings
        del self._waiting[tag_id]
        if data := await self._search.blocks(tag_id, settings.first_block, settings.read_blocks):
            self._failures.pop(tag_id, None)
            self._failed_tags = 0
        else:
            self._failed_tags += not self._failures.get(tag_id)
            self._failures[tag_id] = self._failures.get(tag_id, 0) + 1
        return data
