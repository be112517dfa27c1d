"""The tags in a polled reader's field: a tag gives one read when it enters, however long it rests.

They are listed in the checkpoint, so a tag that rests through a reconnect or a restart is known.
A tag whose memory could not be read is asked again while it rests, and then gives a second read.
"""

import math
import time
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from adapters.common.digests import digest_of, split_digests
from adapters.interface.adapter import Sink
from adapters.interface.reports import Read, bound_age

# Beyond this the tags that were seen longest ago are forgotten, and would be read anew.
MAX_TAGS = 10_000
# A tag has left once this many inventories in a row have missed it, and its time is up too.
MISSED_INVENTORIES = 3
# The pause before a tag's memory is asked for again doubles, since some tags never have the blocks.
FIRST_RETRY_S = 0.25
LAST_RETRY_S = 10
# The checkpoint lists a tag that still owes its memory under its id with this behind it.
_OWES_DATA = b"owes data"


@dataclass(slots=True)
class _Tag:
    seen_at: float
    missed: int = 0
    # While it owes its memory: the last pause, and when the next one ends.
    pause_s: float = 0
    retry_at: float = 0
    # Whether that is because it was written, so that its next read is no repeat.
    written: bool = False


class Field:
    def __init__(
        self,
        sink: Sink,
        forget_after_s: float,
        needs_data: Callable[[Read], bool] = lambda _: False,
        clock: Callable[[], float] | None = None,
    ) -> None:
        self._sink = sink
        self._clock = clock or time.monotonic
        self._needs_data = needs_data
        self._forget_after_s = forget_after_s
        # When the last complete inventories ended. Absence counts only up to the first of them.
        self._inventories_at = deque([-math.inf] * MISSED_INVENTORIES, MISSED_INVENTORIES)
        sink.repeats_after(0)
        digests, now = sink.checkpoint, self._clock()
        # The one seen longest ago comes first.
        self._tags = {digest: _Tag(now) for digest in split_digests(digests)}

    def data_due(self, tag_id: bytes) -> bool:
        """Whether to read this tag's memory in this round."""
        if owing := self._tags.get(digest_of(tag_id + _OWES_DATA)):
            return self._clock() >= owing.retry_at
        return digest_of(tag_id) not in self._tags

    def read_again(self, tag_id: bytes) -> None:
        """The tag's memory has changed. If that is read at all, the tag gives another read."""
        owing_digest = digest_of(tag_id + _OWES_DATA)
        if self._tags.pop(digest_of(tag_id), None) or self._tags.pop(owing_digest, None):
            self._tags[owing_digest] = _Tag(self._clock(), written=True)

    async def report(self, sightings: Sequence[Read], *, complete: bool = True) -> None:
        """Take one inventory, of all antennas. One that broke off shows no tag to be absent."""
        now = self._clock()
        entered: list[Read] = []
        resting: list[Read] = []
        for tag in self._tags.values():
            tag.missed += complete
        for read in sightings:
            (entered if self._see(read, now) else resting).append(read)
        if self._forget(now) or entered:
            bound_age(entered, now)
            stored = await self._sink.store(entered, checkpoint=b"".join(self._tags))
            if entered and not stored:
                await self._sink.deliver(entered)
        if complete:
            self._inventories_at.append(now)
        self._sink.watched(self._inventories_at[0], resting)

    def _see(self, read: Read, now: float) -> bool:
        """Returns whether it gives a read."""
        tag_id = read.tag_id or b""
        if self._tags.pop(digest := digest_of(tag_id), None):
            self._tags[digest] = _Tag(now)
            return False
        owing = self._tags.pop(owing_digest := digest_of(tag_id + _OWES_DATA), None)
        if read.data or not self._needs_data(read):
            self._tags[digest] = _Tag(now)
            read.possible_repeat = owing is not None and not owing.written
            return owing is None or bool(read.data)
        self._tags[owing_digest] = tag = owing or _Tag(now)
        tag.seen_at, tag.missed = now, 0
        if now >= tag.retry_at:
            tag.pause_s = min(LAST_RETRY_S, 2 * tag.pause_s or FIRST_RETRY_S)
            tag.retry_at = now + tag.pause_s
        return owing is None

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
