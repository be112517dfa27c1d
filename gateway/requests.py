"""What commands and requests for history have in common."""

from typing import NamedTuple

import msgspec

MAX_ID_CHARS = 128
MAX_MESSAGE_CHARS = 1000


class ReturnPath(NamedTuple):
    """What MQTT 5 adds to an answer: a topic that gets a copy, and data that comes back."""

    topic: str | None = None
    correlation: bytes | None = None


class _WithId(msgspec.Struct):
    id: str | int


def request_id(payload: bytes) -> str | int | None:
    try:
        id_ = msgspec.json.decode(without_bom(payload), type=_WithId).id
    except (ValueError, RecursionError):
        return None
    return id_ if 0 < len(str(id_)) <= MAX_ID_CHARS else None


def without_bom(payload: bytes) -> bytes:
    """Windows tools put a byte-order mark in front of a file."""
    return payload.removeprefix(b"\xef\xbb\xbf")
