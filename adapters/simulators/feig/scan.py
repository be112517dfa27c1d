"""Scan mode's output (LR1002 3.5 and 5.12; CPR 2.3 and 4.8)."""

from dataclasses import dataclass

from adapters.simulators.feig.families import sent_blocks
from adapters.simulators.tags import Tag

# DB-FORMAT
RAW = 0x00
ASCII = 0x02

_TAB = 0x08
_USER = 0x80
_CHARACTERS = {
    0x00: b"",
    0x01: b"\r\n",
    0x02: b"\n",
    0x04: b"\r",
    0x10: b";",
    0x20: b",",
    0x40: b" ",
}
CHARACTER_CODES = (*_CHARACTERS, _TAB, _USER)


def characters(code: int, *, user: bytes, tab: bytes) -> bytes:
    """What a SEP-CHAR or END-CHAR stands for. The two manuals differ on TAB."""
    return (_CHARACTERS | {_TAB: tab, _USER: user})[code]


def data_field(tag: Tag, block: int, start: int, length: int, *, lsb_first: bool) -> bytes | None:
    """D-LGT bytes from D-START on. None where the tag lacks them: then nothing is sent at all."""
    count = -(-(start + length) // tag.block_size)
    if not tag.has_blocks(block, count):
        return None
    return b"".join(sent_blocks(tag, block, count, lsb_first=lsb_first))[start : start + length]


@dataclass(frozen=True, slots=True)
class Format:
    as_text: bool
    separator: bytes
    end: bytes
    header: bytes = b""
    address: int | None = None  # COM-Prefix

    def encode(self, data_sets: list[list[bytes]]) -> bytes:
        """Tags that were read together share one prefix, as in the manuals' examples."""
        prefix = b"" if self.address is None else self._field(bytes((self.address,)))
        return prefix + b"".join(
            self.header + self.separator.join(map(self._field, fields)) + self.end
            for fields in data_sets
        )

    def _field(self, value: bytes) -> bytes:
        return value.hex().upper().encode() if self.as_text else value
