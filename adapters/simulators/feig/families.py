"""How FEIG readers show each family of tags (LR1002 8.1.1; CPR 7.1.1 and 9)."""

from collections.abc import Callable
from dataclasses import dataclass

from adapters.simulators import banks, blocks
from adapters.simulators.cards import SmartCard
from adapters.simulators.tags import Tag

# ADR, the low bits of a tag command's MODE.
NON_ADDRESSED, ADDRESSED, SELECTED = 0, 1, 2

_CASCADE_LEVEL_3 = 0x04
_LAYER_4 = 0x20
_JEWEL_HEADER_ROM = b"\x01\x3c"


@dataclass(frozen=True, slots=True)
class Family:
    tr_type: int
    info: Callable[[Tag], bytes]  # What an inventory has between TR-TYPE and the id.
    uid: Callable[[Tag], bytes] = lambda tag: tag.id
    block_modes: tuple[int, ...] = (NON_ADDRESSED, ADDRESSED)
    selectable: bool = True
    falls_quiet: bool = True
    msb_first: bool = False  # Its memory already is in the order that readers send.
    no_such_block: int | None = None  # The tag's error code for that, if it has one.


_GEN2 = Family(
    0x84,
    lambda tag: bytes((0, len(tag.id))),
    selectable=False,
    msb_first=True,
    no_such_block=banks.OVERRUN,
)

FAMILIES = {
    "iso15693": Family(
        0x03,
        lambda tag: bytes((tag.dsfid,)),
        block_modes=(NON_ADDRESSED, ADDRESSED, SELECTED),
        no_such_block=blocks.NO_BLOCK,
    ),
    "iso14443a": Family(
        0x04,
        lambda tag: bytes(
            (_CASCADE_LEVEL_3 * (len(tag.id) == 10) | _LAYER_4 * isinstance(tag, SmartCard), 0)
        ),
        uid=lambda tag: tag.id[::-1].rjust(7, b"\0"),
        block_modes=(SELECTED,),
    ),
    # Frames of 128 bytes, ISO 14443-4, and no application data.
    "iso14443b": Family(0x05, lambda _: b"\x71" + bytes(4), block_modes=()),
    "jewel": Family(
        0x08,
        lambda _: bytes(2),
        uid=lambda tag: _JEWEL_HEADER_ROM + tag.id,
        block_modes=(ADDRESSED,),
        selectable=False,
        falls_quiet=False,
    ),
    "iso18000-3m3": _GEN2,
    "epc-gen2": _GEN2,
}


def sent_id(tag: Tag) -> bytes:
    return FAMILIES[tag.protocol].uid(tag)


def in_sent_order(tag: Tag, block: bytes, *, lsb_first: bool = False) -> bytes:
    """MSB first, a block of most families travels as the reverse of the tag's memory."""
    return block[::-1] if FAMILIES[tag.protocol].msb_first == lsb_first else block


def sent_blocks(tag: Tag, first: int, count: int, *, lsb_first: bool = False) -> list[bytes]:
    return [in_sent_order(tag, block, lsb_first=lsb_first) for block in tag.blocks(first, count)]
