"""A tag's blocks as a command reaches them. Families with passwords or keys extend this."""

from adapters.simulators import banks, blocks
from adapters.simulators.feig.families import FAMILIES
from adapters.simulators.feig.frames import RefusedError, Status
from adapters.simulators.tags import Tag, TagError


class Memory:
    """Blocks are in the tag's own byte order."""

    def __init__(self, tag: Tag, bank: int = banks.USER) -> None:
        self.tag = tag
        self.bank = bank

    @property
    def block_count(self) -> int:
        return self.tag.block_count if self.bank == banks.USER else 0

    def check(self, block: int) -> None:
        if block >= self.block_count:
            code = FAMILIES[self.tag.protocol].no_such_block
            raise RefusedError(Status.ADDRESS_ERROR) if code is None else TagError(code)

    def read(self, block: int) -> bytes:
        self.check(block)
        return blocks.read(self.tag, block)

    def write(self, block: int, data: bytes) -> None:
        self.check(block)
        if block in self.tag.locked and self.tag.protocol != "iso15693":
            raise RefusedError(Status.WRITE_ERROR)
        blocks.write(self.tag, block, data)

    def lock(self, block: int) -> None:
        self.check(block)
        blocks.lock(self.tag, block)
