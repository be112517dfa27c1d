"""The tags in a polled reader's field: a tag gives one read when it enters, however long it rests.

They are listed in the checkpoint, so a tag that rests through a reconnect or a restart is known.
"""

import time
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

from adapters.common.digests import digest_of, split_digests
from adapters.interface.adapter import Sink
from adapters.interface.reports import Read

# Beyond this the tags that were seen longest ago are forgotten, and would be read anew.
MAX_TAGS = 10_000
# A tag has left once this many inventories in a row have missed it, and its time is up too.
MISSED_INVENTORIES = 3


@dataclass(slots=True)
class _Tag:
    seen_at: float
    missed: int = 0


class Field:
    def __init__(self, sink: Sink, forget_after_s: float) -> None:
        self._sink = sink
        self._forget_after_s = forget_after_s
        # When the last complete inventories ended. Absence counts only up to the first of them.
        self._inventories_at = deque([0.0] * MISSED_INVENTORIES, MISSED_INVENTORIES)
        sink.repeats_after(0)
        digests, now = sink.checkpoint, time.monotonic()
        # The one seen longest ago comes first.
        self._tags = {digest: _Tag(now) for digest in split_digests(digests)}

    def knows(self, tag_id: bytes | None) -> bool:
        return digest_of(tag_id or b"") in self._tags

    async def report(self, sightings: Sequence[Read], *, complete: bool = True) -> None:
        """Take one inventory, of all antennas. One that broke off shows no tag to be absent."""
        now = time.monotonic()
        entered: list[Read] = []
        resting: list[Read] = []
        for tag in self._tags.values():
            tag.missed += complete
        for read in sightings:
            known = self._tags.pop(digest := digest_of(read.tag_id or b""), None)
            (resting if known else entered).append(read)
            self._tags[digest] = _Tag(now)
        if self._forget(now) or entered:
            stored = await self._sink.store(entered, checkpoint=b"".join(self._tags))
            if entered and not stored:
                await self._sink.deliver(entered)
        if complete:
            self._inventories_at.append(now)
        self._sink.watched(self._inventories_at[0], resting)

    def _forget(self, now: float) -> bool:
        """Returns whether any tag has left."""
        left: list[bytes] = []
        for digest, tag in self._tags.items():
            gone = tag.missed >= MISSED_INVENTORIES and now - tag.seen_at >= self._forget_after_s
            if not gone and len(self._tags) - len(left) <= MAX_TAGS:
                break
            left.append(digest)
        for digest in left:
            del self._tags[digest]
        return bool(left)
