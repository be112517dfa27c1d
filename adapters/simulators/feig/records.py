"""The data sets of [0x22] Read Buffer (10.4), and the timer that dates them (7.12)."""

import struct
import time
from dataclasses import dataclass

from adapters.simulators.feig.families import FAMILIES, sent_blocks
from adapters.simulators.tags import Tag

# TR-DATA1
ID = 0x01
DATA = 0x02
EAS = 0x04
LSB_FIRST = 0x08
ANTENNA = 0x10
TIMER = 0x20
EXTENSION = 0x80
# TR-DATA2
INPUT = 0x01
RSSI = 0x10

_DAY_MS = 24 * 3_600_000


class Timer:
    """Counts from power-up, and starts again after 24 hours."""

    def __init__(self) -> None:
        self.set(0)

    def set(self, milliseconds: int) -> None:
        self._zero = time.monotonic() - milliseconds / 1000

    def read(self, age_s: float = 0.0) -> bytes:
        """Hour, minute and milliseconds, as they stood `age_s` ago."""
        now_ms = int((time.monotonic() - age_s - self._zero) * 1000) % _DAY_MS
        minutes, milliseconds = divmod(now_ms, 60_000)
        return struct.pack(">BBH", *divmod(minutes, 60), milliseconds)


@dataclass(slots=True)
class Record:
    tag: Tag
    timer: bytes
    antenna: int
    rssi: int
    inputs: int
    joined: int = 0  # A bit for each antenna that saw the tag later in its valid time.


@dataclass(frozen=True, slots=True)
class Layout:
    """Which fields a record has (CFG11)."""

    tr_data1: int
    tr_data2: int
    first_block: int
    block_count: int

    def header(self, count: int) -> bytes:
        flags = (self.tr_data1, self.tr_data2) if self.tr_data1 & EXTENSION else (self.tr_data1,)
        return bytes(flags) + count.to_bytes(2)

    def can_read(self, tag: Tag) -> bool:
        return not self.tr_data1 & DATA or tag.has_blocks(self.first_block, self.block_count)

    def encode(self, record: Record) -> bytes:
        tag, first = record.tag, self.tr_data1
        second = self.tr_data2 if first & EXTENSION else 0
        fields = b""
        if first & ID:
            fields += bytes((FAMILIES[tag.protocol].tr_type, 0, len(tag.id))) + tag.id
        if first & DATA:
            fields += self._data(tag)
        if first & TIMER:
            fields += record.timer
        if first & ANTENNA:
            fields += bytes((1 << record.antenna - 1 | record.joined,))
        if second & INPUT:
            fields += bytes((record.inputs, 0))
        if second & RSSI:
            fields += bytes((1, record.antenna, record.rssi, 0, 0, 0, 0))
        return (len(fields) + 2).to_bytes(2) + fields

    def _data(self, tag: Tag) -> bytes:
        lsb_first = bool(self.tr_data1 & LSB_FIRST)
        blocks = sent_blocks(tag, self.first_block, self.block_count, lsb_first=lsb_first)
        return struct.pack(">HB", self.block_count, tag.block_size) + b"".join(blocks)
