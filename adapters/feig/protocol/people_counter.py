"""A gate's people counter, to which the reader passes whole frames on through [0x9F].

No manual describes it. The layouts are those of captured frames, in which the inner frame has the
form of the outer one. The outer checksum does not cover for the inner: the reader makes it anew.
"""

import struct

from adapters.feig.protocol.frames import Frame, FrameParser
from adapters.interface.errors import DecodeError

GET_TOTALS = 0x77
SET_TOTALS = 0x78

# MODE, DEVICE and PORT.
_ROUTE = b"\x00\x0d\x02"
_ADDRESS = 1
_AISLE = struct.Struct(">2I")
_AISLES = 2


def request(*, advanced: bool) -> bytes:
    """The payload of a [0x9F] that asks for the totals."""
    return _ROUTE + Frame(_ADDRESS, GET_TOTALS, b"\x00", advanced).encode()


def inner_frame(data: bytes) -> Frame:
    inner = next(iter(FrameParser().feed(data)), None)
    if not inner or inner.encode() != data:
        raise DecodeError("the data is no whole frame")
    return inner


def may_set_totals(payload: bytes) -> bool:
    """Of a [0x9F]. What a counter makes of bytes that are no frame is unknown."""
    try:
        return inner_frame(payload[len(_ROUTE) :]).command == SET_TOTALS
    except DecodeError:
        return True


def totals(data: bytes) -> tuple[tuple[int, int], ...]:
    """In and out of each aisle, from what follows the status of the reader's reply."""
    inner = inner_frame(data)
    if (inner.address, inner.command) != (_ADDRESS, GET_TOTALS):
        raise DecodeError(f"it is a [0x{inner.command:02X}] from address {inner.address}")
    if inner.status > 0:
        raise DecodeError(f"it has status 0x{inner.status:02X}")
    if len(inner.data) != _AISLES * _AISLE.size:
        raise DecodeError(f"it has {len(inner.data)} bytes of totals, not {_AISLES * _AISLE.size}")
    return tuple(_AISLE.iter_unpack(inner.data))
