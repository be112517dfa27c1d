"""What a reader sends unasked, on a line or on its own connection: AutoExec or SmartRead.

It keeps no copy, so each read goes to the sink the moment that it is parsed, also while a request
of ours waits for its reply.
"""

import time
from collections.abc import Awaitable, Callable, Sequence

from adapters.interface.adapter import Sink
from adapters.interface.errors import RefusedError
from adapters.interface.reports import Read, Report
from adapters.links.line import Line
from adapters.links.link import Link
from adapters.scemtec.modes.autoexec import AutoExec
from adapters.scemtec.modes.early import EarlyReports
from adapters.scemtec.modes.obstacles import Obstacles
from adapters.scemtec.operations import queries
from adapters.scemtec.operations.console import Console
from adapters.scemtec.operations.queries import Queries
from adapters.scemtec.operations.streak import streaks_of
from adapters.scemtec.protocol import debris
from adapters.scemtec.protocol.frames import Frame
from adapters.scemtec.protocol.records import LAYOUTS, IsoFormat
from adapters.scemtec.protocol.text import Lines
from adapters.scemtec.session import Session
from adapters.scemtec.settings import ScemtecSettings

# The longest wait for bytes, and so for a command's turn.
STEP_S = 0.1
# Text that comes this soon after we have opened a line may be the end of a record.
JOIN_S = 0.05
# After this long without a byte, a record that has begun will get no end.
BROKEN_OFF_S = 2
# A reply may overtake a read that the reader made this long before.
OUTPUT_LAG_S = 0.25
# The system gives up a TCP connection whose other end has been gone for less than this.
TCP_NOTICES_S = 30
# A reader that is starting is asked again this soon, since a pinned one's reads wait for its id.
BUSY_RETRY_S = 1

BAD_LINES = "its last line was damaged; if all are, check `baud`, `output` and the record's keys"
BAD_FRAMES = "its last output was damaged; if all is, check its cable and `output`"
SENDS_LINES = 'it sends lines of text, which are not taken; set output = "smartread"'


class Output:
    def __init__(
        self,
        way: Line | Link,
        settings: ScemtecSettings,
        sink: Sink,
        heard: Callable[[], None],
        iso: IsoFormat | None = None,
    ) -> None:
        self._smartread = settings.output == "smartread"
        among_text = queries.FUNCTIONS if self._smartread else ()
        self.session = Session(way, settings.timeout_s, sink, among_text)
        self.session.overhear = self._overhear
        if self._smartread:
            self.session.handshake = False
        else:
            self.session.on_debris = self._see_debris
        self.queries = Queries(self.session, sink, settings)
        self.queries.iso = iso or IsoFormat()
        self.console = Console(self.queries, settings, sink)
        self._autoexec = AutoExec(self.console)
        self._obstacles = Obstacles(self.queries, sink, smartread=self._smartread)
        self._early = EarlyReports(framed=not self._smartread, gate=settings.security_gate)
        self._sink = sink
        self._on_heard = heard
        self.heard_at: float | None = None
        self._lines = Lines(settings.record_format)
        self._damage = streaks_of(sink, "output")["records"]
        self._text_at = self._line_began_at = time.monotonic()
        # A reader that opens the connection itself begins with a whole record.
        self._joining_until = 0 if isinstance(way, Link) else self._text_at + JOIN_S
        self._interval_s = settings.health_interval_s
        # When the next `ask` is due.
        self.ask_at = 0.0
        self._watched_until = self._text_at
        self._delivery: Awaitable[bool] | None = None

    @property
    def should_answer(self) -> bool:
        """The manual suggests that a reader under SmartRead may ignore all requests (1074)."""
        return self.session.has_answered or not self._smartread

    async def ask(self) -> None:
        """See that the reader is there, and how it is. Raises NoReplyError if it is silent."""
        asked_at, pause_s = time.monotonic(), self._interval_s
        try:
            await self.session.fence()
            anew = await self.queries.introduce(iso=not self._smartread)
            self._release()
            await self.queries.check_health()
            await self._obstacles.check(settings_too=anew)
        except RefusedError:
            pause_s = min(pause_s, BUSY_RETRY_S)
        finally:
            self.ask_at = time.monotonic() + pause_s
            self._release()
        self.vouch(asked_at)

    def vouch(self, until: float) -> None:
        """The link is proven up to then. A line that has begun may yet turn out to be lost."""
        if self._lines.begun:
            until = min(until, self._line_began_at)
        self._watched_until = max(self._watched_until, until - OUTPUT_LAG_S)
        if not self._early:
            self._sink.watched(self._watched_until)

    def vouch_unanswered(self, asked_at: float) -> None:
        """Tags must depart even so. A serial port that goes away is noticed at once."""
        link = self.session.link
        if link.failure is None:
            self.vouch(asked_at - (0 if link.byte_time_s else TCP_NOTICES_S))
        self.vouch_heard()

    def vouch_heard(self) -> None:
        """What came may have been held up on the way, so it counts only where no reply can."""
        if self.heard_at and not self.session.has_answered:
            self.vouch(self.heard_at)

    async def listen(self, timeout_s: float) -> None:
        await self.session.listen(timeout_s)
        if time.monotonic() - self._text_at >= BROKEN_OFF_S:
            self._break_off()
        await self._settle()

    async def close(self) -> None:
        self.session.drain(last=True)
        self._break_off()
        self._release()
        await self._settle()

    async def _settle(self) -> None:
        """Waiting for the disk leaves further bytes with the link, which has a limit."""
        delivery, self._delivery = self._delivery, None
        if delivery:
            await delivery
        await self.session.health.report()

    def _overhear(self, found: Frame | bytes) -> None:
        if isinstance(found, bytes):
            self._take_text(found)
        else:
            self._heard()
            self._lines.drop_noise()
            self._tell_damage()
            if found.function in LAYOUTS:
                self._note_damage(None)
            self._deliver(self._autoexec.take(found))
        self._joining_until = 0

    def _take_text(self, text: bytes) -> None:
        self._text_at, came_at = time.monotonic(), self.session.link.first_byte_at
        if came_at < self._joining_until:
            self._lines.joined_midway()
        begun = self._lines.begun
        if (reads := self._lines.feed(text)) or not begun:
            self._line_began_at = came_at
        self._tell_damage()
        if reads:
            self._heard()
            self._note_damage(None)
            self._deliver(reads)

    def _see_debris(self, piece: bytes) -> None:
        """What comes before the first frame on a line falls into the time that we were away."""
        if debris.may_be_tag_reply(piece) and not self._joining_until:
            self._sink.missed("line_damaged")
            self._note_damage(SENDS_LINES if debris.has_line(piece) else BAD_FRAMES)

    def _heard(self) -> None:
        self.heard_at = time.monotonic()
        self._on_heard()

    def _deliver(self, reports: Sequence[Report], came_at: float | None = None) -> None:
        came_at = came_at or self.session.link.first_byte_at
        if not reports or self._early.hold(reports, came_at, turned=self.queries.iso.turned):
            return
        if isinstance(reports[0], Read):
            self._obstacles.read_came()
        self._delivery = self._sink.deliver(reports, received_at=came_at)

    def _release(self) -> None:
        for reports, came_at in self._early.release(turned=self.queries.iso.turned):
            self._deliver(reports, came_at)

    def _break_off(self) -> None:
        self._lines.break_off()
        self._tell_damage()

    def _tell_damage(self) -> None:
        lines = self._lines
        if lines.damaged:
            self._sink.count("damaged_line", lines.damaged)
        if lines.lost:
            self._sink.missed("line_damaged")
        for _ in range(lines.lost):
            self._note_damage(BAD_LINES)
        lines.damaged = lines.lost = 0

    def _note_damage(self, advice: str | None) -> None:
        lasting = self._damage.note(advice)
        self._sink.problem("records", advice, unready=bool(lasting))
