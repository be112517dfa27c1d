"""Tells that a reader has restarted, by a mark in its id (1016, 1017), which it keeps in RAM.

A mark is a fixed prefix and a count, and only ever stands in for the serial number. The count
begins at random and goes up with each new mark. So one that is behind the noted mark was stored by
somebody's E002 and came back with a restart, while one that is ahead was set and not noted.
"""

import random
import re
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from adapters.common.null_sink import NullSink
from adapters.interface.adapter import Sink
from adapters.scemtec.operations.console import Console
from adapters.scemtec.operations.queries import ATTEMPTS, Queries
from adapters.scemtec.protocol import codes, replies

# Until a mark is renewed, a restart would not show if somebody has stored it.
RENEW_S = 300
RETRY_S = 10

_PREFIX, _COUNTS = 0xA5C00000, 1 << 20
# Synchronisation goes by the group id.
_SAME_GROUP = "FFFF"
# Among the debts: the serial number and the mark.
_NOTE = re.compile(rb"id=([0-9A-F]{8}):([0-9A-F]{8})\.")
_UNNOTICED = "a restart, which empties its FIFO, cannot be noticed"
_REFUSES = f"{_UNNOTICED}: it refuses function 1016, 1017 or 1019"
_TAKEN = f"{_UNNOTICED}: that needs its reader id, which is set to other than its serial number"


class Mark:
    def __init__(self, queries: Queries, sink: Sink) -> None:
        self._queries = queries
        self._sink = sink
        note = _NOTE.search(sink.debts)
        # The serial number of the reader that we have marked, and the mark.
        self._given = (int(note[1], 16), int(note[2], 16)) if note else None
        # As the reader last told them.
        self._serial: int | None = None
        self._id: int | None = None
        self._renew_at = self._retry_at = 0.0
        self._renewed = False

    async def gone(self) -> bool:
        before, self._id = self._id, await _reader_id(self._queries)
        if self._id != before or self._serial is None:
            self._serial = await self._queries.number(codes.SERIAL_NUMBER)
        if not self._given or self._id is None:
            return False
        serial, mark = self._given
        same_reader = self._serial in (None, serial)
        return not (same_reader and self._marked and (self._id - mark) % _COUNTS < _COUNTS // 2)

    async def hold(self) -> None:
        """While a loss is stored: a mark that still counts as gone, and shows a second restart."""
        if self._given and self._ours:
            await self._set(_after(self._given[1], -_COUNTS // 4))

    async def replace(self) -> None:
        """Once the loss is stored. After a second restart, the mark stays gone."""
        self._retry_at = time.monotonic() + RETRY_S
        if self._given and self._ours:
            if await self._give(_after(self._given[1])) is False:
                self._given = None
        else:
            self._given = None
        await self._note()

    async def keep_up(self, *, busy: bool) -> None:
        """While it is not gone. A new mark costs a commit, so an idle reader keeps the old."""
        if isinstance(self._sink, NullSink):
            return  # A mark that nobody notes could hide a restart from the service.
        now = time.monotonic()
        due = not self._renewed or not self._given or (busy and now >= self._renew_at)
        if due and self._ours and now >= self._retry_at:
            self._retry_at = now + RETRY_S
            last = self._id if self._marked else random.randrange(_COUNTS)
            await self._give(_after(last or 0))
        await self._note()

    @property
    def _marked(self) -> bool:
        return _is_mark(self._id) and self._id != self._serial

    @property
    def _ours(self) -> bool:
        return self._serial is not None and (self._marked or self._id == self._serial)

    async def _give(self, mark: int) -> bool | None:
        """It is set before it is noted, so that a crash in between looks like no restart."""
        if taken := await self._set(mark):
            self._given, self._renewed = (self._serial or 0, mark), True
            self._renew_at, self._retry_at = time.monotonic() + RENEW_S, 0
        return taken

    async def _set(self, mark: int) -> bool | None:
        """Whether it was taken. None if the id has changed: to set it would hide that restart."""
        session = self._queries.session
        for _ in range(ATTEMPTS):
            if (found := await _reader_id(self._queries)) not in (mark, self._id):
                return None
            reply = await session.request(codes.SET_READER_ID, f"{_SAME_GROUP}{mark:08X}")
            if found == mark or (reply and not reply.error):
                self._id = mark
                return True
            if reply and reply.error != codes.NOT_READY:
                break
        return False

    async def _note(self) -> None:
        why = _REFUSES if self._ours or None in (self._id, self._serial) else _TAKEN
        self._sink.problem("restarts", None if self._given and self._marked else why)
        note = b"id=%08X:%08X." % self._given if self._given else b""
        if (debts := note + _NOTE.sub(b"", self._sink.debts)) != self._sink.debts:
            await self._sink.owe(debts)


@asynccontextmanager
async def lifted(console: Console) -> AsyncIterator[None]:
    """The reader has its own id meanwhile. After an error it keeps that: it may have restarted."""
    found = await _reader_id(console.queries)
    serial = await console.queries.number(codes.SERIAL_NUMBER) if _is_mark(found) else None
    if serial is not None:
        await console.call(codes.SET_READER_ID, f"{_SAME_GROUP}{serial:08X}")
    yield
    if serial is not None:
        await console.call(codes.SET_READER_ID, f"{_SAME_GROUP}{found:08X}")


async def _reader_id(queries: Queries) -> int | None:
    return replies.number((await queries.ask(codes.GET_READER_ID) or "")[len(_SAME_GROUP) :])


def _is_mark(reader_id: int | None) -> bool:
    return reader_id is not None and 0 <= reader_id - _PREFIX < _COUNTS


def _after(mark: int, steps: int = 1) -> int:
    return _PREFIX + (mark + steps) % _COUNTS
