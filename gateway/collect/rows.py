"""From an event's bytes to its row. Anybody may publish, and no message may stop the others."""

from typing import Annotated, NamedTuple

import msgspec
from msgspec import Meta, Struct

from gateway.history import MAX_SEQ

MAX_FIELD_CHARS = 256
MAX_TAG_CHARS = 4096
_RUN_CHARS = 8


class Row(NamedTuple):
    id: str
    gateway: str
    reader: str
    stream: str
    seq: int
    type: str
    time: str
    tag_id: str | None
    payload: str


def run_of(id_: str) -> str:
    """Events of one run of the gateway are of one journal, and not some of it and some of a copy.

    The ids of the first release end in their `seq`, and so have one run.
    """
    ending = id_.rpartition("-")[2]
    return ending[:_RUN_CHARS] if len(ending) == 2 * _RUN_CHARS else ""


_Field = Annotated[str, Meta(min_length=1, max_length=MAX_FIELD_CHARS)]


class _Tag(Struct, gc=False):
    id: Annotated[str, Meta(max_length=MAX_TAG_CHARS)]


class _Event(Struct, gc=False):
    id: _Field
    gateway: _Field
    reader: _Field
    stream: Annotated[str, Meta(min_length=1, max_length=64)]
    seq: Annotated[int, Meta(ge=1, le=MAX_SEQ)]
    type: _Field
    time: _Field
    tag: _Tag | None = None


_decode = msgspec.json.Decoder(_Event).decode


def to_row(payload: bytes) -> Row:
    """Raises ValueError with the cause."""
    try:
        e = _decode(payload)
    except RecursionError:
        raise ValueError("it is nested too deeply") from None
    tag_id = e.tag.id if e.tag else None
    row = Row(e.id, e.gateway, e.reader, e.stream, e.seq, e.type, e.time, tag_id, payload.decode())
    # PostgreSQL has no such character in its text.
    if b"\\u0000" in payload and any("\0" in field for field in row if isinstance(field, str)):
        raise ValueError("one of its columns holds a NUL")
    return row
