"""Transponders that do more than hold blocks: they have keys, or run an application."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field

from adapters.simulators.tags import Tag, iso14443a

TRANSPORT_KEY = b"\xff" * 6
TRANSPORT_ACCESS = bytes.fromhex("FF078069")
FILE_BYTES = 4096

_READ_BINARY, _UPDATE_BINARY, _SELECT = 0xB0, 0xD6, 0xA4
_DONE, _WRONG_LENGTH, _WRONG_OFFSET, _UNKNOWN = b"\x90\0", b"\x67\0", b"\x6b\0", b"\x6d\0"


@dataclass(slots=True)
class IcodeDna(Tag):
    keys: tuple[bytes, ...] = (bytes(16),) * 4
    private: bool = False  # It answers nothing but an authentication.


@dataclass(slots=True)
class MifareClassic(Tag):
    """Its keys and access bits are in the last block of each sector."""


@dataclass(slots=True)
class SmartCard(Tag):
    """Speaks ISO 14443-4. Without an `application`, its memory is one ISO 7816-4 binary file."""

    application: Callable[[bytes], bytes] | None = None
    waits_s: tuple[float, ...] = ()  # Before each answer it asks for, and takes, these times.
    apdus: deque[bytes] = field(default_factory=lambda: deque(maxlen=100))

    def answer(self, apdu: bytes) -> bytes:
        self.apdus.append(apdu)
        if self.application:
            return self.application(apdu)
        if len(apdu) < 4:
            return _WRONG_LENGTH
        if apdu[1] not in (_READ_BINARY, _UPDATE_BINARY):
            return _DONE if apdu[1] == _SELECT else _UNKNOWN
        return self._use_file(apdu[1], int.from_bytes(apdu[2:4]), apdu[4:])

    def _use_file(self, instruction: int, offset: int, body: bytes) -> bytes:
        extended = len(body) >= 3 and body[0] == 0
        width = 3 if extended else 1
        length, data = int.from_bytes(body[:width]), body[width:]
        if not body or len(data) != (length if instruction == _UPDATE_BINARY else 0):
            return _WRONG_LENGTH
        if offset + max(len(data), 1) > FILE_BYTES:
            return _WRONG_OFFSET
        if instruction == _UPDATE_BINARY:
            self.store(offset, data)
            return _DONE
        length = length or (FILE_BYTES if extended else 256)
        return bytes(self.memory).ljust(FILE_BYTES, b"\0")[offset : offset + length] + _DONE


def icode_dna(serial: int, memory: bytes = b"", *, key: bytes = bytes(16)) -> IcodeDna:
    """All four of its AES keys are `key`."""
    uid = b"\xe0\x04\x01\x18" + serial.to_bytes(4)
    return IcodeDna(uid, memory=bytearray(memory), block_count=63, keys=(key,) * 4)


def mifare_classic(
    serial: int, *, key_a: bytes = TRANSPORT_KEY, key_b: bytes = TRANSPORT_KEY, blocks: int = 64
) -> MifareClassic:
    """A 1k card, or with 256 blocks a 4k one. Every sector has the same keys."""
    uid = iso14443a(serial, id_bytes=4).id
    card = MifareClassic(
        uid, "iso14443a", bytearray(uid), 16, block_count=blocks, locked=frozenset({0})
    )
    for trailer in {trailer_of(block) for block in range(blocks)}:
        card.store(trailer * 16, key_a + TRANSPORT_ACCESS + key_b)
    return card


def trailer_of(block: int) -> int:
    """The last block of a Mifare Classic sector. Sectors from block 128 on have 16 blocks."""
    return block | (3 if block < 128 else 15)


def smart_card(
    serial: int,
    memory: bytes = b"",
    *,
    application: Callable[[bytes], bytes] | None = None,
    waits_s: tuple[float, ...] = (),
) -> SmartCard:
    return SmartCard(
        iso14443a(serial).id,
        "iso14443a",
        bytearray(memory),
        block_count=0,
        application=application,
        waits_s=waits_s,
    )
