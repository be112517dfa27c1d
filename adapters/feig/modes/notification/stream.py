"""Frames that a reader sends unasked."""

import time
from collections.abc import Callable

from adapters.feig.protocol.frames import Frame, FrameParser
from adapters.feig.session import PAUSE_S
from adapters.interface.errors import LinkError
from adapters.interface.reports import Fault
from adapters.links.link import Link

# Noise may look like the start of a long frame, and a busy reader leaves no pause to show it up.
MAX_UNFINISHED_S = 2


class FrameStream:
    def __init__(self, link: Link, count: Callable[[Fault, int], None]) -> None:
        self.link = link
        # When the first byte of the frames last returned came, or earlier.
        self.arrived_at = time.monotonic()
        self._count = count
        self._parser = FrameParser()
        self._held_since = self._progress_at = self.arrived_at

    @property
    def more_coming(self) -> bool:
        return self.link.unread_bytes > 0 or self._parser.waiting

    async def read(self, timeout_s: float) -> list[Frame]:
        """The frames that have come, perhaps none. Raises LinkError once the link has no more."""
        parser = self._parser
        try:
            data = await self.link.read(min(timeout_s, PAUSE_S) if parser.waiting else timeout_s)
        except LinkError:
            if frames := self.drain():
                return frames
            raise
        now = time.monotonic()
        if data and not parser.waiting:
            self._held_since, self._progress_at = self.link.first_byte_at, now
        frames = parser.feed(data)
        paused = now - self.link.last_byte_at >= PAUSE_S
        if parser.waiting and (paused or now - self._progress_at > MAX_UNFINISHED_S):
            self._progress_at = now
            frames += parser.resync()
        if frames:
            self.arrived_at, self._progress_at = self._held_since, now
            self._held_since = self.link.first_byte_at
        self._count_errors()
        return frames

    def drain(self) -> list[Frame]:
        """The frames that are left when no more bytes will come."""
        self.arrived_at = self._held_since if self._parser.waiting else self.link.first_byte_at
        frames = self._parser.feed(self.link.take()) + self._parser.resync()
        self._parser.discard()
        self._count_errors()
        return frames

    def _count_errors(self) -> None:
        if self._parser.errors:
            self._count("checksum", self._parser.errors)
            self._parser.errors = 0
