"""From a line's id and data to a read. A line names no protocol; only an id's shape can tell it."""

from adapters.feig.protocol.scan.formats import Format, Hints
from adapters.feig.protocol.tags import EPC, ISO14443A, ISO14443B, JEWEL, turn_blocks
from adapters.interface.reports import Read

_BCD_BYTES = 5
_NXP = 0x04
# How the header ROM in front of a Jewel's id begins (CPR 7.1.1.5), and a Topaz's.
_JEWEL_HR0 = (0x01, 0x11, 0x12)
_CPR_SIZES = (4, 6, 7, 8, 10)
_LONG_RANGE_SIZES = (8, 12, 16)
_CARD_TYPES = {"iso14443a": ISO14443A, "iso14443b": ISO14443B, "jewel": JEWEL}
EPC_PROTOCOLS = ("iso18000-3m3", "epc-gen2")
# How the ISO 15693 ids of ST, NXP, Infineon, TI, Fujitsu and EM begin.
_ISO15693_STARTS = tuple(bytes([0xE0, maker]) for maker in (0x02, 0x04, 0x05, 0x07, 0x08, 0x16))


class Ids:
    def __init__(self, form: Format, hints: Hints) -> None:
        self._form = form
        self._hints = hints
        self._cpr = hints.cpr
        self._stated = hints.protocol

    @property
    def sizes(self) -> tuple[int, ...]:
        """The lengths that an id may have on the line, in bytes, shortest first."""
        if "id" not in self._form.fields:
            return (0,)
        if self._form.bcd:
            return (_BCD_BYTES,)
        if self._hints.id_bytes:
            return tuple(sorted(set(self._hints.id_bytes)))
        if self._stated == "iso15693":
            return (8,)
        if self._cpr or self._stated in _CARD_TYPES:
            return _CPR_SIZES
        if self._hints.dialect.pc_word:
            return (8, *(size + 2 for size in _LONG_RANGE_SIZES))
        return _LONG_RANGE_SIZES

    def read(self, sent_id: bytes, sent_data: bytes) -> Read | None:
        """None if no tag has such an id."""
        read = self._identify(sent_id) if sent_id else Read(None, self._stated)
        if read and sent_data:
            read.data = self._tag_order(sent_data, read)
        return read

    def _identify(self, sent: bytes) -> Read | None:
        if self._form.bcd:
            if not sent.hex().isdigit() or int(sent.hex()) >> 32:
                return None
            low_bytes = int(sent.hex()).to_bytes(4)
            # Half of an ISO 15693 id must not pass for the id that other modes tell.
            return Read(low_bytes) if self._stated == "iso15693" else self._as_stated(low_bytes)
        # The CPR's byte order is that of id and data, the LR1002's that of the data alone.
        if self._cpr and self._form.lsb_first:
            sent = sent[::-1]
        if len(sent) == 8 and sent[0] == 0xE0:
            return Read(sent, "iso15693")
        if self._stated == "iso15693":
            return None
        if sent.startswith(_ISO15693_STARTS) and self._stated == "unknown":
            return None  # An ISO 15693 id that has lost or gained bytes.
        return self._as_stated(sent)

    def _as_stated(self, sent: bytes) -> Read | None:
        tag_type = _CARD_TYPES.get(self._stated)
        if self._cpr and self._stated == "unknown":
            tag_type = _card_type(sent)
            if tag_type is None and len(sent) == 6 and not self._hints.id_bytes:
                return None
        if tag_type is not None:
            return Read(*self._hints.dialect.identify(tag_type, sent))
        if not self._cpr and len(sent) > 2:
            sent, _ = self._hints.dialect.identify(EPC, sent)
        return Read(sent, self._stated)

    def _tag_order(self, data: bytes, read: Read) -> bytes:
        words = read.protocol in EPC_PROTOCOLS or (
            not self._cpr and read.protocol == "unknown" and len(read.tag_id or b"") > 8
        )
        if self._form.lsb_first != words or read.protocol == "jewel":
            return data
        block_bytes = 2 if words else self._hints.block_bytes
        first = -self._form.data_start % block_bytes
        return data[:first][::-1] + turn_blocks(data[first:], block_bytes)


def _card_type(sent: bytes) -> int | None:
    """The TR-TYPE of a CPR's tag, where no other type has an id of this shape (CPR 7.1.1)."""
    unpadded = sent.lstrip(b"\0")
    if len(sent) in (7, 10) or (len(sent) == 8 and len(unpadded) == 7 and sent[7] == _NXP):
        return ISO14443A
    return JEWEL if len(sent) == 6 and sent[0] in _JEWEL_HR0 else None
