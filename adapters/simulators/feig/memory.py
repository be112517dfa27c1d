"""A tag's blocks as a command reaches them. Families with passwords or keys extend this."""

from adapters.simulators.feig.families import FAMILIES
from adapters.simulators.feig.frames import RefusedError, Status
from adapters.simulators.tags import Tag

USER_BANK = 3

# ISO 15693 error codes (Annex F)
NOT_SUPPORTED = 0x01
NOT_RECOGNISED = 0x02
ALREADY_LOCKED = 0x11
BLOCK_LOCKED = 0x12


def tag_error(code: int) -> RefusedError:
    return RefusedError(Status.TAG_ERROR, bytes((code,)))


class Memory:
    """Blocks are in the tag's own byte order."""

    def __init__(self, tag: Tag, bank: int = USER_BANK) -> None:
        self.tag = tag
        self.bank = bank

    @property
    def block_count(self) -> int:
        return self.tag.block_count if self.bank == USER_BANK else 0

    def check(self, block: int) -> None:
        if block >= self.block_count:
            refusal = FAMILIES[self.tag.protocol].no_such_block
            raise RefusedError(refusal.status, refusal.data)

    def read(self, block: int) -> bytes:
        self.check(block)
        return self.tag.blocks(block, 1)[0]

    def write(self, block: int, data: bytes) -> None:
        self.check(block)
        if block in self.tag.locked:
            if self.tag.protocol == "iso15693":
                raise tag_error(BLOCK_LOCKED)
            raise RefusedError(Status.WRITE_ERROR)
        self.tag.store(block * self.tag.block_size, data)

    def lock(self, block: int) -> None:
        self.check(block)
        if block in self.tag.locked:
            raise tag_error(ALREADY_LOCKED)
        self.tag.locked |= {block}
