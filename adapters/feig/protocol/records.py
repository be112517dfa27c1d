"""The records of a [0x22] Read Buffer reply or notification (10.4)."""

from dataclasses import dataclass
from functools import cache, lru_cache

from adapters.common.cursor import Cursor
from adapters.feig.protocol.tags import EPC_TYPES, Dialect, tag_order
from adapters.interface.errors import DecodeError
from adapters.interface.reports import Antenna, Read

# TR-DATA1 in the low byte, TR-DATA2 in the high one.
ID = 0x0001
DATA = 0x0002
LSB_FIRST = 0x0008
ANTENNA = 0x0010
TIMER = 0x0020
DATE = 0x0040
EXTENDED = 0x0080
INPUTS = 0x0100
MAC = 0x0200
ANTENNA_LIST = 0x1000

_NAMES = {ID: "id", DATA: "data", ANTENNA: "antenna", INPUTS: "inputs", ANTENNA_LIST: "rssi"}
# READ_COMPLETE_BANK in TR-DATA-3.
_WHOLE_BANK = 0x08
# The most that DB-N can name (5.10).
MAX_BLOCKS = 32

DAY_MS = 24 * 60 * 60 * 1000


@dataclass(frozen=True, slots=True)
class Batch:
    """The records of one frame, each still as it was sent, with its length in front."""

    fields: int = 0
    records: tuple[bytes, ...] = ()
    # Why the frame could not be taken apart to its end, if so.
    damage: str | None = None


@dataclass(slots=True)
class Record:
    # None where the record tells of no tag, but only of the inputs.
    read: Read | None
    timer_ms: int | None = None
    inputs: int | None = None


def has_timer(data: bytes) -> bool:
    """Whether the records behind a status byte carry the reader's timer."""
    return bool(data and data[0] & TIMER)


def has_inputs(data: bytes) -> bool:
    """Whether there are records behind a status byte, and they carry the inputs."""
    return len(data) > 4 and bool(data[0] & EXTENDED and data[1] << 8 & INPUTS)


def field_names(data: bytes) -> set[str]:
    """What the records hold, by CFG11 or by what follows a status byte. Both begin alike."""
    fields = data[0] | (data[1] << 8 if data[0] & EXTENDED else 0)
    return {name for bit, name in _NAMES.items() if fields & bit}


def in_force(cfg11: bytes) -> bytes:
    """TR-DATA-2 and -3 count only if the byte before announces them (5.10)."""
    data = bytearray(cfg11)
    for byte in (0, 1):
        if not data[byte] & EXTENDED:
            data[byte + 1] = 0
    return bytes(data)


def data_blocks(cfg11: bytes) -> range:
    """The blocks of a tag that make up a record's data."""
    first, count = int.from_bytes(cfg11[4:6]), int.from_bytes(cfg11[8:10])
    return range(256) if in_force(cfg11)[2] & _WHOLE_BANK else range(first, first + count)


def first_epc(data: bytes) -> bytes | None:
    """The first record's id as it was sent, if it is an EPC tag's."""
    record = data[4 if data[0] & EXTENDED else 3 :][:260]
    if not data[0] & ID or len(record) < 5 or record[2] not in EPC_TYPES:
        return None
    return record[5 : 5 + record[4]] if 5 + record[4] <= len(record) else None


def split_batch(data: bytes) -> Batch:
    """Take apart what follows the status byte. Records in front of any damage are kept."""
    # An empty buffer comes bare, or as TR-DATA1 and a zero count, whatever TR-DATA1 announces.
    if not data or data[1:] == b"\0\0":
        return Batch()
    cursor = Cursor(data)
    fields = cursor.number()
    records: list[bytes] = []
    try:
        if fields & EXTENDED:
            fields |= cursor.number() << 8
        count = cursor.number(2)
    except DecodeError:
        return Batch(damage="the header is cut short")
    at = len(data) - cursor.remaining
    size = int.from_bytes(data[at : at + 2])
    if size >= 2 and at + count * size == len(data):
        alike = [data[start : start + size] for start in range(at, len(data), size)]
        if len(set(data[at::size])) == len(set(data[at + 1 :: size])) == 1:
            return Batch(fields, tuple(alike))
    for _ in range(count):
        size = int.from_bytes(data[at : at + 2])
        if size < 2 or at + size > len(data):
            return Batch(fields, tuple(records), f"record {len(records) + 1} has a bad length")
        records.append(data[at : at + size])
        at += size
    damage = f"{len(data) - at} bytes follow the last record" if at < len(data) else None
    return Batch(fields, tuple(records), damage)


def decode_record(raw: bytes, fields: int, dialect: Dialect) -> Record:
    """Bytes behind the fields that we know are other models' additions, and are passed over."""
    # This runs for every read, so it steps through the bytes itself.
    read, at, tag_type = Read(None), 2, None
    record = Record(read)
    try:
        if fields & ID:
            tag_type, start, at = raw[at], at + 3, at + 3 + raw[at + 2]
            if start < at <= len(raw):
                read.tag_id, read.protocol = dialect.identify(tag_type, raw[start:at])
        if fields & DATA:
            count, size, start = raw[at] << 8 | raw[at + 1], raw[at + 2], at + 3
            at = start + count * size
            read.data = tag_order(raw[start:at], size, tag_type, bool(fields & LSB_FIRST)) or None
        if fields & TIMER:
            record.timer_ms, at = timer_ms(raw[at : at + 4]), at + 4
        if fields & DATE:
            at += 5
        if fields & ANTENNA:
            read.antennas, at = antennas_of(raw[at]), at + 1
        if fields > 0xFF:
            at = _decode_extension(raw, at, fields, record, read)
    except IndexError:
        at = len(raw) + 1
    if at > len(raw):
        raise DecodeError("a field runs past the end")
    if not read.tag_id and not read.data:
        if record.inputs is None:
            raise DecodeError("the record has neither id nor data")
        record.read = None
    return record


def _decode_extension(raw: bytes, at: int, fields: int, record: Record, read: Read) -> int:
    """Returns where it ends."""
    if fields & INPUTS:
        record.inputs, at = raw[at], at + 2
    if fields & MAC:
        at += 6
    if fields & ANTENNA_LIST:
        start, at = at + 1, at + 1 + 6 * raw[at]
        read.antennas = listed_antennas(raw[start:at]) or read.antennas
    return at


_antenna = lru_cache(maxsize=1024)(Antenna)


def listed_antennas(entries: bytes) -> tuple[Antenna, ...]:
    return tuple(map(_antenna, entries[::6], entries[1::6]))


def timer_ms(field: bytes) -> int | None:
    """Hour, minute and milliseconds as milliseconds of the day. None for an impossible time."""
    hour, minute, ms = field[0], field[1], field[2] << 8 | field[3]
    if hour > 23 or minute > 59 or ms > 59_999:
        return None
    return (hour * 60 + minute) * 60_000 + ms


@cache
def antennas_of(bits: int) -> tuple[Antenna, ...]:
    return tuple(Antenna(bit + 1) for bit in range(8) if bits >> bit & 1)
