"""Requests and their replies, with one reader on one line.

Replies carry no number, so a late one could be taken for the answer to a later request of the same
kind; after a [0x22] the clear would then wipe records that we never saw. A reader answers in order.
So at the start, and after any request that went unanswered, a different command goes first as a
fence: once its reply is here, nothing older is on its way.
"""

import asyncio
import time
from collections.abc import Callable
from itertools import cycle
from typing import TypeAlias

from adapters.feig.protocol import codes
from adapters.feig.protocol.frames import BROADCAST, Frame, FrameParser
from adapters.feig.settings import FeigSettings
from adapters.interface.errors import NoReplyError
from adapters.interface.reports import Fault
from adapters.links.line import Line

# The quiet that a reader wants on a serial line before a request (CPR 3.1).
QUIET_S = 0.005
# After this long without a byte, an unfinished frame is suspected to be noise.
PAUSE_S = 0.2
# How long a slow line may go on delivering one reply beyond the timeout.
MAX_REPLY_S = 30
# For a request that may be repeated. A reader that is busy with a tag can miss one (3.5).
TRIES = 3
# For how many timeouts a reader may stay busy with a request whose reply we have not waited for.
BUSY_TIMEOUTS = 3

# Every reader answers at least one of these, if only to refuse it. They alternate, so that the
# late reply to one fence is not taken for the next.
_FENCES = ((codes.READER_INFO, b"\x00"), (codes.SOFTWARE_VERSION, b""))
# No reply to these equals its request, so one that does shows that the line echoes.
SHOW_ECHO = frozenset({codes.READER_INFO, codes.SOFTWARE_VERSION, codes.READ_BUFFER})
# Their replies tell who the reader is and how it is set, which a later capture needs.
_KEPT = frozenset({codes.READER_INFO, codes.SOFTWARE_VERSION, codes.READ_CONFIGURATION})

# Sees each frame of a reply. Returns None after the last, or else the extra time for the next.
Follow: TypeAlias = Callable[[Frame], float | None]


class Session:
    def __init__(
        self, line: Line, settings: FeigSettings, count: Callable[[Fault, int], None]
    ) -> None:
        self.line = line
        self.settings = settings
        self._address = BROADCAST if settings.address is None else settings.address
        self._count = count
        self._parser = FrameParser()
        self._fences = cycle(_FENCES)
        # The kinds of frame that the reader may take. Its first answer leaves one of them.
        self._kinds = settings.frame_kinds
        self._in_step = False
        self._echo_due = False
        # The request of `request_briefly` while its reply may yet come, and that reply.
        self._overdue: Frame | None = None
        self._late: Frame | None = None
        # Frames of a [0x22] that nobody here had sent.
        self.foreign_reads = 0

    @property
    def advanced(self) -> bool:
        """Whether requests go out as advanced frames, not as standard ones."""
        return self._kinds[0] == "advanced"

    @property
    def _serial(self) -> bool:
        """Whether the line is a serial one, be it behind a device server."""
        return bool(self.line.link.byte_time_s) or self.line.shared or self.settings.family == "cpr"

    async def request(
        self, command: int, payload: bytes = b"", *, busy_s: float = 0, follow: Follow | None = None
    ) -> Frame | None:
        """The reply, whatever its status. None if this one request went unanswered.

        `busy_s` is how long the request tells the reader to take, on top of the timeout.
        With `follow` the reply may be several frames, of which this is the last.
        Raises NoReplyError if the reader answers nothing at all.
        """
        if not self._in_step:
            await self.fence()
        self._in_step = False
        request = Frame(self._address, command, payload, self.advanced)
        reply = await self._exchange(
            request, self._patience_s(in_step=True) + busy_s, follow, in_step=True
        )
        self._in_step = reply is not None
        if reply and reply.data and command in _KEPT:
            self.line.link.keep_exchange(request.encode(), reply.encode())
        return reply

    async def insist(self, command: int, payload: bytes = b"") -> Frame | None:
        """Like `request`, for one that does no harm if it is carried out twice."""
        for _ in range(TRIES):
            if reply := await self.request(command, payload):
                return reply
        return None

    async def request_briefly(self, command: int, payload: bytes, wait_s: float) -> Frame | None:
        """Like `request`, for one that the reader may ignore, which then costs only `wait_s`.

        The fence follows at once. A reader that was only slow sends its reply ahead of the fence's.
        Only a fence that goes unanswered counts as a fault of the link.
        """
        if not self._in_step:
            await self.fence()
        self._in_step = False
        request = self._overdue = Frame(self._address, command, payload, self.advanced)
        self._late = None
        try:
            reply = await self._exchange(request, wait_s, in_step=True)
            if reply is None:
                await self._fence_when_free()
        finally:
            self._overdue = None
        self._in_step = True
        return reply or self._late

    async def _fence_when_free(self) -> None:
        until = time.monotonic() + BUSY_TIMEOUTS * self.settings.timeout_s
        while True:
            try:
                return await self.fence()
            except NoReplyError:
                if time.monotonic() >= until:
                    raise

    async def fence(self) -> None:
        self._in_step = False
        for kind in self._kinds:
            if await self._fenced(kind):
                # The better kind may only have been lost on the way, so it gets a second chance.
                best = self._kinds[0]
                self._kinds = (best if kind == best or await self._fenced(best) else kind,)
                self._in_step = True
                return
        raise self._silence()

    async def _fenced(self, kind: str) -> bool:
        for _ in _FENCES:
            request = Frame(self._address, *next(self._fences), kind == "advanced")
            if await self._exchange(request, self._patience_s(in_step=False)):
                return True
        return False

    def _patience_s(self, *, in_step: bool) -> float:
        return self.line.patience_s(self.settings.timeout_s, in_step=in_step)

    def _silence(self) -> NoReplyError:
        link = self.line.link
        advice = (
            "check its power, wiring, baud, parity and address"
            if self._serial
            else "is another program connected to it?"
        )
        waited_s = self._patience_s(in_step=False)
        return NoReplyError(f"no reply from {link.name} in {waited_s:.3g} s; {advice}")

    async def _exchange(
        self,
        request: Frame,
        timeout_s: float,
        follow: Follow | None = None,
        *,
        in_step: bool = False,
    ) -> Frame | None:
        async with self.line.turn:
            link = self.line.link
            if self._serial:
                await asyncio.sleep(link.last_byte_at + QUIET_S - time.monotonic())
            if (unasked := link.take()) and in_step:
                self.foreign_reads += sum(map(self._tells_records, FrameParser().feed(unasked)))
            self._echo_due = self.line.echoes or request.command in SHOW_ECHO
            link.write(request.encode())
            try:
                reply = await self._reply_to(request, timeout_s, follow)
            finally:
                self._parser.discard()
        if self._parser.errors:
            self._count("checksum", self._parser.errors)
            self._parser.errors = 0
        if reply is None and request is not self._overdue:
            self._count("timeout", 1)
        return reply

    async def _reply_to(
        self, request: Frame, timeout_s: float, follow: Follow | None
    ) -> Frame | None:
        link, parser = self.line.link, self._parser
        deadline = time.monotonic() + timeout_s
        while True:
            left_s = deadline - time.monotonic()
            late = left_s <= (-MAX_REPLY_S if parser.waiting else 0)
            data = b"" if late else await link.read(PAUSE_S if parser.waiting else left_s)
            for frame in parser.feed(data) if data else parser.resync():
                if self._answers(request, frame):
                    if follow is None or (extra_s := follow(frame)) is None:
                        return frame
                    deadline = time.monotonic() + timeout_s + extra_s
                elif self._overdue and frame != self._overdue and answers(self._overdue, frame):
                    self._late = frame
            if not data and time.monotonic() >= deadline:
                return None

    def _tells_records(self, frame: Frame) -> bool:
        """On a bus, it may be the late reply of a neighbour."""
        ours = frame.address == self._address or not self.line.shared
        return ours and frame.command == codes.READ_BUFFER

    def _answers(self, request: Frame, frame: Frame) -> bool:
        if self._echo_due and frame == request:
            self._echo_due, self.line.echoes = False, True
            return False
        return answers(request, frame)


def answers(request: Frame, frame: Frame) -> bool:
    return frame.command == request.command and (
        BROADCAST in (request.address, frame.address) or frame.address == request.address
    )
