"""The reports that an adapter makes of the frames in a recording, by its own decoders."""

from collections.abc import Iterator
from contextlib import suppress

from adapters.common.explaining import ReportSink, Rounds, counted
from adapters.feig.modes.notification.acknowledgement import Acknowledgement, Verdict
from adapters.feig.operations.inputs import Inputs
from adapters.feig.protocol import codes, people_counter, records, replies, status, tag_commands
from adapters.feig.protocol.frames import Frame
from adapters.feig.protocol.repeats import DecodedFrame, RecordDecoder
from adapters.feig.protocol.tag_commands import Tag
from adapters.feig.protocol.timer import ReaderTimer
from adapters.feig.settings import FeigSettings
from adapters.feig.traffic import tag_fields
from adapters.interface.errors import DecodeError
from adapters.interface.reports import PeopleTotals, Read, Undecodable
from adapters.interface.traffic import Entry

_CFG49 = bytes([49])


class Events:
    def __init__(self, settings: FeigSettings, *, pasted: bool) -> None:
        self._settings = settings
        self._pasted = pasted
        self._kind = settings.family
        self._sink = ReportSink()
        self._inputs = Inputs(self._sink)
        self._timer = ReaderTimer()
        self._decoder = RecordDecoder(settings.dialect, self._timer)
        self._notifies = settings.mode == "notification" and settings.family != "cpr"
        self._polls = settings.mode in ("host", "notification") and not self._notifies
        self._rounds = Rounds(settings, lambda _: True)
        self._tags: dict[bytes, Tag] = {}
        self._selected = b""
        self._undecodable: set[bytes] = set()
        # The last records, and what has become of them.
        self._checkpoint = b""
        self._last: DecodedFrame | None = None
        self._last_at = 0.0
        self._clear_sent = False
        self._acknowledged: bool | None = None

    def request(self, entry: Entry, frame: Frame) -> Iterator[Entry]:
        """What comes to an end with this request."""
        self._rounds.now = entry.chunk.at or self._rounds.now
        if frame.command == codes.CLEAR_BUFFER:
            self._clear_sent = True
        elif frame.command == codes.TAG_COMMAND and len(frame.payload) > 1:
            function, mode = frame.payload[:2]
            if function == tag_commands.INVENTORY and not mode & tag_commands.MORE:
                yield from self.end(entry)
            elif function == tag_commands.SELECT:
                self._selected = frame.payload[3 if mode & 0x10 else 2 :]

    def end(self, entry: Entry) -> Iterator[Entry]:
        self._tags.clear()
        return self._rounds.end(entry.chunk)

    def reply(self, entry: Entry, frame: Frame, request: bytes) -> None:
        """Adds to the entry. `request` is empty for a frame that came unasked."""
        at = self._rounds.now = entry.chunk.at or self._rounds.now
        with suppress(DecodeError):  # The fields show that.
            if frame.command == codes.READ_BUFFER:
                self._records(entry, frame, at)
            elif frame.command == codes.TAG_COMMAND and self._polls:
                self._of_tags(entry, frame, request)
            elif frame.status in status.DONE:
                self._of_reader(entry, frame, request, at)

    def _of_reader(self, entry: Entry, frame: Frame, request: bytes, at: float) -> None:
        command, data = frame.command, frame.data
        if command == codes.CLEAR_BUFFER and self._last and frame.status != status.RF_WARNING:
            if self._last.leftover or not self._last.has_timer:
                self._checkpoint = self._last.leftover
        elif command == codes.GET_TIMER and len(data) >= 4 and not self._pasted:
            if (timer_ms := records.timer_ms(data)) is not None:
                self._timer.note(timer_ms, at)
        elif command == codes.GET_INPUT and data:
            taking = self._inputs.take(data[0], change_flags=self._kind == "cpr")
            entry.reports += self._sink.after(taking)
        elif command == codes.PIGGYBACK:
            entry.reports.append(PeopleTotals(people_counter.totals(data)))
        elif command == codes.DIAGNOSTIC and request in (b"", b"\x01"):
            entry.reports += replies.alarms(data, known=self._kind == "lr1002")
        elif (command, request) == (codes.READ_CONFIGURATION, _CFG49) and self._kind == "lr1002":
            self._acknowledged = replies.channel(replies.block(data)).acknowledge
        elif command == codes.SOFTWARE_VERSION or (command, request) == (codes.READER_INFO, b"\0"):
            version = replies.version(data)
            if not (
                version.software_type == replies.SHARED_TYPE and self._settings.model_confirmed
            ):
                self._kind = version.family

    def _records(self, entry: Entry, frame: Frame, at: float) -> None:
        if self._notifies and self._last and self._clear_sent:
            verdict = Acknowledgement(self._last, self._last_at, self._last_at).verdict(at)
            self._checkpoint = b"" if verdict is Verdict.CLEARED else self._checkpoint
        if self._pasted or (self._notifies and self._acknowledged is False):
            self._checkpoint = b""
        decoded = self._decoder.decode(frame, self._checkpoint, at)
        reports, repeats = decoded.reports, decoded.dropped
        if not (self._notifies or self._clear_sent):
            # The adapter has left them in the reader, and so has not stored them twice.
            reports = [each for each in reports if not getattr(each, "possible_repeat", False)]
            repeats += len(decoded.reports) - len(reports)
        if repeats:
            entry.fields.append(("repeats", f"{counted(repeats, 'record')} came before"))
        if records.has_inputs(frame.data):
            self._inputs.told_by_records()
        entry.reports += reports
        self._checkpoint, self._clear_sent = decoded.checkpoint, False
        self._last, self._last_at = decoded, at

    def _of_tags(self, entry: Entry, frame: Frame, request: bytes) -> None:
        function = request[0] if request else None
        if function == tag_commands.INVENTORY and frame.status not in status.TAG_ERRORS:
            page = tag_commands.page(frame.data, self._settings.dialect)
            self._tags.update((tag.idd.lstrip(b"\0"), tag) for tag in page.tags)
            self._rounds.complete = frame.status in (status.OK, status.NO_TAG) and not page.damage
            entry.reports += self._rounds.listed(Read(tag.id, tag.protocol) for tag in page.tags)
            if page.damage and entry.chunk.data not in self._undecodable:
                self._undecodable.add(entry.chunk.data)
                entry.reports.append(Undecodable(entry.chunk.data, page.damage))
        elif function == tag_commands.READ_BLOCKS and frame.status in status.DONE:
            place = tag_fields.place_of(request)
            if place and (tag := self._tag(place.idd or self._selected)):
                blocks = tag_commands.blocks(frame.data, tag)
                entry.reports += self._rounds.blocks(tag.id, place.blocks.start, blocks)

    def _tag(self, idd: bytes) -> Tag | None:
        """An EPC is addressed without its PC word."""
        return self._tags.get(idd.lstrip(b"\0")) or next(
            (tag for tag in self._tags.values() if tag.id == idd), None
        )
