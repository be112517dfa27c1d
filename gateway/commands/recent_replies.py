"""One reader's recent replies, kept in the journal so that no id runs twice, even after a crash."""

import asyncio
import struct
import time
from typing import NamedTuple

from gateway import clock
from gateway.commands.digest import Digest
from gateway.journal import Entry, Journal

MAX_REPLIES = 256
MAX_BYTES = 256 << 10
KEEP_S = 3600

# Both values begin with the same time. Earlier releases write, and delete, the first alone.
_REPLY = "reply/"
_REQUEST = "request/"
# Beside a reply with a tag's blocks: they are known to be no patron's. Its value is that time too.
_CHECKED = "checked/"
_TIME = struct.Struct("<d")


class Kept(NamedTuple):
    at: float
    reply: bytes
    # None if an earlier release stored the reply.
    request: Digest | None


class RecentReplies:
    def __init__(self, journal: Journal, reader: str) -> None:
        self._journal = journal
        self._reader = reader
        state, epoch = journal.state(reader), clock.epoch()
        stored = [
            (_TIME.unpack_from(value)[0], key.removeprefix(_REPLY), value)
            for key, value in state.items()
            if key.startswith(_REPLY) and len(value) > _TIME.size
        ]
        # The oldest first. After a restart only the wall clock can tell their age.
        self._kept: dict[str, Kept] = {}
        self._unchecked: set[str] = set()
        for at, id_, value in sorted(stored):
            request, size = state.get(_REQUEST + id_, b""), _TIME.size
            digest = Digest(request[size:]) if request[:size] == value[:size] else None
            self._kept[id_] = Kept(min(at - epoch, time.monotonic()), value[size:], digest)
            if _has_blocks(value) and state.get(_CHECKED + id_) != value[:size]:
                self._unchecked.add(id_)

    def get(self, id_: str) -> Kept | None:
        kept = self._kept.get(id_)
        return kept if kept and time.monotonic() - kept.at < KEEP_S else None

    def keep(
        self, id_: str, request: Digest, reply: bytes, *, checked: bool = False
    ) -> asyncio.Future[bool]:
        """It holds at once. The result says when it is on disk too.

        `checked` says that a patron's blocks would have been withheld from the reply.
        """
        self._kept.pop(id_, None)
        self._kept[id_] = Kept(time.monotonic(), reply, request)
        now = _TIME.pack(time.time())
        changes: dict[str, bytes | None] = {
            _REPLY + id_: now + reply,
            _REQUEST + id_: now + request.without_secrets,
        }
        self._unchecked.discard(id_)
        if _has_blocks(reply) and checked:
            changes[_CHECKED + id_] = now
        elif _has_blocks(reply):
            self._unchecked.add(id_)
        size = sum(len(each.reply) for each in self._kept.values())
        while len(self._kept) > MAX_REPLIES or (size > MAX_BYTES and len(self._kept) > 1):
            oldest = next(iter(self._kept))
            size -= len(self._kept.pop(oldest).reply)
            self._unchecked.discard(oldest)
            changes |= _deletion(oldest)
        return self._journal.submit(Entry(self._reader, state=changes))

    def forget(self, id_: str) -> None:
        self._kept.pop(id_, None)
        self._unchecked.discard(id_)
        self._journal.submit(Entry(self._reader, state=_deletion(id_)))

    def forget_unchecked_blocks(self) -> None:
        """They may be a patron's. Their commands only read, so a repeat can run again."""
        for id_ in list(self._unchecked):
            self.forget(id_)


def _has_blocks(reply: bytes) -> bool:
    return b'"data":' in reply and b'"block_size":' in reply


def _deletion(id_: str) -> dict[str, bytes | None]:
    return {_REPLY + id_: None, _REQUEST + id_: None, _CHECKED + id_: None}
