"""The reader's side of one link: what it sends for each thing that it hears, and when (1.4)."""

import asyncio
import time
from collections import deque

from adapters.simulators.link import Link
from adapters.simulators.scemtec import settings
from adapters.simulators.scemtec.base import BaseReader
from adapters.simulators.scemtec.frames import (
    ACK,
    NAK,
    SYN,
    Error,
    Looped,
    Parser,
    RefusedError,
    Signal,
    encode,
)
from adapters.simulators.scemtec.inventory import BROKEN_OFF
from adapters.simulators.scemtec.standalone import Standalone

LOOP_S = 0.02


class Session:
    def __init__(self, reader: BaseReader, standalone: Standalone, link: Link) -> None:
        self.link = link
        self._reader = reader
        self._standalone = standalone
        self._parser = Parser()
        self._heard_at = 0.0
        self._function = ""  # The one that is being answered.
        self._ack_sent = False
        self._held: deque[str] = deque()  # Replies that each wait for the host's ACK.
        self._looped: Looped | None = None

    @property
    def _busy(self) -> bool:
        return bool(self._held or self._looped)

    def hear(self, data: bytes) -> None:
        reader, now = self._reader, time.monotonic()
        if now - self._heard_at > reader.system[settings.BYTE_TIMEOUT_MS] / 1000:
            self._parser.forget()
        self._heard_at = now
        with reader.lock:
            for heard in self._parser.feed(data):
                if heard is Signal.ESCAPE:
                    self._escape()
                elif self._standalone.deaf:
                    continue
                elif isinstance(heard, str):
                    reader.counts[heard[:4].upper()] += 1
                    self._execute(heard, asked=True)
                elif heard is Signal.MALFORMED:
                    reader.counts["NAK"] += 1
                    self._send(NAK, "NAK")
                elif self._held:
                    self._reply(self._held.popleft())

    def send_unasked(self) -> None:
        """One round of AutoExec, and the SmartRead lines that have waited."""
        # A reader cannot run ahead of its line.
        for request in () if self.link.backlog_bytes else self._standalone.autoexec:
            if not self._busy:
                self._execute(request, asked=False)
        while self._standalone.unsent:
            self._send(self._standalone.unsent.popleft().encode("latin-1"), "line")

    def abandon(self) -> None:
        self._held.clear()
        self._looped = None

    def _execute(self, request: str, *, asked: bool) -> None:
        """Runs a request of the host's, or a line of the command buffer."""
        function = request[:4].upper()
        try:
            if self._looped:
                raise RefusedError(Error.NOT_READY)
            self._held.clear()
            answer = self._reader.handle(function, request[4:])
        except RefusedError as error:
            self._send(encode(SYN, function + error.code), function)
            return
        if answer is None:
            return
        self._function = function
        if asked and not self._reader.system[settings.DELAYED_ACK]:
            self._send(ACK, "ACK")
            self._ack_sent = True
        if isinstance(answer, Looped):
            self._looped = answer
            self._try_again(answer)
            return
        self._held.extend([answer] if isinstance(answer, str) else answer)
        self._reply(self._held.popleft())
        while self._held and not self._reader.system[settings.HANDSHAKE]:
            self._reply(self._held.popleft())

    def _try_again(self, looped: Looped) -> None:
        with self._reader.lock:
            if self._looped is not looped or self.link.closed:
                return
            if (data := looped.attempt()) is None:
                asyncio.get_running_loop().call_later(LOOP_S, self._try_again, looped)
            else:
                self._looped = None
                self._reply(data)

    def _escape(self) -> None:
        self._reader.counts["ESC"] += 1
        if self._reader.interface[settings.ESC_STOPS]:
            self._standalone.running = False
        if self._busy:
            self._reply(self._looped.broken if self._looped else BROKEN_OFF)
            self.abandon()

    def _reply(self, data: str) -> None:
        frame = encode(ACK, self._function + data)
        self._send(frame[1:] if self._ack_sent else frame, self._function)
        self._ack_sent = False

    def _send(self, data: bytes, function: str) -> None:
        self.link.send(data, function, self._reader.faults)
