"""One reader's recent replies, kept in the journal so that no id runs twice, even after a crash."""

import asyncio
import struct
import time

from gateway import clock
from gateway.journal import Entry, Journal

MAX_REPLIES = 256
MAX_BYTES = 256 << 10
KEEP_S = 3600

_PREFIX = "reply/"
_TIME = struct.Struct("<d")


class RecentReplies:
    def __init__(self, journal: Journal, reader: str) -> None:
        self._journal = journal
        self._reader = reader
        stored = [
            (_TIME.unpack_from(value)[0], key, value[_TIME.size :])
            for key, value in journal.state(reader).items()
            if key.startswith(_PREFIX) and len(value) > _TIME.size
        ]
        epoch = clock.epoch()
        # The oldest first. After a restart only the wall clock can tell their age.
        self._replies = {
            key: (min(at - epoch, time.monotonic()), reply) for at, key, reply in sorted(stored)
        }

    def get(self, id_: str) -> bytes | None:
        at, reply = self._replies.get(_PREFIX + id_, (0, None))
        return reply if time.monotonic() - at < KEEP_S else None

    def keep(self, id_: str, reply: bytes) -> asyncio.Future[bool]:
        """It holds at once. The result says when it is on disk too."""
        key = _PREFIX + id_
        self._replies.pop(key, None)
        self._replies[key] = time.monotonic(), reply
        changes: dict[str, bytes | None] = {key: _TIME.pack(time.time()) + reply}
        size = sum(len(each) for _, each in self._replies.values())
        while len(self._replies) > MAX_REPLIES or (size > MAX_BYTES and len(self._replies) > 1):
            oldest = next(iter(self._replies))
            size -= len(self._replies.pop(oldest)[1])
            changes[oldest] = None
        return self._journal.submit(Entry(self._reader, state=changes))

    def forget(self, id_: str) -> None:
        self._replies.pop(_PREFIX + id_, None)
        self._journal.submit(Entry(self._reader, state={_PREFIX + id_: None}))
