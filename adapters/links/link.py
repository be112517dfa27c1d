"""A byte stream to a reader, whatever carries it."""

import asyncio
import time
from abc import ABC, abstractmethod

from adapters.links.errors import LinkError
from adapters.links.monitor import Monitor

# Past this we stop taking bytes from the system, which holds them back or has the sender wait.
MAX_UNREAD_BYTES = 256 * 1024


class Link(ABC):
    """Bytes are taken in as they come, so their arrival is timed however late they are read.

    One task reads at a time. What arrived before the link failed can still be read afterwards.
    """

    # How long one byte takes on the wire; zero where that does not matter.
    byte_time_s: float = 0

    def __init__(self, name: str) -> None:
        self.name = name
        self.failure: LinkError | None = None
        self.first_byte_at = self.last_byte_at = time.monotonic()
        self.monitor: Monitor | None = None
        self._unread = bytearray()
        self._waiter: asyncio.Future[None] | None = None
        self._paused = False

    @property
    def unread_bytes(self) -> int:
        return len(self._unread)

    async def read(self, timeout_s: float) -> bytes:
        """All that has arrived, the oldest of it at `first_byte_at`. Empty if nothing came."""
        await self.wait(timeout_s)
        if not self._unread and self.failure:
            raise self.failure
        return self.take()

    async def wait(self, timeout_s: float) -> None:
        """Return once bytes are there, the link has failed, or the time is up."""
        if self._unread or self.failure:
            return
        loop = asyncio.get_running_loop()
        self._waiter = loop.create_future()
        timer = loop.call_later(timeout_s, self._wake)
        try:
            await self._waiter
        finally:
            timer.cancel()
            self._waiter = None

    def take(self) -> bytes:
        """All that has arrived, without waiting."""
        data = bytes(self._unread)
        self._unread.clear()
        if self._paused and not self.failure:
            self._paused = False
            self._set_receiving(True)
        return data

    def write(self, data: bytes) -> None:
        if self.failure:
            raise self.failure
        if self.monitor and data:
            self.monitor.see(self, True, data)
        self._send(data)

    def show_to(self, monitor: Monitor) -> None:
        """Call this before the link is first used."""
        self.monitor = monitor
        monitor.see(self, False, b"")
        if self._unread:
            monitor.see(self, False, bytes(self._unread))

    def keep_exchange(self, request: bytes, reply: bytes) -> None:
        """For a capture that begins later: this reply tells how to read what the reader sends."""
        if self.monitor:
            self.monitor.keep(request, reply)

    def close(self, why: type[LinkError] = LinkError) -> None:
        self._fail(why(f"{self.name} was closed"))

    def _received(self, data: bytes) -> None:
        self.last_byte_at = time.monotonic()
        if not self._unread:
            self.first_byte_at = self.last_byte_at
        self._unread += data
        if self.monitor:
            self.monitor.see(self, False, data)
        if len(self._unread) >= MAX_UNREAD_BYTES and not self._paused:
            self._paused = True
            self._set_receiving(False)
        self._wake()

    def _fail(self, error: LinkError) -> None:
        if self.failure is None:
            self.failure = error
            self._release()
            if self.monitor:
                self.monitor.see(self, False, b"")
            self._wake()

    def _wake(self) -> None:
        if self._waiter and not self._waiter.done():
            self._waiter.set_result(None)

    @abstractmethod
    def _send(self, data: bytes) -> None: ...

    @abstractmethod
    def _set_receiving(self, receiving: bool) -> None: ...

    @abstractmethod
    def _release(self) -> None: ...
