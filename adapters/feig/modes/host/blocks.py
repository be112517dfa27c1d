"""Reads the memory of new tags, and asks those again that have failed and still rest."""

import time
from collections.abc import Iterator

from adapters.common.field import MAX_TAGS, Field
from adapters.feig.operations.inventory import Listing
from adapters.feig.operations.tag_memory import TagError, UnansweredError, read_memory
from adapters.feig.protocol.tag_commands import Tag
from adapters.feig.session import Session
from adapters.interface.adapter import Sink
from adapters.interface.reports import Read

# While the blocks of many tags are read, those that are done go out this often.
REPORT_EVERY_S = 0.25
# One tag that leaves too soon, or lacks the blocks, is no problem. This many in a row are.
MAX_FAILED_TAGS = 3
# Retries keep the reader from looking for new tags, so they get this long at a stretch, and then
# wait this many times as long as they took.
RETRY_FOR_S = 0.1
RETRY_PAUSE_FACTOR = 4


def read_of(tag: Tag, data: dict[bytes, bytes]) -> Read:
    return Read(tag.id, tag.protocol, data=data.get(tag.id))


class Blocks:
    def __init__(self, session: Session, field: Field, sink: Sink) -> None:
        self._session = session
        self._field = field
        self._sink = sink
        # Tags in the field that have had their first turn in vain, and those that wait for another.
        self._owing: set[bytes] = set()
        self._queue: dict[bytes, None] = {}
        self._retry_at = 0.0
        self._failed_in_a_row: set[bytes] = set()

    async def read(self, found: Listing, data: dict[bytes, bytes]) -> None:
        """Fill `data`, which keeps what was read if the reader fails midway."""
        if found.complete or len(self._owing) > MAX_TAGS:
            self._owing &= found.tags.keys()
        due = [tag_id for tag_id in found.tags if self._field.data_due(tag_id)]
        new = [found.tags[tag_id] for tag_id in due if tag_id not in self._owing]
        waiting = (*self._queue, *due)
        self._queue = dict.fromkeys(tag_id for tag_id in waiting if tag_id in self._owing)
        self._owing.update(due)
        await self._read_new(new, data)
        # New tags go out first, since a retry may cost timeouts.
        if not new:
            for tag in self._retries(found):
                await self._read(tag, data)

    async def _read_new(self, new: list[Tag], data: dict[bytes, bytes]) -> None:
        done: list[Read] = []
        reported_at = time.monotonic()
        for tag in new:
            if error := await self._read(tag, data):
                lasting = self._note_failure(tag, error)
                if lasting and isinstance(error, UnansweredError):
                    return  # Every further tag would cost its timeouts too.
            done.append(read_of(tag, data))
            if time.monotonic() - reported_at >= REPORT_EVERY_S:
                await self._field.report(done, complete=False)
                done, reported_at = [], time.monotonic()

    def _retries(self, found: Listing) -> Iterator[Tag]:
        if (started_at := time.monotonic()) < self._retry_at:
            return
        for tag_id in [tag_id for tag_id in self._queue if tag_id in found.tags]:
            del self._queue[tag_id]
            yield found.tags[tag_id]
            spent_s = time.monotonic() - started_at
            self._retry_at = time.monotonic() + RETRY_PAUSE_FACTOR * spent_s
            if spent_s >= RETRY_FOR_S:
                return

    async def _read(self, tag: Tag, data: dict[bytes, bytes]) -> TagError | None:
        settings = self._session.settings
        try:
            data[tag.id] = await read_memory(
                self._session, tag, settings.first_block, settings.read_blocks
            )
        except TagError as error:
            return error
        self._owing.discard(tag.id)
        self._failed_in_a_row.clear()
        self._sink.problem("blocks", None)
        return None

    def _note_failure(self, tag: Tag, error: TagError) -> bool:
        """Returns whether it is a problem."""
        if len(self._failed_in_a_row) < MAX_FAILED_TAGS:
            self._failed_in_a_row.add(tag.id)
        if lasting := len(self._failed_in_a_row) >= MAX_FAILED_TAGS:
            advice = "check `first_block` and `read_blocks`"
            self._sink.problem("blocks", f"reads go out without data: {error}; {advice}")
        return lasting
