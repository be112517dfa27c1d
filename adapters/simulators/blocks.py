"""What an ISO 15693 or ISO 14443A tag does with its blocks and registers, under any reader."""

from collections.abc import Callable, Iterable

from adapters.simulators.tags import Tag, TagError

# ISO 15693-3's error codes. An ISO 14443A tag sends none, so for it they only tell the cause.
NOT_SUPPORTED, NOT_RECOGNISED = 0x01, 0x02
NO_BLOCK, ALREADY_LOCKED, LOCKED = 0x10, 0x11, 0x12
# Its request flags and commands.
SELECT_FLAG, ADDRESS_FLAG = 0x10, 0x20
READ, WRITE, LOCK = 0x20, 0x21, 0x22


def check(tag: Tag, block: int) -> None:
    if block >= tag.block_count:
        raise TagError(NO_BLOCK)


def read(tag: Tag, block: int) -> bytes:
    if tag.unreadable:
        raise TagError(None)
    check(tag, block)
    return tag.blocks(block, 1)[0]


def read_four(tag: Tag, first: int) -> bytes:
    """A Mifare Ultralight's READ. Past its last block the tag goes on with its first."""
    check(tag, first)
    return b"".join(read(tag, block % tag.block_count) for block in range(first, first + 4))


def write(tag: Tag, block: int, data: bytes) -> None:
    if len(data) != tag.block_size:
        raise TagError(NOT_RECOGNISED)
    check(tag, block)
    if block in tag.locked:
        raise TagError(LOCKED)
    tag.store(block * tag.block_size, data)


def lock(tag: Tag, block: int) -> None:
    check(tag, block)
    if block in tag.locked:
        raise TagError(ALREADY_LOCKED)
    tag.locked |= {block}


def answer(tag: Tag, command: int, parameters: bytes) -> bytes:
    """The data that an ISO 15693 tag sends for a request to read, write or lock one block."""
    if command not in (READ, WRITE, LOCK):
        raise TagError(NOT_SUPPORTED)
    if len(parameters) != 1 + (tag.block_size if command == WRITE else 0):
        raise TagError(NOT_RECOGNISED)
    if command == READ:
        return read(tag, parameters[0])
    if command == WRITE:
        write(tag, parameters[0], parameters[1:])
    else:
        lock(tag, parameters[0])
    return b""


def change_register(tag: Tag, name: str, value: int | None) -> None:
    """Writes "afi" or "dsfid". Without a value it locks the register."""
    if name in tag.locked_registers:
        raise TagError(ALREADY_LOCKED if value is None else LOCKED)
    if value is None:
        tag.locked_registers |= {name}
    else:
        setattr(tag, name, value)


def change_all(tags: Iterable[Tag], change: Callable[[Tag], None]) -> TagError | None:
    """Every tag that hears a request obeys it, though their replies collide. Returns a refusal."""
    refusal = None
    for tag in tags:
        try:
            change(tag)
        except TagError as error:
            refusal = error
    return refusal
