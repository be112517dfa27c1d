"""The tag families, by `Tag.protocol`: how a reader announces each, and how it sends an id."""

from collections.abc import Callable
from dataclasses import dataclass

from adapters.simulators import banks
from adapters.simulators.tags import Tag


def _plain(tag: Tag) -> bytes:
    return tag.id


def _with_pc(tag: Tag) -> bytes:
    return (tag.pc_and_epc[:2] or (len(tag.id) // 2 << 11).to_bytes(2)) + tag.id


def _with_crc(data: bytes) -> bytes:
    return data + banks.crc(data)


def _icode_uid(tag: Tag) -> bytes:
    return _with_crc(bytes(tag.memory[:12]).ljust(12, b"\0")) + _with_crc(tag.id)


def _fdx_b(tag: Tag) -> bytes:
    """The id is 10 bits of country, then 38 of national code. The tag is on an animal."""
    country, national = divmod(int.from_bytes(tag.id), 1 << 38)
    return national.to_bytes(5) + country.to_bytes(2) + bytes(3) + b"\x01" + bytes(3)


@dataclass(frozen=True, slots=True)
class Family:
    type_id: int  # In the list of 1009.
    bit: int  # In the fields of 100A; the extended one counts from 16.
    id_bytes: int  # The usual length.
    record: Callable[[Tag], bytes] = _plain
    create: int | None = None  # Get, get range and create/get are the next three numbers.
    realtime: str | None = None
    create_and_get: int = 3  # How far from `create`.
    read_id: str | None = None  # For families without an inventory.
    recognise: str | None = None


FAMILIES = {
    "iso15693": Family(0x84, 11, 8, lambda tag: tag.id[::-1], 0x6C20, "6C23", 4),
    "icode1": Family(0x81, 9, 8, _plain, 0x6A20, "6A23", 4),
    "tag-it": Family(0x83, 10, 4, _plain, 0x6B20, "6B23", 4),
    "icode-epc": Family(0x85, 22, 12, lambda tag: _with_crc(tag.id), 0x6AA0, "6AA3", 4),
    "icode-uid": Family(0x86, 23, 5, _icode_uid, 0x6AB0, "6AB3", 4),
    "iso14443a": Family(0x8A, 20, 7, lambda tag: tag.id.ljust(10, b"\0"), 0x6F4C),
    "iso18000-3m3": Family(0x8C, 26, 12, _with_pc, 0x6F8C, "8F8C"),
    "epc-gen2": Family(0xE1, 18, 12, _with_pc, 0x6F3C, "8F3C"),
    "sc-433": Family(0xD2, 16, 4, _plain, 0x6F1C),
    "sc-433-compatible": Family(0xD2, 16, 4, _plain, 0x6F14),
    "pcf7930": Family(0x41, 0, 16, read_id="4100", recognise="3100"),
    "hitag1": Family(0x42, 1, 4, read_id="6200", recognise="3200"),
    "em4001": Family(0x43, 2, 5, read_id="4301", recognise="3300"),
    "em4050": Family(0x44, 3, 8, read_id="4400", recognise="3400"),
    # Its header follows the data of whoever asks for all eight bytes (9.3).
    "e5530": Family(0x45, 4, 7, lambda tag: tag.id + b"\xe6", read_id="4500", recognise="3500"),
    "e5550": Family(0x46, 5, 8, read_id="4600"),
    "nova": Family(0x47, 6, 8, read_id="4700"),
    "hitag2": Family(0x48, 7, 4, read_id="6800"),
    "fdx-b": Family(0x49, 12, 6, _fdx_b, read_id="4D00", recognise="3D00"),
    "em4x05": Family(0x4A, 24, 4, read_id="4410"),
    "hitag-aes": Family(0x4B, 25, 4, read_id="6840"),
    "hitag-pro": Family(0x4C, 27, 4, read_id="6880"),
}


def make_tag(family: str, serial: int) -> Tag:
    """A tag of any family whose id ends in `serial`, which is below 2**24."""
    first = {"iso15693": b"\xe0\x04", "fdx-b": b"\x45"}.get(family, b"\x04")
    return Tag(first + serial.to_bytes(FAMILIES[family].id_bytes - len(first)), family)
