"""What a make provides: a table of parameters, and access to the blocks that hold them.

A block is whatever the reader reads and writes in one piece. Bits that no parameter names are
written back as they were read. Passwords and keys are in no table, so they are never read.
"""

import re
from abc import ABC, abstractmethod
from collections.abc import AsyncIterator, Collection, Mapping, Sequence
from contextlib import asynccontextmanager
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar, Literal, TypeAlias

from adapters.interface.parameters.kinds import HexBytes, Kind, Value
from adapters.interface.reports import Detail
from adapters.links.addresses import Endpoint
from adapters.links.link import Link

# Blocks by the manual's names for them, such as "CFG1".
Image: TypeAlias = dict[str, bytes]
Values: TypeAlias = Mapping[str, Value]
LinkKind: TypeAlias = Literal["serial", "network", "usb", "any"]


@dataclass(frozen=True)
class Parameter:
    # "table.key" in the file. The key ends in its unit.
    name: str
    block: str
    kind: Kind
    # The first byte, and the size. Wider values are big-endian, and `bit` is their lowest.
    byte: int = 0
    bit: int = 0
    bits: int = 8
    _: KW_ONLY
    # The block in which a long value goes on.
    continued: str | None = None
    # Whether a change holds only after a reset.
    reset: bool = False
    # The kind of link that a change may cut.
    link: LinkKind | None = None
    # Whether it sets the reader to work, and is therefore written after the others.
    last: bool = False

    @property
    def blocks(self) -> tuple[str, ...]:
        return (self.block, self.continued) if self.continued else (self.block,)

    def value(self, image: Image) -> Value:
        data = b"".join(image[block] for block in self.blocks)
        return self.decode(int.from_bytes(data[self._span]) >> self.bit & self._mask)

    def put(self, image: Image, value: Value) -> None:
        data = bytearray().join(image[block] for block in self.blocks)
        others = int.from_bytes(data[self._span]) & ~(self._mask << self.bit)
        data[self._span] = (others | self.encode(value) << self.bit).to_bytes(len(data[self._span]))
        for block in self.blocks:
            size = len(image[block])
            image[block], data = bytes(data[:size]), data[size:]

    def decode(self, raw: int) -> Value:
        """Bits that the manual does not explain come as "raw 0x..", so that a backup has them."""
        value = self.kind.decode(raw, self.bits)
        return f"raw 0x{raw:02X}" if value is None else value

    def encode(self, value: object) -> int:
        """Raises ValueError, which says what is allowed."""
        raw = None
        # A bare 10 could mean 0x10 as well as 0x0A.
        if isinstance(value, str if isinstance(self.kind, HexBytes) else Value):
            text = str(value).strip()
            match = re.fullmatch(r"(?i)raw 0x([0-9a-f]+)", text)
            raw = int(match[1], 16) if match else self.kind.encode(text, self.bits)
        if raw is None or raw > self._mask:
            raise ValueError(f"must be {self.kind.allowed(self.bits)}")
        return raw

    @property
    def _mask(self) -> int:
        return (1 << self.bits) - 1

    @property
    def _span(self) -> slice:
        return slice(self.byte, self.byte + (self.bit + self.bits + 7) // 8)


class Memory(ABC):
    """One reader's stored parameters. Its methods raise ReaderError or CommandError.

    Its console may be that of a running adapter, which then reads on between any two calls.
    """

    parameters: ClassVar[Sequence[Parameter]]
    # Set by `check` if the table may not be this reader's: why, and how the user settles it.
    doubt: str | None = None

    def __init__(self, console: Any, settings: Any) -> None:
        self.session = console.session
        self.settings = settings

    @property
    def link(self) -> Link:
        link: Link = self.session.line.link
        return link

    @abstractmethod
    async def read(self, block: str) -> bytes | None:
        """The block as it is stored. None if this reader does not have it."""

    @abstractmethod
    async def write(self, block: str, data: bytes) -> None:
        """Store the block, so that it outlasts a power cut."""

    @abstractmethod
    async def reset(self, changed: Sequence[Parameter]) -> None:
        """Restart the reader, so that `changed` takes effect. The link may be gone afterwards."""

    @abstractmethod
    async def unread(self) -> str | None:
        """What a reset would drop, such as "12 unread records". None if nothing."""

    @abstractmethod
    def setup(self, present: Values, destination: Endpoint | None) -> Values:
        """The values that the configured mode needs. `destination` is where to send, if at all."""

    def supply(self, present: Values, details: Collection[Detail]) -> Values:
        """The values with which reads have these details, as far as the mode allows."""
        return {}

    async def check(self) -> None:  # noqa: B027
        """Refuse a reader that the table does not describe."""

    async def resume(self) -> None:  # noqa: B027
        """Put what was written in force. Not called where a reset will do that."""

    @asynccontextmanager
    async def changing(self) -> AsyncIterator[None]:
        """Around all writing. Afterwards the console's adapter works by the new parameters."""
        yield

    async def stop_recording(self) -> None:  # noqa: B027
        """Have the reader add nothing to its buffer, so that its adapter can empty that."""

    async def go_on_recording(self) -> None:  # noqa: B027
        """Undo `stop_recording`."""

    def conflicts(self, values: Values, changed: Sequence[str]) -> list[str]:
        """Mistakes that lie between parameters, given all values as they would be."""
        return []

    def complete(self, block: str, old: bytes, new: bytes) -> bytes:
        """A changed block with the bits that follow from its parameters."""
        return new

    def advice(self) -> list[str]:
        """What `setup` cannot do for this reader in the configured mode."""
        return []
