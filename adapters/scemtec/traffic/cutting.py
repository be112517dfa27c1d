"""Cuts a stream into frames and what lies between them, by the adapters' own parser."""

import re
from typing import TypeAlias

from adapters.scemtec.operations import queries
from adapters.scemtec.protocol.frames import STX, Frame, FrameParser, Kind
from adapters.scemtec.settings import ScemtecSettings

# STX and the function number.
HEAD_BYTES = 5

# So many bytes, and the frame that they are, if any.
Piece: TypeAlias = tuple[int, Frame | None]

# Up to each byte that may be a checksum.
_SEGMENT = re.compile(rb"[^\x03]*\x03|.*", re.DOTALL)


def sends_text(settings: ScemtecSettings) -> bool:
    return settings.mode in ("scan", "notification") and settings.output == "smartread"


class Cutter:
    def __init__(self, *, among_text: bool) -> None:
        self.parser = FrameParser(queries.FUNCTIONS if among_text else ())
        self._held = bytearray()

    def feed(self, data: bytes) -> list[Piece]:
        """The parser gets no byte behind a checksum, so that each frame's end is known."""
        pieces: list[Piece] = []
        for segment in _SEGMENT.findall(data):
            for part in (segment[:1], segment[1:]):
                self._held += part
                for found in self.parser.feed(part):
                    if isinstance(found, Frame) and found.kind is not Kind.NOT_UNDERSTOOD:
                        pieces += self._place(found)
        self.parser.debris.clear()
        return pieces

    def rest(self) -> list[Piece]:
        """All that is held. If a frame goes on, its end will count as no frame either."""
        size, self._held = len(self._held), bytearray()
        return [(size, None)] if size else []

    def _place(self, frame: Frame) -> list[Piece]:
        held = self._held
        start = len(held) - HEAD_BYTES - len(frame.data) - 2
        if start < 0 or held[start : start + 1] != STX:
            return self.rest()
        if start and held[start - 1 : start] == frame.kind.value:
            start -= 1
        self._held = bytearray()
        return [(start, None), (len(held) - start, frame)][not start :]
