"""A FEIG reader's configuration memory (5): blocks of 14 bytes, in RAM and in EEPROM."""

from collections.abc import Container, Mapping
from dataclasses import dataclass

BLOCK_BYTES = 14


@dataclass(frozen=True, slots=True)
class Field:
    """Where one parameter is: whole bytes, or a single `bit` of one."""

    name: str
    block: int
    offset: int
    size: int = 1
    bit: int | None = None
    after_reset: bool = False  # A change counts only from EEPROM, after a reset.
    of_interface: bool = False  # The same, and the reset must restart the interface.
    allowed: Container[int] | None = None  # The reader refuses any other value.

    def read(self, block: bytes) -> int:
        value = int.from_bytes(block[self.offset : self.offset + self.size])
        return value if self.bit is None else value >> self.bit & 1

    def accepts(self, value: int) -> bool:
        fits = 0 <= value < (256**self.size if self.bit is None else 2)
        return fits and (self.allowed is None or value in self.allowed)

    def written(self, block: bytes, value: int) -> bytes:
        if not self.accepts(value):
            raise ValueError(f"CFG{self.block} {self.name} cannot be {value}")
        if self.bit is not None:
            value = block[self.offset] & ~(1 << self.bit) | value << self.bit
        return block[: self.offset] + value.to_bytes(self.size) + block[self.offset + self.size :]


class Parameters:
    """`factory` has each block's first bytes in hex. A block that it lacks is reserved."""

    def __init__(self, factory: Mapping[int, str]) -> None:
        self.factory = {number: _block(text) for number, text in factory.items()}
        self.eeprom = dict(self.factory)
        self.reload(interface=True)

    def reload(self, *, interface: bool) -> None:
        """What a reset does. Not every reset restarts the interface to the host."""
        self.ram = dict(self.eeprom)
        self._at_reset = dict(self.eeprom)
        if interface:
            self._at_interface_reset = dict(self.eeprom)

    def __getitem__(self, field: Field) -> int:
        """The value in force."""
        if field.of_interface:
            return field.read(self._at_interface_reset[field.block])
        return field.read((self._at_reset if field.after_reset else self.ram)[field.block])

    def raw(self, field: Field) -> bytes:
        return self[field].to_bytes(field.size)

    def install(self, number: int, text: str) -> None:
        """As `__setitem__`, for a whole block whose first bytes are given in hex."""
        for memory in (self.ram, self.eeprom, self._at_reset, self._at_interface_reset):
            memory[number] = _block(text)

    def __setitem__(self, field: Field, value: int) -> None:
        """Stores a value and puts it in force, as if the reader had been delivered with it."""
        for memory in (self.ram, self.eeprom, self._at_reset, self._at_interface_reset):
            memory[field.block] = field.written(memory[field.block], value)


def _block(text: str) -> bytes:
    return bytes.fromhex(text).ljust(BLOCK_BYTES, b"\0")
