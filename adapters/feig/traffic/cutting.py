"""Cuts a stream into frames and what lies between them, by the adapters' own parser."""

from typing import TypeAlias

from adapters.feig.protocol.frames import STX, Frame, FrameParser

# So many bytes, and the frame that they are, if any.
Piece: TypeAlias = tuple[int, Frame | None]


def unchecked(raw: bytes) -> Frame:
    """What these bytes say, if they were meant as one frame. They are as long as a frame's head."""
    advanced = raw[0] == STX
    address, command = raw[3:5] if advanced else raw[1:3]
    return Frame(address, command, raw[5 if advanced else 3 : -2], advanced)


def head_bytes(frame: Frame) -> int:
    """In front of the payload."""
    return 5 if frame.advanced else 3


class Cutter:
    def __init__(self, *, requests: bool) -> None:
        """Without `requests`, only replies are found behind noise, as an adapter finds them."""
        self.held = bytearray()
        self._requests = requests
        self._parser = FrameParser()

    def feed(self, data: bytes) -> list[Piece]:
        self.held += data
        return self._place(self._parser.feed(data))

    def pause(self) -> list[Piece]:
        return self._place(self._parser.resync(requests=self._requests))

    def end(self) -> list[Piece]:
        pieces = self.pause()
        self._parser.discard()
        rest, self.held = len(self.held), bytearray()
        return [*pieces, (rest, None)] if rest else pieces

    def _place(self, frames: list[Frame]) -> list[Piece]:
        pieces: list[Piece] = []
        for frame in frames:
            raw = frame.encode()
            if start := self.held.index(raw):
                pieces.append((start, None))
            pieces.append((len(raw), frame))
            del self.held[: start + len(raw)]
        return pieces
