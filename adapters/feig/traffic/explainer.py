"""A recording of FEIG readers as named frames and scan lines, with the reports that they give."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

from adapters.common.explaining import counted, spaced, stray
from adapters.feig.protocol import codes, status, tag_commands
from adapters.feig.protocol.frames import BROADCAST, STX, Frame
from adapters.feig.protocol.scan import formats
from adapters.feig.protocol.scan.frame_finder import FrameFinder
from adapters.feig.protocol.scan.lines import Match
from adapters.feig.session import SHOW_ECHO, answers
from adapters.feig.settings import FeigSettings, ScanKeys
from adapters.feig.traffic import commands
from adapters.feig.traffic.cutting import head_bytes, unchecked
from adapters.feig.traffic.events import Events
from adapters.feig.traffic.streams import Found, Frames, Lines, damaged_frames, right_checksum
from adapters.interface.errors import DecodeError
from adapters.interface.traffic import EARLIER, Chunk, Entry, Held, Recording

# An adapter holds lines back until it knows their format, so this many chunks are searched for it.
FORMAT_WITHIN_CHUNKS = 500

_INVENTORY = tag_commands.inventory()


def explain(settings: FeigSettings, recording: Recording) -> Iterator[Entry]:
    form = _assumed_format(settings, recording.checkpoint)
    if settings.mode == "scan":
        trial = _Explainer(settings, recording, form)
        for chunk in recording.chunks[:FORMAT_WITHIN_CHUNKS]:
            if not trial.told:
                list(trial.take(chunk))
        form = trial.told or form
    explainer = _Explainer(settings, recording, form)
    for chunk in recording.chunks:
        yield from explainer.take(chunk)
    if recording.chunks:
        yield from explainer.end(recording.chunks[-1])


def _assumed_format(settings: FeigSettings, checkpoint: bytes) -> formats.Format:
    """In scan mode, the checkpoint ends in the two blocks that the reader last told."""
    source, configured = formats.SOURCES.get(settings.family), settings.scan_format
    blocks = checkpoint.removeprefix(f"scan {settings.model}:".encode())
    if source and len(blocks) == 28 < len(checkpoint) and configured == ScanKeys().scan_format:
        with suppress(DecodeError):
            return (
                configured
                if settings.scan_receive_only
                else source.decode(blocks[:14], blocks[14:])
            )
    return configured


@dataclass
class _Link:
    stream: Frames | Lines
    request: Frame | None = None
    echoed: bool = False
    # In pasted hex: the mark of the last line.
    sent: bool | None = None


class _Explainer:
    def __init__(self, settings: FeigSettings, recording: Recording, form: formats.Format) -> None:
        # The scan format that the reader has told.
        self.told: formats.Format | None = None
        self._form = form
        self._settings = settings
        self._pasted = recording.pasted
        self._events = Events(settings, pasted=recording.pasted)
        self._links: dict[int, _Link] = {}
        self._finder = FrameFinder()
        self._blocks: dict[int, bytes] = {}
        self._echoes = False
        for command in sorted(commands.KNOWN):  # Their requests may have come before the start.
            self._finder.expect(command)

    def take(self, chunk: Chunk) -> Iterator[Entry]:
        if chunk.link not in self._links:
            self._links[chunk.link] = _Link(self._stream(chunk.link))
        link = self._links[chunk.link]
        stream, turned = link.stream, self._pasted and chunk.sent != link.sent
        link.sent = chunk.sent
        if isinstance(stream, Lines) and chunk.sent and not chunk.withheld:
            stream.wait_until(chunk.at)
            found = stream.take()
        elif chunk.withheld or not chunk.data or turned or (chunk.sent and not self._pasted):
            found = stream.end()
        else:
            found = []
        yield from self._entries(link, found)
        if chunk.withheld:
            yield from self._concealed(link, chunk)
        elif not chunk.data:
            del self._links[chunk.link]
        elif chunk.sent and (isinstance(stream, Lines) or not self._pasted):
            requests = Frames(requests=True)
            yield from self._entries(link, requests.feed(chunk) + requests.end())
        else:
            yield from self._entries(link, stream.feed(chunk))
        if isinstance(stream, Lines) and stream.form != self._form:
            yield from self._entries(link, stream.end())
            link.stream = self._stream(chunk.link)

    def end(self, last: Chunk) -> Iterator[Entry]:
        for link in self._links.values():
            yield from self._entries(link, link.stream.end())
        yield from self._events.end(Entry(last, ""))

    def _stream(self, link: int) -> Frames | Lines:
        if self._settings.mode == "scan" and link != EARLIER:
            return Lines(self._settings, self._form, self._finder)
        return Frames(requests=self._pasted)

    def _entries(self, link: _Link, found: list[Found]) -> Iterator[Entry]:
        for chunk, meaning in found:
            if isinstance(meaning, Frame):
                yield from self._frame(link, chunk, meaning)
            elif isinstance(meaning, Match):
                yield _line(replace(chunk, sent=False), meaning)
            else:
                yield from self._damage(link, chunk)

    def _concealed(self, link: _Link, chunk: Chunk) -> Iterator[Entry]:
        data = chunk.data
        announced = int.from_bytes(data[1:3]) if data[0] == STX else data[0]
        if announced == len(data) >= 7 - 2 * (data[0] != STX) and min(chunk.withheld) >= 3:
            yield from self._frame(link, chunk, unchecked(data))
        else:
            yield stray(chunk)

    def _frame(self, link: _Link, chunk: Chunk, frame: Frame) -> Iterator[Entry]:
        if self._is_echo(link, chunk, frame):
            link.echoed = self._echoes = True
            label, command = commands.command_of(frame.command, frame.payload)
            yield Entry(replace(chunk, sent=False), f"{label} {command.name}, echo of the request")
            return
        request = self._request_for(link, chunk, frame)
        entry = self._describe(chunk, frame, request)
        ours = self._is_ours(link, frame, is_request=request is None)
        if not ours:
            entry.title += ", of another reader"
        if request is None:
            link.request, link.echoed = frame, False
            self._finder.expect(frame.command)
            if ours:
                yield from self._events.request(entry, frame)
        else:
            if link.request and answers(link.request, frame):
                link.request = None
            if ours and not chunk.withheld:
                self._events.reply(entry, frame, request)
                self._learn_format(frame, request)
        yield entry

    def _is_ours(self, link: _Link, frame: Frame, *, is_request: bool) -> bool:
        """On a bus. A reader that sends unasked has its link to itself."""
        if not is_request and link.request and answers(link.request, frame):
            frame = link.request
        elif not is_request and self._settings.mode in ("scan", "notification"):
            return True
        return (
            self._settings.address in (None, BROADCAST, frame.address) or frame.address == BROADCAST
        )

    def _is_echo(self, link: _Link, chunk: Chunk, frame: Frame) -> bool:
        if frame != link.request or link.echoed or chunk.sent is not False:
            return False
        return self._echoes or frame.command in SHOW_ECHO or not self._fits(frame, frame.payload)

    def _request_for(self, link: _Link, chunk: Chunk, frame: Frame) -> bytes | None:
        """None if the frame is itself a request. Else its request's payload, or what fits."""
        asked = link.request.payload if link.request and answers(link.request, frame) else None
        request = asked or b""
        if asked is None and self._pasted and frame.command == codes.TAG_COMMAND:
            # A reply does not say which of the tag commands it answers.
            lists = frame.data and frame.status in status.DONE and self._fits(frame, _INVENTORY)
            request = _INVENTORY if lists else b""
        if not self._pasted:
            return None if chunk.sent else request
        as_request, as_reply = self._fits(frame, None), self._fits(frame, request)
        if as_request != as_reply:
            sent = as_request
        elif chunk.sent is not None:
            sent = chunk.sent
        else:
            sent = frame == link.request or frame.address == BROADCAST
        return None if sent else request

    def _fits(self, frame: Frame, request: bytes | None) -> bool:
        if request is not None and frame.status not in status.MEANINGS:
            return False
        if request is not None and frame.status == status.NO_TAG and frame.data and not request:
            return False  # So begins an inventory's request.
        if request is None and not commands.is_known(frame):
            return False
        return commands.describe(frame, request, self._settings).misfit is None

    def _describe(self, chunk: Chunk, frame: Frame, request: bytes | None) -> Entry:
        head = head_bytes(frame)
        withheld = {at - head for at in chunk.withheld}
        described = commands.describe(frame, request, self._settings, withheld)
        form = "advanced" if frame.advanced else "standard"
        fields = [("COM-ADR", f"{frame.address:02X}  in the {form} frame"), *described.fields]
        title = f"{described.title}, {'request' if request is None else 'reply'}"
        problem = None if chunk.withheld else described.misfit
        return Entry(replace(chunk, sent=request is None), title, fields, problem)

    def _learn_format(self, frame: Frame, request: bytes) -> None:
        source = formats.SOURCES.get(self._settings.family)
        if not (source and frame.command == codes.READ_CONFIGURATION and request):
            return
        if frame.status in status.DONE and len(frame.data) >= commands.BLOCK_BYTES:
            self._blocks[request[0]] = frame.data[: commands.BLOCK_BYTES]
        first, second = source.blocks
        if request[0] in source.blocks and {first, second} <= self._blocks.keys():
            with suppress(DecodeError):
                self._form = self.told = source.decode(self._blocks[first], self._blocks[second])

    def _damage(self, link: _Link, chunk: Chunk) -> Iterator[Entry]:
        held, done = Held(), 0
        held.add(chunk)
        why = "they belong to no frame"
        if isinstance(link.stream, Lines):
            why = "they fit neither a frame nor the scan format"
        for start, end in damaged_frames(chunk.data):
            if start > done:
                yield stray(held.take(start - done), why)
            piece, done = held.take(end - start), end
            missing = end - start - len(piece.data)
            frame = unchecked(piece.data + bytes(2 * bool(missing)))
            entry = self._describe(piece, frame, self._request_for(link, piece, frame))
            entry.problem = _what_is_wrong(piece.data, missing)
            yield entry
        if held.data:
            yield stray(held.take(len(held.data)), why)


def _what_is_wrong(raw: bytes, missing: int) -> str:
    if missing:
        return f"cut short: by its length, {counted(missing, 'byte')} should follow"
    if (right := right_checksum(raw)) == raw[-2:]:
        return "the frame is whole, but an adapter would not find it in this place"
    return f"bad checksum: it is {spaced(raw[-2:])}, and should be {spaced(right)}"


def _line(chunk: Chunk, line: Match) -> Entry:
    read = line.read
    values = {
        "text": ascii(chunk.data.decode()) if chunk.data.isascii() else "",
        "id": spaced(line.sent_id),
        "data": spaced(read.data or b""),
        "antenna": ", ".join(str(each.port) for each in read.antennas),
    }
    fields = [(name, value) for name, value in values.items() if value]
    return Entry(chunk, "scan line", fields, reports=[read])
