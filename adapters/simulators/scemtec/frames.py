"""Framing (1.2 to 1.4): requests out of the host's bytes, and replies into bytes."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import Enum, StrEnum, auto
from functools import reduce
from operator import xor
from typing import Self

STX, ETX, ACK, NAK, SYN, ESC = b"\x02", b"\x03", b"\x06", b"\x15", b"\x16", b"\x1b"
MAX_REQUEST_BYTES = 4096

# Parts of a `Command.syntax`.
DIGIT = "([0-9A-Fa-f])"
BYTE = "([0-9A-Fa-f]{2})"
WORD = "([0-9A-Fa-f]{4})"
LONG = "([0-9A-Fa-f]{8})"
BYTES = "((?:[0-9A-Fa-f]{2})+)"
LETTER = "([A-Za-z])"

_REQUEST = re.compile(rb"[0-9A-Fa-f]{4}[\x00-\x7f]*")


class Error(StrEnum):
    INVALID_FUNCTION = "02"
    NOT_SUPPORTED = "03"
    SYNTAX = "04"
    INVALID_VALUE = "05"
    NOT_READY = "08"
    OVERFLOW = "09"
    TAG = "10"
    ANTENNA = "13"
    OVERHEAT = "14"


class RefusedError(Exception):
    """Becomes a SYN reply."""

    def __init__(self, code: str) -> None:
        super().__init__(code)
        self.code = code


@dataclass(frozen=True, slots=True)
class Looped:
    """A function that runs until `attempt` gives a reply, or ESC makes it answer `broken`."""

    attempt: Callable[[], str | None]
    broken: str


# A list is a multiple response. None is a request that was lost on its way.
Answer = str | list[str] | Looped | None


@dataclass(frozen=True, slots=True)
class Command:
    """`run` takes the groups of `syntax`, a regular expression for the parameters."""

    run: Callable[..., Answer]
    syntax: str = ""
    uses_field: bool = False  # Refused while the antenna or the temperature blocks the carrier.
    recent: bool = False  # An old reader lacks it.

    @classmethod
    def plain(cls, act: Callable[..., None], syntax: str = "", *, recent: bool = False) -> Self:
        """A function whose reply has no data."""

        def run(*groups: str | None) -> str:
            act(*groups)
            return ""

        return cls(run, syntax, recent=recent)


class Signal(Enum):
    """What the host can send besides a request."""

    ESCAPE = auto()
    ACKNOWLEDGE = auto()
    MALFORMED = auto()


def checksum(data: bytes) -> bytes:
    return bytes([reduce(xor, data, 0)])


def encode(lead: bytes, text: str) -> bytes:
    """A reply that begins with ACK or SYN, which its checksum includes."""
    frame = lead + STX + text.encode("latin-1") + ETX
    return frame + checksum(frame)


def one_of(letter: str, allowed: str) -> str:
    if letter not in allowed:
        raise RefusedError(Error.INVALID_VALUE)
    return letter


class Parser:
    """The byte after ETX is a checksum, even if it looks like a control character."""

    def __init__(self) -> None:
        self._frame = bytearray()

    def forget(self) -> None:
        self._frame.clear()

    def feed(self, data: bytes) -> Iterator[str | Signal]:
        for index in range(len(data)):
            if (heard := self._take(data[index : index + 1])) is not None:
                yield heard

    def _take(self, byte: bytes) -> str | Signal | None:
        if self._frame.endswith(ETX):
            frame = bytes(self._frame)
            self.forget()
            sound = checksum(frame) == byte and _REQUEST.fullmatch(frame[1:-1])
            return frame[1:-1].decode() if sound else Signal.MALFORMED
        if byte == STX:
            self._frame[:] = STX
        elif byte == ESC:
            self.forget()
            return Signal.ESCAPE
        elif len(self._frame) >= MAX_REQUEST_BYTES:
            self.forget()
            return Signal.MALFORMED
        elif self._frame:
            self._frame += byte
        elif byte == ACK:
            return Signal.ACKNOWLEDGE
        return None
