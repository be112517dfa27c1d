"""From FEIG's view of a tag (TR-TYPE, IDD, data blocks) to ours."""

from collections.abc import Sequence
from dataclasses import dataclass

from adapters.interface.errors import DecodeError

ICODE1 = 0x00
TAG_IT = 0x01
ISO15693 = 0x03
ISO14443A = 0x04
ISO14443B = 0x05
JEWEL = 0x08
ISO18000_3M3 = 0x09
EPC = 0x84
EPC_TYPES = (EPC, ISO18000_3M3)

# An EPC of one of these lengths may fit a PC word by chance, as every GDTI-96 does.
_USUAL_EPC_BYTES = (8, 12, 16)
# How a TID begins (ISO 15963).
_TID_CLASSES = (0xE0, 0xE2, 0xE3)

_PROTOCOLS = {
    ICODE1: "icode1",
    TAG_IT: "tag-it",
    ISO15693: "iso15693",
    ISO14443A: "iso14443a",
    ISO14443B: "iso14443b",
    0x06: "icode-epc",
    0x07: "icode-uid",
    JEWEL: "jewel",
    ISO18000_3M3: "iso18000-3m3",
}


@dataclass(frozen=True)
class Dialect:
    """What the bytes do not tell about themselves."""

    # Type 0x84 is ISO 18000-3M3 on the LR1002, and EPC Gen2 on FEIG's UHF readers.
    epc_protocol: str = "epc-gen2"
    pc_word: bool = False

    def identify(self, tag_type: int, idd: bytes) -> tuple[bytes, str]:
        """A tag's id and protocol."""
        if tag_type in EPC_TYPES and self.pc_word:
            if len(idd) < 2:
                raise DecodeError("the id is too short to begin with a PC word")
            idd = _behind_pc_word(idd) or idd
        if tag_type == ISO14443A:
            # FEIG sends UID0 last, and pads in front (CPR 7.1.1.2).
            idd = _unpadded(idd)[::-1]
        elif tag_type in (ISO14443B, JEWEL) and len(idd) <= 8:
            # In front may stand padding, application data, or a Jewel's header ROM.
            idd = idd[-4:]
        elif tag_type == EPC:
            return idd, self.epc_protocol
        return idd, _PROTOCOLS.get(tag_type, "unknown")

    def identify_all(
        self, tag_type: int, idds: Sequence[bytes]
    ) -> tuple[Sequence[bytes], str] | None:
        """The ids of one type and length, and their protocol. None unless each is a tag's."""
        if len(idds[0]) < 3:
            return None
        if tag_type == ISO15693:
            return idds, _PROTOCOLS[tag_type]
        tags = [self.identify(tag_type, idd) for idd in idds]
        return [id_ for id_, _ in tags], tags[0][1]


def _behind_pc_word(idd: bytes) -> bytes | None:
    """The EPC, unless the id does not fit its first word. Only the TID may follow it."""
    size = 2 * (idd[0] >> 3)
    rest = len(idd) - 2 - size
    fits = rest == 0 or (rest >= 4 and idd[2 + size] in _TID_CLASSES)
    return idd[2 : 2 + size] if fits else None


def shows_pc_word(idd: bytes) -> bool | None:
    """Whether an EPC tag's id begins with the PC word. None if this one does not tell."""
    if len(idd) <= 2:
        return None
    if (epc := _behind_pc_word(idd)) is None:
        return False
    # The word's low byte is zero, or an AFI where the bit in front says so. Text has neither.
    plausible = idd[1] == 0 or (idd[0] & 1 and not 0x20 <= idd[1] < 0x80)
    exact = len(idd) == 2 + len(epc) and len(idd) not in _USUAL_EPC_BYTES
    return True if plausible and exact else None


def _unpadded(idd: bytes) -> bytes:
    """An ISO 14443A id at the least of its three lengths that loses only zeros."""
    digits = len(idd.lstrip(b"\0"))
    return idd[-next((size for size in (4, 7, 10) if size >= digits), digits) :]


def turn_blocks(data: bytes, block_size: int) -> bytes:
    """Each block reversed: from "MSB first" on the wire to an HF tag's memory, and back."""
    if block_size < 2:
        return data
    return b"".join(data[at : at + block_size][::-1] for at in range(0, len(data), block_size))


def tag_order(data: bytes, block_size: int, tag_type: int | None, lsb_first: bool) -> bytes:
    """Data blocks as they stand in the tag. EPC tags store their words high byte first."""
    as_sent = lsb_first != (tag_type in EPC_TYPES)
    return data if as_sent else turn_blocks(data, block_size)
