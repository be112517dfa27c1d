"""Memory in blocks that lock one by one, as ISO 15693 and ISO 14443A tags have it."""

from adapters.simulators.scemtec.status import Status, TagError
from adapters.simulators.tags import Tag


def read(tag: Tag, block: int) -> bytes:
    check(tag, block)
    return tag.blocks(block, 1)[0]


def write(tag: Tag, block: int, data: bytes) -> None:
    if len(data) != tag.block_size:
        raise TagError(Status.BAD_COMMAND)
    _check_open(tag, block)
    tag.store(block * tag.block_size, data)


def lock(tag: Tag, block: int) -> None:
    _check_open(tag, block)
    tag.locked |= {block}


def check(tag: Tag, block: int) -> None:
    if block >= tag.block_count:
        raise TagError(Status.NO_BLOCK)


def _check_open(tag: Tag, block: int) -> None:
    check(tag, block)
    if block in tag.locked:
        raise TagError(Status.PROTECTED)
