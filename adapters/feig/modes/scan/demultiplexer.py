"""The only reader of a scanning reader's link: reads go to the sink, replies to the session.

A session drops what it did not ask for, so it gets a line of its own on which only frames arrive.
Until the format is known, all that arrives is held, with its times and pauses.
"""

import asyncio
import time
from collections.abc import Awaitable
from contextlib import suppress

from adapters.feig.operations.contents import Contents
from adapters.feig.operations.inputs import Inputs
from adapters.feig.protocol import codes, status
from adapters.feig.protocol.frames import STX, Frame
from adapters.feig.protocol.scan.by_end import EndSplitter
from adapters.feig.protocol.scan.by_pause import PauseSplitter
from adapters.feig.protocol.scan.formats import Format
from adapters.feig.protocol.scan.frame_finder import MAX_FRAME_BYTES, FrameFinder
from adapters.feig.protocol.scan.ids import EPC_PROTOCOLS
from adapters.feig.protocol.scan.lines import Grammar
from adapters.feig.protocol.scan.splitter import Splitter
from adapters.feig.settings import FeigSettings
from adapters.interface.adapter import Sink
from adapters.interface.errors import LinkError
from adapters.interface.reports import Read, Undecodable
from adapters.links.addresses import LineSettings
from adapters.links.line import Line
from adapters.links.link import MAX_UNREAD_BYTES, Link

# How long the rest of a line may take to come.
STALL_S = 2
# A pause is never shorter than this many bytes on a slow line.
PAUSE_BYTES = 4
# Past this much without a format, the assumed one has to do.
MAX_HELD_BYTES = 64 * 1024
# Past this many reports that wait for the disk, bytes are left in the link.
MAX_UNCOMMITTED = 10_000
# How long a stop waits for the end of a line that is still arriving.
STOP_GRACE_S = 0.3

_REQUEST_HEAD_BYTES = 6


def splitter_for(grammar: Grammar, finder: FrameFinder, *, joining: bool) -> Splitter:
    kind = EndSplitter if grammar.form.end else PauseSplitter
    return kind(grammar, finder, joining=joining)


def _command_of(request: bytes) -> int:
    return request[4 if request[0] == STX else 2]


class _FramesOnly(Link):
    def __init__(self, link: Link, finder: FrameFinder) -> None:
        super().__init__(link.name)
        self.byte_time_s = link.byte_time_s
        self._link = link
        self._finder = finder
        self._request = b""
        # How the requests begin that the reader has answered: up to their first byte of data.
        self._answered: set[bytes] = set()

    @property
    def reply_expected(self) -> bool:
        """Whether the last request is one that the reader does not simply ignore."""
        return self._request[:_REQUEST_HEAD_BYTES] in self._answered

    def pass_on(self, frame: Frame) -> None:
        request = self._request
        if request and frame.command == _command_of(request) and frame.encode() != request:
            self._answered.add(request[:_REQUEST_HEAD_BYTES])
        if len(self._unread) > MAX_HELD_BYTES:
            self.take()  # Nobody has asked for these.
        self._received(frame.encode())

    def keep_exchange(self, request: bytes, reply: bytes) -> None:
        self._link.keep_exchange(request, reply)

    def fail(self, error: LinkError) -> None:
        self._fail(error)

    def _send(self, data: bytes) -> None:
        self._request = data
        self._finder.expect(_command_of(data))
        self._link.write(data)

    def _set_receiving(self, receiving: bool) -> None:
        """The demultiplexer reads on whether or not anybody waits for a reply."""

    def _release(self) -> None:
        """The link belongs to the pool."""


class Demultiplexer:
    def __init__(
        self, line: Line, settings: FeigSettings, sink: Sink, contents: Contents, assumed: Format
    ) -> None:
        self.reads = 0
        self.damaged = 0
        # Whether lines may be getting lost unseen. That is announced when bytes come again.
        self.deaf = False
        self.form: Format | None = None
        self._contents = contents
        self._link = line.link
        self._settings = settings
        self._sink = sink
        self._assumed = assumed
        self._pause_s = max(settings.scan_pause_ms / 1000, PAUSE_BYTES * line.link.byte_time_s)
        self._finder = FrameFinder()
        self._frames = _FramesOnly(line.link, self._finder)
        self.requests = Line(line.port, LineSettings(settings.baud, settings.parity))
        self.requests.link = self._frames
        self._inputs = Inputs(sink)
        self._input_tasks: set[asyncio.Task[None]] = set()
        self._splitter: Splitter | None = None
        # Each arrival with its time. No bytes stand for a pause.
        self._held: list[tuple[bytes, float]] = []
        self._held_bytes = 0
        self._unsearched = b""
        self._paused = self._overrun = False
        self._uncommitted = 0
        self._commit: Awaitable[bool] | None = None

    @property
    def holding(self) -> bool:
        """Whether there is no format yet."""
        return self._splitter is None

    @property
    def settled(self) -> bool:
        """Whether all that has arrived is reported, as a read or as damage."""
        return not (self._splitter is None or self._splitter.waiting or self._link.unread_bytes)

    def timed_out(self) -> None:
        """Where a reply can get lost, so can a line."""
        self.deaf |= self._frames.reply_expected

    def use(self, form: Format | None) -> None:
        """Read by this format from now on. With None, by the last one or else the assumed one."""
        form = form or self.form or self._assumed
        if form == self.form:
            return
        if self._splitter:
            self._report(self._splitter, self._splitter.close(), self._link.last_byte_at)
        joining = self._splitter is None or not self._paused
        splitter = splitter_for(
            Grammar(form, self._settings.scan_hints), self._finder, joining=joining
        )
        self.form, self._splitter = form, splitter
        held, self._held = self._held, []
        for data, at in held:
            found = splitter.feed(data) if data else splitter.pause()
            self._report(splitter, found, at, replayed=True)

    async def run(self) -> None:
        try:
            while True:
                await self._listen(STALL_S if self._paused else self._pause_s)
                if self._commit and self._uncommitted >= MAX_UNCOMMITTED:
                    await self._commit
                    self._uncommitted = 0
                    # The system's own buffer is small, and a serial reader does not wait.
                    self._overrun |= self._link.unread_bytes >= MAX_UNREAD_BYTES
        except LinkError as error:
            self._frames.fail(error)
            raise

    async def drain(self, *, format_pending: bool) -> None:
        """Hand over all that was received. Call this once `run` has ended."""
        deadline = time.monotonic() + self._pause_s + STOP_GRACE_S
        try:
            with suppress(LinkError):
                while await self._listen(self._last_wait_s) and time.monotonic() < deadline:
                    pass
        finally:
            if data := self._link.take():
                self._take(data)
            held = b"".join(data for data, _ in self._held)
            self.use(None)
            self._close()
            if format_pending and held and self.damaged:
                reason = "received before the reader had told its scan format"
                self._sink.deliver([Undecodable(held, reason)])
        await asyncio.gather(*self._input_tasks)

    @property
    def _last_wait_s(self) -> float:
        """With no line begun, one turn of the loop fetches what the system still has."""
        begun = self._splitter.waiting if self._splitter else not self._paused
        return self._pause_s if begun else 0.001

    async def _listen(self, timeout_s: float) -> bool:
        data = await self._link.read(timeout_s)
        if data or not self._paused:
            self._take(data)
            # What was dropped came behind these bytes.
            self.deaf, self._overrun = self.deaf or self._overrun, False
        elif timeout_s == STALL_S:
            self._close()
        return bool(data)

    def _take(self, data: bytes) -> None:
        self._paused = not data
        if data and self.deaf:
            self.deaf = False
            self._sink.missed("not_listening")
        at = self._link.first_byte_at if data else self._link.last_byte_at
        if splitter := self._splitter:
            self._report(splitter, splitter.feed(data) if data else splitter.pause(), at)
            return
        self._held.append((data, at))
        self._held_bytes += len(data)
        unsearched, done = self._unsearched + data, 0
        while found := self._finder.first(unsearched, done, len(unsearched)):
            _, frame, done = found
            self._frames.pass_on(frame)
        self._unsearched = unsearched[done:][-MAX_FRAME_BYTES:]
        if self._held_bytes >= MAX_HELD_BYTES:
            self.use(None)

    def _close(self) -> None:
        if self._splitter:
            self._report(self._splitter, self._splitter.close(), self._link.last_byte_at)

    def _report(
        self, splitter: Splitter, found: list[Read | Frame], at: float, *, replayed: bool = False
    ) -> None:
        # Gaps and the return go first: a read would count as the last word before them.
        if splitter.damaged:
            self._sink.missed("line_damaged")
            self._sink.count("damaged_line", splitter.damaged)
            self.damaged += splitter.damaged
            splitter.damaged = 0
        if reads := [each for each in found if isinstance(each, Read)]:
            self._sink.online()
            self._commit = self._sink.deliver(reads, received_at=at)
            self._uncommitted += len(reads)
            self.reads += len(reads)
            if (line := splitter.last_line) and self._may_be_epc(line.read):
                self._contents.of_epcs([line.sent_id])
        for frame in (each for each in found if isinstance(each, Frame)):
            if not replayed:
                self._frames.pass_on(frame)
            if frame.command == codes.GET_INPUT and frame.status in status.DONE and frame.data:
                self._take_inputs(frame.data[0])

    def _may_be_epc(self, read: Read) -> bool:
        return self._settings.family != "cpr" and read.protocol in ("unknown", *EPC_PROTOCOLS)

    def _take_inputs(self, bits: int) -> None:
        """A message cannot be told from the reply to a poll, so both are taken here, in order."""
        if len(self._input_tasks) < MAX_UNCOMMITTED:
            taking = self._inputs.take(bits, change_flags=self._settings.family == "cpr")
            task = asyncio.create_task(taking)
            self._input_tasks.add(task)
            task.add_done_callback(self._input_tasks.discard)
