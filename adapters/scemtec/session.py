"""Requests and their replies, with one reader on one link. ESC is never sent: it stops AutoExec.

Replies carry no number, so a late one could be taken for the answer to a later request of the same
kind. A reader answers in order. So at the start, and after any request that went unanswered, a
different function goes first as a fence: once its reply is here, nothing older is on its way.
"""

import asyncio
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from itertools import cycle

from adapters.interface.adapter import Sink
from adapters.interface.errors import NoReplyError
from adapters.links.line import Line
from adapters.links.link import Link
from adapters.scemtec.health import Health
from adapters.scemtec.protocol import codes
from adapters.scemtec.protocol.frames import ACK, Frame, FrameParser, Kind
from adapters.scemtec.protocol.records import more_follow

# A reader that has sent its ACK is at work, and gets this many times the timeout.
BUSY_TIMEOUTS = 5
# A NAK is one unchecked byte and may be noise, so the reply gets this long to begin after it.
AFTER_NAK_S = 0.1
# The most time and the most parts that one request may take, however much keeps coming.
MAX_REPLY_S = 120
MAX_PARTS = 10_000

# They alternate, so that the late reply to one fence is not taken for the next.
_FENCES = (codes.INTERFACE_TEST, codes.VERSION)
# Requests whose replies tell who the reader is and how it is set, which a later capture needs. A
# peek at one byte shows whether the FIFO's bytes travel as hex digits.
_KEPT = (
    *(codes.VERSION, codes.SERIAL_NUMBER, codes.TAG_TYPE_LIST, codes.TAG_TYPE_BITS),
    *(codes.HANDSHAKE[0], codes.FIFO_MODE[0], codes.ISO_TURNED[0], codes.COMMAND_BUFFER),
    *(codes.FIFO_SIZE, codes.PEEK_ONE_BYTE),
)


class Session:
    def __init__(
        self, way: Line | Link, timeout_s: float, sink: Sink, among_text: Collection[str] = ()
    ) -> None:
        """`way` is a line that we have opened, or a connection that the reader has."""
        self.link = way if isinstance(way, Link) else way.link
        self.health = Health(sink)
        # Takes each frame and each piece of text, whether or not it answers a request.
        self.overhear: Callable[[Frame | bytes], None] | None = None
        # Takes each run of bytes that made no frame.
        self.on_debris: Callable[[bytes], None] | None = None
        # Whether the reader sends its ACK only with the reply (system setting 33).
        self.delays_ack = False
        self.timeouts = 0
        # The functions whose replies may be on their way.
        self.awaited: set[str] = set()
        # Whether each part of a multiple reply waits for our ACK. None until the reader has said.
        self.handshake: bool | None = None
        self.has_answered = False
        self.unsupported: set[str] = set()
        # The function of each frame that was not a command's reply.
        self.overheard: set[str] = set()
        self._commanding = False
        self.line = None if isinstance(way, Link) else way
        self._turn = self.line.turn if self.line else asyncio.Lock()
        self._timeout_s = timeout_s
        self._sink = sink
        self._parser = FrameParser(among_text)
        self._fences = cycle(_FENCES)
        self._in_step = False
        self._sent: Frame | None = None

    @contextmanager
    def commanding(self, barred: Collection[str]) -> Iterator[None]:
        """Replies go to the caller alone, also late ones. `barred` counts as unsupported.

        What the reader refuses to a command says nothing about what it does for the mode.
        """
        known, self.unsupported = self.unsupported, self.unsupported.union(barred)
        before, self._commanding = self._commanding, True
        try:
            yield
        finally:
            self.unsupported, self._commanding = known, before

    async def request(self, function: str, parameters: str = "") -> Frame | None:
        """The reply or the error. None if this one request went unanswered; it is not repeated.

        Raises NoReplyError if the reader answers nothing at all.
        """
        parts: list[Frame] = []
        return parts[-1] if await self.request_parts(function, parameters, parts) else None

    async def request_parts(
        self,
        function: str,
        parameters: str,
        parts: list[Frame],
        *,
        answered_as: str | None = None,
        takes_s: float = 0,
    ) -> bool:
        """Adds each part of a multiple reply to `parts` as it comes. Returns whether all came."""
        if not self._in_step:
            await self.fence()
        self._in_step = False
        functions = function.upper(), answered_as or function
        self._parser.claimed = functions[-1] if self._commanding else None
        self.awaited.update(functions)
        if self.delays_ack and codes.is_tag_function(functions[-1]):
            # No ACK will say that it is at work.
            takes_s += (BUSY_TIMEOUTS - 1) * self._timeout_s
        if await self._exchange(request := Frame(function, parameters), parts, functions, takes_s):
            self._back_in_step()
            if parts[-1].data and (function + parameters).startswith(_KEPT):
                self.link.keep_exchange(request.encode(), parts[-1].encode())
            if parts[-1].error in codes.UNSUPPORTED:
                self.unsupported.add(function)
        return self._in_step

    async def fence(self) -> None:
        self._in_step = False
        for _ in _FENCES:
            function = next(self._fences)
            if await self._exchange(Frame(function), [], [function], in_step=False):
                self._back_in_step()
                return
            if self.handshake is not False:
                # The reader may be waiting in the middle of a multiple reply.
                self.link.write(ACK)
        advice = (
            "check its power, wiring and baud"
            if self.link.byte_time_s
            else "is another program connected to it?"
        )
        raise NoReplyError(f"no reply from {self.link.name} in {self._timeout_s:g} s; {advice}")

    async def listen(self, timeout_s: float) -> list[Frame]:
        """Wait for bytes, and take them in. Raises LinkError once the link has no more."""
        return self._take_in(await self.link.read(timeout_s))

    def drain(self, *, last: bool = False) -> None:
        """Take in what has arrived, without waiting. After the `last`, a begun frame is spoilt."""
        self._take_in(self.link.take(), last=last)

    def _back_in_step(self) -> None:
        self._in_step = self.has_answered = True
        self._parser.claimed = None
        self.awaited.clear()

    async def _exchange(
        self,
        request: Frame,
        parts: list[Frame],
        functions: Collection[str],
        takes_s: float = 0,
        *,
        in_step: bool = True,
    ) -> bool:
        async with self._turn:
            self.drain()
            self._parser.expect_reply()
            self._sent = request
            self.link.write(request.encode())
            patience_s = self._timeout_s
            if self.line:
                patience_s = self.line.patience_s(self._timeout_s, in_step=in_step)
            answered = await self._collect(functions, parts, patience_s + takes_s)
        if not answered:
            self.timeouts += 1
            self._sink.count("timeout")
        return answered

    async def _collect(
        self, functions: Collection[str], parts: list[Frame], patience_s: float
    ) -> bool:
        began_at = time.monotonic()
        busy_s = BUSY_TIMEOUTS * self._timeout_s
        deadline = began_at + patience_s
        while len(parts) < MAX_PARTS:
            until = min(self._extended(deadline, began_at + busy_s), began_at + MAX_REPLY_S)
            if (left_s := until - time.monotonic()) <= 0:
                break
            for frame in await self.listen(left_s):
                if frame.kind is Kind.NOT_UNDERSTOOD and not parts:
                    deadline = min(deadline, time.monotonic() + AFTER_NAK_S)
                elif frame.function in functions:
                    parts.append(frame)
                    if not more_follow(frame):
                        return True
                    deadline = time.monotonic() + busy_s
        return False

    def _extended(self, deadline: float, busy_until: float) -> float:
        """A reader that is at work, or in the middle of a long frame, is not silent."""
        if self._parser.held_bytes:
            return max(deadline, self.link.last_byte_at + self._timeout_s)
        return max(deadline, busy_until) if self._parser.acknowledged else deadline

    def _spoilt(self, piece: bytes) -> None:
        if self.on_debris:
            self.on_debris(piece)

    def _take_in(self, data: bytes, *, last: bool = False) -> list[Frame]:
        frames, parser = [], self._parser
        parsed = parser.feed(data) + (parser.end() if last else [])
        # First, so that a loss reaches back to before the reads that came with it.
        while parser.debris:
            self._spoilt(parser.debris.pop(0))
        for found in parsed:
            if isinstance(found, Frame):
                if found.kind is Kind.REQUEST:
                    # Our own, on a line that echoes; any other is a reply that was damaged.
                    if found != self._sent:
                        parser.errors += 1
                        self._spoilt(found.encode())
                    continue
                frames.append(found)
                if found.kind is Kind.NOT_UNDERSTOOD:
                    continue
                # Nothing would end the alarm of a function that only a command has tried.
                if not (found.error and found.function == parser.claimed):
                    self.health.observe(found)
                if more_follow(found) and self.handshake is not False and not self.link.failure:
                    self.link.write(ACK)
                if found.function == parser.claimed:
                    continue
                self.overheard.add(found.function)
            if self.overhear:
                self.overhear(found)
        if parser.errors:
            self._sink.count("checksum", parser.errors)
            parser.errors = 0
        return frames
