"""Events on their way into and out of the journal, and the bytes of one on disk.

SQLite does not notice a changed byte inside a value, so a record has its own checksum. With its
mark and its key it can also be found in a file that SQLite no longer opens.
"""

import re
import secrets
import struct
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count
from typing import NamedTuple
from zlib import crc32

from msgspec import Struct

from gateway.events import Draft

MARK = b"\xf5EV\x01"
POSITION_BITS = 40
MAX_RECORD_BYTES = 1 << 20

_HEAD = struct.Struct("<4sII")  # The mark; then length and CRC-32 of all that follows.
_FIELDS = struct.Struct("<QdB")  # Key, Unix time of receipt, length of the type.
_NUMBERING = re.compile(rb'"stream":"(\w+)","seq":(\d+)')


class Stored(Struct, frozen=True, gc=False):
    """`position` is the place in its reader's queue, which may hold events of several streams."""

    position: int
    type: str
    payload: bytes
    received_at: float


class Record(NamedTuple):
    key: int
    received: float
    type: str
    payload: bytes

    @property
    def position(self) -> int:
        return self.key & (1 << POSITION_BITS) - 1


@dataclass(frozen=True, slots=True)
class Entry:
    """One reader's share of a commit: all of it is stored, or none."""

    reader: str
    drafts: Sequence[Draft] = ()
    # What the reader must remember with these events. None deletes a key.
    state: Mapping[str, bytes | None] = field(default_factory=dict)
    # The oldest event of the reader, to be moved out of the queue. This needs no room.
    set_aside: Stored | None = None


def key_of(reader_number: int, position: int) -> int:
    return reader_number << POSITION_BITS | position


def new_stream() -> str:
    return secrets.token_hex(6)


def new_run() -> str:
    return secrets.token_hex(4)


def numbered(drafts: Sequence[Draft], stream: str, reader: str, seq: int, run: str) -> list[bytes]:
    """The events that follow on `seq`, as they are published.

    A copy of a journal repeats its stream and its numbers, so an id ends in what no copy can have:
    `run`, drawn when the journal was opened, and more digits that are drawn now.
    """
    ending = run + secrets.token_hex(4)
    parts = f'{{"id":"{stream}-{reader}-', f'-{ending}","stream":"{stream}","seq":', ","
    start, middle, end = (part.encode() for part in parts)
    return [
        b"".join((start, number, middle, number, end, draft.body[1:]))
        for number, draft in zip(map(b"%d".__mod__, count(seq + 1)), drafts, strict=False)
    ]


def numbering_of(payload: bytes) -> tuple[str, int]:
    found = _NUMBERING.search(payload)
    return (found[1].decode(), int(found[2])) if found else ("", 0)


def pack(key: int, received: float, type_: str, payload: bytes) -> bytes:
    content = _FIELDS.pack(key, received, len(type_)) + type_.encode() + payload
    return _HEAD.pack(MARK, len(content), crc32(content)) + content


def rows_of(events: Sequence[Stored], base: int, epoch: float) -> list[int | bytes]:
    """Each one's key and its record, as `pack` makes it, one after the other."""
    rows: list[int | bytes] = []
    head, fields, type_, name = _HEAD.pack, _FIELDS.pack, "", b""
    for event in events:
        if event.type != type_:
            name = (type_ := event.type).encode()
        key = base + event.position
        content = fields(key, event.received_at + epoch, len(name)) + name + event.payload
        rows += key, head(MARK, len(content), crc32(content)) + content
    return rows


def unpack(data: bytes, start: int = 0) -> Record | None:
    """The record that begins at `start`, if it is whole."""
    if len(data) - start < _HEAD.size + _FIELDS.size:
        return None
    mark, size, checksum = _HEAD.unpack_from(data, start)
    if mark != MARK or not _FIELDS.size <= size <= MAX_RECORD_BYTES:
        return None
    content = data[start + _HEAD.size : start + _HEAD.size + size]
    if len(content) != size or crc32(content) != checksum:
        return None
    key, received, type_size = _FIELDS.unpack_from(content)
    end = _FIELDS.size + type_size
    return Record(key, received, content[_FIELDS.size : end].decode(), content[end:])
