"""A reader's output format, and how its parameter blocks tell it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from adapters.feig.protocol.tags import Dialect
from adapters.interface.errors import DecodeError

MAX_DATA_BYTES = 255
# SEP-CHAR and END-CHAR (5.12; CPR 4.8).
_MARKS = {0: b"", 1: b"\r\n", 2: b"\n", 4: b"\r", 8: b"\t", 0x10: b";", 0x20: b",", 0x40: b" "}
_USER_MARK = 0x80
# DB-FORMAT.
_IS_TEXT = {0: False, 2: True}

# The bits of TR-DATA-1, -2 and -3 (5.10), and of SCAN-DATA (CPR 4.7).
_LR1002_FIELDS = {
    "id": 0x01,
    "data": 0x02,
    "antenna": 0x10,
    "timer": 0x20,
    "inputs": 0x0100,
    "address": 0x010000,
}
_CPR_FIELDS = {"id": 0x01, "data": 0x02, "address": 0x40}
_CPR_MAX_DATA_BYTES = 127


class NoTagError(DecodeError):
    """The lines would name no tag."""


@dataclass(frozen=True)
class Format:
    text: bool
    fields: frozenset[str]
    header: bytes
    separator: bytes
    end: bytes
    lsb_first: bool
    bcd: bool
    data_start: int
    # The lengths that the data may have; none if any will do.
    data_sizes: frozenset[int]
    first_block: int = 0

    @property
    def has_first_blocks(self) -> bool:
        """Whether the data begins at block 0, and is more than the factory's single block."""
        return not (self.first_block or self.data_start) and max(self.data_sizes, default=5) > 4


@dataclass(frozen=True)
class Hints:
    """What neither a line nor the reader's parameters tell, but only the configuration."""

    cpr: bool
    dialect: Dialect
    address: int | None
    protocol: str
    id_bytes: tuple[int, ...]
    block_bytes: int
    antenna_as_bits: bool


def lr1002(cfg11: bytes, cfg13: bytes) -> Format:
    # COM-PREFIX counts whatever the extension bits say: a line may leave the prefix out anyway.
    flags = cfg11[0] | (cfg11[1] << 8 if cfg11[0] & 0x80 else 0) | cfg11[2] << 16
    start, size = cfg11[11], int.from_bytes(cfg11[12:14])
    separator = _mark(cfg13[1], cfg13[2:3])
    # D-LGT may ask for more than the DB-N blocks hold, which have 4 bytes, or 2 on an EPC tag.
    # Without a separator, a second length would leave open where an EPC ends.
    held = [int.from_bytes(cfg11[8:10]) * each - start for each in ((2, 4) if separator else (4,))]
    whole_bank = bool(cfg11[2] & 0x08)
    return Format(
        text=_is_text(cfg13[0]),
        fields=_fields(flags, _LR1002_FIELDS),
        header=cfg13[8:12][: cfg13[13] >> 4],
        separator=separator,
        end=_mark(cfg13[3], cfg13[4:7][: cfg13[13] & 0x0F or 1]),
        lsb_first=bool(flags & 0x08),
        bcd=False,
        data_start=0 if whole_bank else start,
        data_sizes=possible_sizes()
        if whole_bank
        else possible_sizes(size, *(min(size, each) for each in held)),
        first_block=0 if whole_bank else int.from_bytes(cfg11[4:6]),
    )


def cpr(cfg6: bytes, cfg7: bytes) -> Format:
    size = cfg6[12]
    return Format(
        text=_is_text(cfg7[0]),
        fields=_fields(cfg6[3], _CPR_FIELDS),
        header=b"",
        separator=_mark(cfg7[1], cfg7[2:3]),
        end=_mark(cfg7[3], cfg7[4:5]),
        lsb_first=bool(cfg6[3] & 0x80),
        bcd=bool(cfg6[3] & 0x04),
        data_start=cfg6[13],
        data_sizes=possible_sizes(
            size, min(size, _CPR_MAX_DATA_BYTES), min(size, _CPR_MAX_DATA_BYTES + 1)
        ),
        first_block=cfg6[11],
    )


@dataclass(frozen=True)
class Source:
    """The parameter blocks that hold a family's format, and what reads them."""

    blocks: tuple[int, int]
    decode: Callable[[bytes, bytes], Format]
    # Whether CFG1 sends the output to the serial interface (5.2; CPR 4.2).
    is_serial: Callable[[bytes], bool]


SOURCES: Mapping[str | None, Source] = {
    "lr1002": Source((11, 13), lr1002, lambda cfg1: not cfg1[11] & 0x07),
    "cpr": Source((6, 7), cpr, lambda cfg1: not cfg1[13] & 0x02),
}


def possible_sizes(*sizes: int) -> frozenset[int]:
    return frozenset(min(size, MAX_DATA_BYTES) for size in sizes if size > 0)


def _fields(flags: int, bits: Mapping[str, int]) -> frozenset[str]:
    fields = frozenset(name for name, bit in bits.items() if flags & bit)
    if not fields & {"id", "data"}:
        raise NoTagError("the reader is set to send neither id nor data")
    return fields


def _is_text(db_use: int) -> bool:
    if (text := _IS_TEXT.get(db_use & 0x0F)) is None:
        raise DecodeError(f"DB-FORMAT {db_use & 0x0F} is neither raw (0) nor ASCII (2)")
    return text


def _mark(choice: int, users: bytes) -> bytes:
    if (mark := users if choice == _USER_MARK else _MARKS.get(choice)) is None:
        raise DecodeError(f"0x{choice:02X} selects more than one separator or end character")
    return mark
