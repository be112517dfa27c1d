"""What a reader sends unasked, on a line or on its own connection: AutoExec or SmartRead.

It keeps no copy, so each read goes to the sink the moment that it is parsed, also while a request
of ours waits for its reply.
"""

import time
from collections.abc import Awaitable, Callable, Sequence

from adapters.interface.adapter import Sink
from adapters.interface.errors import DecodeError, RefusedError
from adapters.interface.reports import Report, Undecodable
from adapters.links.line import Line
from adapters.links.link import Link
from adapters.scemtec.operations import queries
from adapters.scemtec.operations.console import Console
from adapters.scemtec.operations.inventory import OVERFLOW
from adapters.scemtec.operations.queries import Queries
from adapters.scemtec.protocol import codes, records
from adapters.scemtec.protocol.families import FAMILIES
from adapters.scemtec.protocol.frames import Frame
from adapters.scemtec.protocol.records import LAYOUTS
from adapters.scemtec.protocol.text import Lines
from adapters.scemtec.session import Session
from adapters.scemtec.settings import ScemtecSettings

# The longest wait for bytes, and so for a command's turn.
STEP_S = 0.1
# Text that comes this soon after we have opened a line may be the end of a record.
JOIN_S = 0.05
# After this long without a byte, a record that has begun will get no end.
BROKEN_OFF_S = 2

_EAS = frozenset(family.eas for family in FAMILIES.values())


class Output:
    def __init__(
        self, way: Line | Link, settings: ScemtecSettings, sink: Sink, heard: Callable[[], None]
    ) -> None:
        self._smartread = settings.output == "smartread"
        among_text = queries.FUNCTIONS if self._smartread else ()
        self.session = Session(way, settings.timeout_s, sink, among_text)
        self.session.overhear = self._overhear
        if self._smartread:
            self.session.handshake = False
        self.queries = Queries(self.session, sink, settings.health_interval_s)
        self.console = Console(self.queries, settings, sink)
        self._settings = settings
        self._sink = sink
        self._heard = heard
        self._lines = Lines(settings.record_format)
        self._text_at = time.monotonic()
        # A reader that opens the connection itself begins with a whole record.
        self._joining_until = 0 if isinstance(way, Link) else self._text_at + JOIN_S
        self._eas: dict[str, bool] = {}
        # By function: the hash of a last reply that made no sense; whether its list overflowed.
        self._undecodable: dict[str, int] = {}
        self._overflowed: dict[str, bool] = {}
        self._delivery: Awaitable[bool] | None = None

    @property
    def should_answer(self) -> bool:
        """The manual suggests that a reader under SmartRead may ignore all requests (1074)."""
        return self.session.has_answered or not self._smartread

    async def ask(self) -> None:
        """See that the reader is there, and how it is. Raises NoReplyError if it is silent."""
        await self.session.fence()
        try:
            await self.queries.introduce(iso=not self._smartread)
        except RefusedError:
            return
        await self.queries.check_health()

    async def listen(self, timeout_s: float) -> None:
        await self.session.listen(timeout_s)
        if time.monotonic() - self._text_at >= BROKEN_OFF_S:
            self._break_off()
        await self._settle()

    async def close(self) -> None:
        self.session.drain()
        self._break_off()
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
            self._take_frame(found)
        self._joining_until = 0

    def _take_text(self, text: bytes) -> None:
        self._text_at = time.monotonic()
        if self.session.link.first_byte_at < self._joining_until:
            self._lines.joined_midway()
        if reads := self._lines.feed(text):
            self._heard()
            self._sink.problem("records", None)
            self._deliver(reads)
        elif self._lines.damaged:
            advice = "its last line was damaged; if all are, check baud and the record's keys"
            self._sink.problem("records", advice)
        self._count_damage()

    def _take_frame(self, frame: Frame) -> None:
        told = self._undecodable.pop(frame.function, None)
        if frame.error or not frame.data or not codes.is_tag_function(frame.function):
            return
        if frame.function in _EAS:
            self._eas[frame.function] = frame.data.endswith("y")
            self.session.health.alarm("eas", any(self._eas.values()))
            return
        try:
            self._deliver(self._decode(frame))
        except DecodeError as error:
            # AutoExec repeats itself many times a second.
            self._undecodable[frame.function] = hash(frame)
            if hash(frame) != told:
                self._deliver([Undecodable(frame.encode(), str(error))])

    def _decode(self, frame: Frame) -> Sequence[Report]:
        if frame.function not in LAYOUTS:
            raise DecodeError(f"function {frame.function} is not one that reads a tag's id")
        family, _ = LAYOUTS[frame.function]
        if family.id_is_a_page and family.name not in self._settings.tags:
            raise DecodeError(f'this may be any page; if it is the id, put "{family.name}" in tags')
        tags = records.decode(frame, self.queries.iso)
        # Of a realtime inventory, only the last part has the flags.
        if not records.more_follow(frame):
            self._overflowed[frame.function] = tags.overflowed
            self._sink.problem("inventory", OVERFLOW if any(self._overflowed.values()) else None)
        return tags.reads

    def _deliver(self, reports: Sequence[Report]) -> None:
        if reports:
            self._delivery = self._sink.deliver(
                reports, received_at=self.session.link.first_byte_at
            )

    def _break_off(self) -> None:
        self._lines.break_off()
        self._count_damage()

    def _count_damage(self) -> None:
        if self._lines.damaged:
            self._sink.count("damaged_line", self._lines.damaged)
            self._lines.damaged = 0
