"""The replies that carry tags, of every family.

A get-mode or the DSFID puts fields of unknown width in front of each id. Their width is measured,
and their content left out.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum, auto

from adapters.interface.errors import DecodeError
from adapters.interface.reports import Read
from adapters.scemtec.protocol.families import FAMILIES, ISO15693, Family
from adapters.scemtec.protocol.frames import Frame, Kind
from adapters.scemtec.protocol.replies import hex_digits, numbers

# The most digits that are taken for fields in front of an id.
MAX_PREFIX_DIGITS = 14
# Overflows, collisions and "possibly not all": after these a missing tag may still be there.
_INCOMPLETE = 0x0F
# Of the list, and of the collisions that wait to be resolved.
_OVERFLOW = 0x03
_ISO_FIRST_BYTE = 0xE0
_REALTIME_BY_TID = ("8F3B", "8F8B")
_BLOCK = re.compile(r"0y((?:[0-9A-Fa-f]{2})+)")


class Layout(Enum):
    SIZE_ONLY = auto()
    COUNTED = auto()
    RANGE = auto()
    FLAGGED = auto()
    REALTIME = auto()
    SINGLE = auto()
    ADDRESS_SCAN = auto()


def _layouts() -> Iterator[tuple[str, tuple[Family, Layout]]]:
    # In the order of an `Inventory`.
    layouts = Layout.SIZE_ONLY, Layout.COUNTED, Layout.RANGE, Layout.FLAGGED, Layout.REALTIME
    for family in FAMILIES.values():
        for function, layout in zip(family.inventory or (), layouts, strict=False):
            if function:
                yield function, (family, layout)
        if family.read:
            yield family.read[0], (family, Layout.SINGLE)
        if family.scan:
            yield family.scan, (family, Layout.ADDRESS_SCAN)


LAYOUTS = dict(_layouts())


@dataclass(frozen=True)
class IsoFormat:
    """The settings that shape ISO 15693 replies (16.4)."""

    turned: bool = False
    dsfid: bool = False
    security_byte: bool = False

    def uid(self, sent: bytes) -> bytes:
        """E0 first. The setting decides only where the bytes do not."""
        turned = _turned(sent)
        return sent if (self.turned if turned is None else turned) else sent[::-1]

    def address(self, uid: bytes) -> str:
        return (uid if self.turned else uid[::-1]).hex().upper()

    def block(self, data: str) -> bytes | None:
        """4C10 or 4C20, in the tag's own order. None if the tag did not give it."""
        if not (found := _BLOCK.fullmatch(data)):
            return None
        block = bytes.fromhex(found[1])[self.security_byte :]
        return block[::-1] if self.turned else block


@dataclass(frozen=True)
class Tags:
    reads: list[Read]
    # How many the reader has found, where the reply says.
    size: int = 0
    complete: bool = True
    overflowed: bool = False
    # Whether UIDs come E0 first, where one of these shows it.
    turned: bool | None = None


def _turned(uid: bytes) -> bool | None:
    first, last = uid[0] == _ISO_FIRST_BYTE, uid[-1] == _ISO_FIRST_BYTE
    return None if first == last else first


def order_is_open(read: Read) -> bool:
    """Whether only the reader's setting has told which end of the id comes first."""
    return read.protocol == ISO15693.name and _turned(read.tag_id or b"\0") is None


def more_follow(frame: Frame) -> bool:
    """Whether this is a part of a realtime inventory other than its last, which has no records."""
    _, layout = LAYOUTS.get(frame.function, (None, None))
    realtime = layout is Layout.REALTIME or frame.function in _REALTIME_BY_TID
    return realtime and frame.kind is Kind.REPLY and len(frame.data) > 6


def decode(frame: Frame, iso: IsoFormat) -> Tags:
    """The reply to any function in LAYOUTS."""
    family, layout = LAYOUTS[frame.function]
    data, flags, size = frame.data, 0, 0
    if layout is Layout.ADDRESS_SCAN:
        if data[1:2] == "y" and data[0] != "0":
            raise DecodeError(f"the reply to {frame.function} has an id, and status {data[0]}")
        records = _split(family, data[2:], 1) if data[1:2] == "y" else []
    elif not hex_digits(data) and layout is not Layout.COUNTED:
        records = []
    elif layout is Layout.SINGLE:
        records = [data] if len(data) in (family.widths or ()) else None
    elif layout is Layout.RANGE:
        counted = _split(family, data[4:], numbers(data, 4)[0])
        records = _split(family, data, 1) if counted is None else counted
    elif layout is Layout.COUNTED:
        [size] = numbers(data, 4)
        records = _split(family, data[4:], size)
    else:
        flags, size = numbers(data, 2, 4)
        if layout is Layout.REALTIME:
            records = _part(family, data[6:], size, iso)
        else:
            records = [] if layout is Layout.SIZE_ONLY else _split(family, data[6:], size)
    if records is None:
        raise DecodeError(f"the reply to {frame.function} holds no whole {family.name} records")
    reads = [_read(family, each, iso) for each in records]
    orders = {_turned(bytes.fromhex(each)) for each in records if family is ISO15693} - {None}
    turned = orders.pop() if len(orders) == 1 else None
    return Tags(reads, size, not flags & _INCOMPLETE, bool(flags & _OVERFLOW), turned)


def _part(family: Family, body: str, size: int, iso: IsoFormat) -> list[str] | None:
    """The size may be that of the whole inventory so far, so plain records are tried first."""
    records = _step(family, body, 2 * (family is ISO15693 and iso.dsfid))
    if records is not None and len(records) <= size and _like_ids(family, records):
        return records
    return _split(family, body, size)


def _like_ids(family: Family, records: list[str]) -> bool:
    """For records whose bounds are a guess: a UID has E0 at one end, and an EPC is not empty."""
    if family is ISO15693:
        # One tag that breaks the standard must not hide the others.
        uids = sum("E0" in (each[:2].upper(), each[-2:].upper()) for each in records)
        return 2 * uids >= len(records)
    return all(map(family.tag_id, records))


def _split(family: Family, body: str, count: int) -> list[str] | None:
    """Exactly `count` records, each without the fields in front of it."""
    if not count or not body:
        return None if count or body else []
    for width in family.widths or (None,):
        for prefix in range(MAX_PREFIX_DIGITS + 1):
            if width and (prefix + width) * count != len(body):
                continue
            records = _step(family, body, prefix, width) or []
            if len(records) == count and (not prefix or _like_ids(family, records)):
                return records
    return None


def _step(family: Family, body: str, prefix: int, width: int | None = None) -> list[str] | None:
    records, at = [], 0
    hex_digits(body)
    while at < len(body):
        start = at + prefix
        if family.widths:
            at = start + (width or family.widths[0])
        else:
            words = int(body[start : start + 2] or "0", 16) >> 3
            at = start + 4 + 4 * words
        records.append(body[start:at])
    return records if at == len(body) else None


def _read(family: Family, record: str, iso: IsoFormat) -> Read:
    tag_id = family.tag_id(record)
    return Read(iso.uid(tag_id) if family is ISO15693 else tag_id or None, family.name)
