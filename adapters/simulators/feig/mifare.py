"""Mifare Classic on a CPR: keys, authentication and value blocks (CPR 5.5, 7.4.1, 7.4.2)."""

import struct

from adapters.simulators.cards import TRANSPORT_KEY, MifareClassic, trailer_of
from adapters.simulators.feig.addressing import Arguments, Target
from adapters.simulators.feig.families import SELECTED
from adapters.simulators.feig.field import TagField
from adapters.simulators.feig.frames import RefusedError, Reply, Status
from adapters.simulators.feig.memory import Memory
from adapters.simulators.tags import Tag

KEY_A, KEY_B = 0, 1
KEY_BYTES = 6
KEY_SLOTS = 16

_KEY_FOLLOWS = 0x08  # MODE
_INCREMENT, _DECREMENT, _COPY = 1, 2, 3
_READ, _WRITE, _RAISE, _LOWER = range(4)
# By a block's access bits C1 C2 C3: the keys that may read, write, increment and decrement it.
_DATA_RIGHTS = {
    0b000: ("AB", "AB", "AB", "AB"),
    0b001: ("AB", "", "", "AB"),
    0b010: ("AB", "", "", ""),
    0b011: ("B", "B", "", ""),
    0b100: ("AB", "B", "", ""),
    0b101: ("B", "", "", ""),
    0b110: ("AB", "B", "B", "AB"),
    0b111: ("", "", "", ""),
}
_TRAILER_WRITERS = {0b001: "A", 0b011: "B"}  # Those that may write all of it.
_KEY_B_READABLE = (0b000, 0b001, 0b010)


class ClassicMemory(Memory):
    def __init__(self, tag: Tag, field: TagField) -> None:
        super().__init__(tag)
        self._authenticated = field.session.sector_and_key

    def read(self, block: int) -> bytes:
        self.permit(block, _READ)
        data = super().read(block)
        if block != trailer_of(block):
            return data
        key_b = data[10:] if self._access_bits(block) in _KEY_B_READABLE else bytes(KEY_BYTES)
        return bytes(KEY_BYTES) + data[6:10] + key_b

    def write(self, block: int, data: bytes, right: int = _WRITE) -> None:
        self.permit(block, right)
        super().write(block, data)

    def permit(self, block: int, right: int) -> None:
        self.check(block)
        bits, trailer = self._access_bits(block), trailer_of(block)
        rights = _DATA_RIGHTS[bits]
        if block == trailer:
            rights = ("AB", _TRAILER_WRITERS.get(bits, ""), "", "")
        if self._authenticated not in [(trailer, "AB".index(key)) for key in rights[right]]:
            raise RefusedError(Status.AUTHENT_ERROR)

    def _access_bits(self, block: int) -> int:
        group = block % 4 if block < 128 else block % 16 // 5
        first, second = self.tag.blocks(trailer_of(block), 1)[0][7:9]
        c1, c2, c3 = (nibble >> group & 1 for nibble in (first >> 4, second, second >> 4))
        return c1 << 2 | c2 << 1 | c3


class MifareCommands:
    """`keys` are those in the reader's EEPROM, by KEY-TYPE and KEY-ADR."""

    def __init__(self, field: TagField) -> None:
        self._field = field
        self.keys = {(KEY_A, 0): TRANSPORT_KEY, (KEY_B, 0): TRANSPORT_KEY}

    def store_key(self, data: bytes) -> Reply:
        self.keys[_slot(data[0], data[1])] = data[2:]
        return Reply()

    def authenticate(self, arguments: Arguments) -> Reply:
        target = arguments.target(_KEY_FOLLOWS)
        target.require(SELECTED)
        block, key_type = arguments.number(), arguments.number()
        sent = arguments.take(KEY_BYTES) if target.mode & _KEY_FOLLOWS else None
        slot = _slot(key_type, 0 if sent else arguments.number())
        arguments.end()
        memory = self._memory(target)
        memory.check(block)
        trailer = memory.tag.blocks(trailer_of(block), 1)[0]
        if (sent or self.keys.get(slot)) != (trailer[10:] if key_type == KEY_B else trailer[:6]):
            self._field.select(None)  # The card falls back to idle.
            return Reply(Status.AUTHENT_ERROR)
        self._field.session.sector_and_key = trailer_of(block), key_type
        return Reply()

    def change_value(self, arguments: Arguments) -> Reply:
        target = arguments.target()
        target.require(SELECTED)
        operation, source, operand, destination = struct.unpack(">BBiB", arguments.take(7))
        arguments.end()
        change = {_INCREMENT: operand, _DECREMENT: -operand, _COPY: 0}.get(operation)
        if change is None:
            return Reply(Status.PARAMETER_RANGE)
        memory = self._memory(target)
        memory.permit(source, _RAISE if operation == _INCREMENT else _LOWER)
        block = memory.read(source)
        value, address = int.from_bytes(block[:4], "little", signed=True), block[12]
        if block != value_block(value, address) or not -(2**31) <= value + change < 2**31:
            return Reply(Status.GENERAL_ERROR)
        memory.write(destination, value_block(value + change, address), _LOWER)
        return Reply()

    def _memory(self, target: Target) -> ClassicMemory:
        tag = target.find(self._field).tag
        if not isinstance(tag, MifareClassic):
            raise RefusedError(Status.WRONG_TAG_TYPE)
        return ClassicMemory(tag, self._field)


def value_block(value: int, address: int) -> bytes:
    """In the card's own byte order."""
    return struct.pack("<3i", value, ~value, value) + bytes((address, address ^ 0xFF)) * 2


def _slot(key_type: int, number: int) -> tuple[int, int]:
    if key_type not in (KEY_A, KEY_B) or number >= KEY_SLOTS:
        raise RefusedError(Status.PARAMETER_RANGE)
    return key_type, number
