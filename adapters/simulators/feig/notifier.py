"""Notification mode (10.2): the reader dials the host, and sends its records unasked."""

import asyncio
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from adapters.simulators import dialler
from adapters.simulators.feig import frames
from adapters.simulators.feig import lr1002_cfg as cfg
from adapters.simulators.feig.buffer import Buffer
from adapters.simulators.feig.lr1002_control import Lr1002Control
from adapters.simulators.link import Link

# Parameters and faults change without notice, so they are looked at this often.
TICK_S = 0.02
WINDOW_BYTES = 65_536


class Notifier(dialler.Dialler):
    """Follows CFG49. The attributes are for what the manual fixes or leaves open."""

    def __init__(
        self,
        reader: Lr1002Control,
        buffer: Buffer,
        read_buffer: Callable[[int], frames.Reply],
        *,
        repeat_s: float,
        source: str | None,
        answer_acknowledge: bool,
    ) -> None:
        super().__init__(reader, source)
        self.repeat_s = repeat_s
        self.answer_acknowledge = answer_acknowledge  # Counts from the next connection.
        self.notifications = 0
        self.repeats = 0
        self._reader = reader
        self._buffer = buffer
        self._read_buffer = read_buffer
        self._loop: asyncio.AbstractEventLoop | None = None
        self._woken = asyncio.Event()
        self._notified_at = self._keepalive_at = self._used_at = 0.0

    def wake(self) -> None:
        """Says, from any thread, that the buffer has changed."""
        if (loop := self._loop) and not self._woken.is_set() and self._enabled:
            loop.call_soon_threadsafe(self._woken.set)

    async def run(self) -> None:
        self._woken = asyncio.Event()
        self._loop = asyncio.get_running_loop()
        self._keepalive_at = time.monotonic()
        try:
            while True:
                self._woken.clear()
                if self._enabled and not self._reader.faults.silent:
                    await self._step()
                with suppress(TimeoutError):
                    async with asyncio.timeout(TICK_S if self._enabled else dialler.REDIAL_S):
                        await self._woken.wait()
        finally:
            self._loop = None
            self.abort()

    @property
    def _enabled(self) -> bool:
        parameters = self._reader.parameters
        return self._reader.mode == "notification" and parameters[cfg.DESTINATION_PORT] != 0

    async def _step(self) -> None:
        if not (self._records_due() or self._keepalive_due()):
            self._hang_up_when_idle()
            return
        link = await self._connection()
        if link is None or link.backlog_bytes > WINDOW_BYTES:
            return
        with self._reader.lock:
            if self._records_due():
                self._notify(link)
            if self._keepalive_due():
                self._send(link, 0x6E, frames.Reply(data=self._reader.flags))
                self._keepalive_at = time.monotonic()

    def _records_due(self) -> bool:
        if self._buffer.awaiting_clear:
            return time.monotonic() >= self._notified_at + self.repeat_s
        return len(self._buffer) > 0

    def _keepalive_due(self) -> bool:
        parameters = self._reader.parameters
        interval_s = parameters[cfg.KEEPALIVE] * parameters[cfg.KEEPALIVE_S]
        return 0 < interval_s <= time.monotonic() - self._keepalive_at

    def _notify(self, link: Link) -> None:
        self.notifications += 1
        self.repeats += self._buffer.awaiting_clear
        self._send(link, 0x22, self._read_buffer(0xFFFF))
        self._notified_at = time.monotonic()
        if not self._reader.parameters[cfg.ACKNOWLEDGE]:
            self._buffer.clear()
            self.wake()

    def _send(self, link: Link, command: int, reply: frames.Reply) -> None:
        link.send(frames.encode(self._reader.address, command, reply), command, self._reader.faults)
        self._used_at = time.monotonic()

    def _hang_up_when_idle(self) -> None:
        link = self.link
        if link is None or link.backlog_bytes or self._buffer.awaiting_clear:
            return
        if time.monotonic() - self._used_at >= self._reader.parameters[cfg.HOLD_S]:
            link.close()
            self.link = None

    async def _connection(self) -> Link | None:
        if self.link and not self.link.closed:
            return self.link
        values = self._reader.parameters
        listen = partial(self._reader.listen, answer=self.answer_acknowledge)
        address, port = values[cfg.DESTINATION_IP], values[cfg.DESTINATION_PORT]
        return self.link if await self.dial(address, port, listen) else None
