"""The tag families: how each is asked for, and where its id stands in a record."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from adapters.interface.errors import DecodeError


class Inventory(NamedTuple):
    """The function numbers of a family with anticollision."""

    create: str
    get: str
    get_range: str
    create_and_get: str
    realtime: str | None = None


@dataclass(frozen=True)
class Family:
    # In `tags`, and as `tag.protocol`.
    name: str
    # What stands for it in the replies to 1009 and 100A; the extended bits count on from 16.
    type_id: int | None
    type_bits: tuple[int, ...]
    # The hex digits of a record, the usual width first. None if a PC word in front tells.
    widths: tuple[int, ...] | None
    inventory: Inventory | None = None
    # For a family without anticollision: the function that reads the id, and its parameters.
    read: tuple[str, str] | None = None
    tag_id: Callable[[str], bytes] = bytes.fromhex
    eas: str | None = None
    # The function that loops until one tag answers, for AutoExec.
    scan: str | None = None

    @property
    def id_is_a_page(self) -> bool:
        """Whether the same function also reads other pages, which its reply does not tell."""
        return self.read is not None and self.read[1] not in ("", "S")


def _part(start: int, end: int | None) -> Callable[[str], bytes]:
    return lambda record: bytes.fromhex(record[start:end])


def _unpadded(record: str) -> bytes:
    uid = bytes.fromhex(record)
    return uid[: next(size for size in (4, 7, 10) if not any(uid[size:]))]


def _animal_code(record: str) -> bytes:
    """ISO 11784: 10 bits of country, then 38 bits of national code."""
    national, country = int(record[:10], 16), int(record[10:-14], 16)
    if national >> 38 or country >> 10:
        raise DecodeError("the country or the national code is too large for ISO 11784")
    return (country << 38 | national).to_bytes(6)


def _functions(numbers: str) -> Inventory:
    return Inventory(*numbers.split())


# fmt: off
ISO15693 = Family("iso15693", 0x84, (11,), (16,), _functions("6C20 6C21 6C22 6C24 6C23"),
                  eas="6CAB", scan="4C2A")
FAMILIES = {family.name: family for family in (
    ISO15693,
    # The legacy readers of chapter 21 know the same numbers, without the realtime inventory.
    Family("epc-gen2", 0xE1, (18,), None, _functions("6F3C 6F3D 6F3E 6F3F 8F3C"),
           tag_id=_part(4, None)),
    Family("iso18000-3m3", 0x8C, (26,), None, _functions("6F8C 6F8D 6F8E 6F8F 8F8C"),
           tag_id=_part(4, None), eas="6F86"),
    Family("iso14443a", 0x8A, (20,), (20, 16, 14, 8), _functions("6F4C 6F4D 6F4E 6F4F"),
           tag_id=_unpadded),
    Family("icode1", 0x81, (9,), (16,), _functions("6A20 6A21 6A22 6A24 6A23"), eas="6A29"),
    Family("icode-epc", 0x85, (9, 22), (28,), _functions("6AA0 6AA1 6AA2 6AA4 6AA3"),
           tag_id=_part(0, 24), scan="4AA8"),
    Family("icode-uid", 0x86, (9, 23), (42,), _functions("6AB0 6AB1 6AB2 6AB4 6AB3"),
           tag_id=_part(28, 38), scan="4AB8"),
    Family("tag-it", 0x83, (10,), (8,), _functions("6B20 6B21 6B22 6B24 6B23"), scan="4B2A"),
    Family("sc-433", 0xD2, (16,), (8,), _functions("6F1C 6F1D 6F1E 6F1F")),
    Family("sc-433-compatible", None, (), (8,), _functions("6F14 6F15 6F16 6F17")),
    Family("hitag1", 0x42, (1,), (8,), read=("6200", "")),
    Family("hitag2", 0x48, (7,), (8,), read=("6800", "")),
    Family("hitag-aes", 0x4B, (25,), (8,), read=("6840", "")),
    Family("hitag-pro", 0x4C, (27,), (8,), read=("6880", "")),
    Family("em4001", 0x43, (2,), (10,), read=("4301", "S")),
    Family("em4050", 0x44, (3,), (16,), read=("4400", "S2021")),
    Family("em4x05", 0x4A, (24,), (8,), read=("4410", "S0101")),
    Family("e5530", 0x45, (4,), (14, 16), read=("4500", "S07"), tag_id=_part(0, 14)),
    Family("fdx-b", 0x49, (12,), (27, 28), read=("4D00", "S"), tag_id=_animal_code),
    # These have no serial number. Only the user can say that their first bytes serve as one.
    Family("pcf7930", None, (), (32,), read=("4100", "S01")),
    Family("e5550", None, (), (16,), read=("4600", "S02")),
    Family("nova", None, (), tuple(range(16, 33, 2)), read=("4700", "S")),
)}
# fmt: on
