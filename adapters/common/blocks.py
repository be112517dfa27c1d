"""What the tag commands of all makes check, split and compare alike."""

from collections.abc import Iterator, Sequence

from pydantic import SecretBytes

from adapters.interface.commands.declaration import CommandError, Result

# Of an EPC tag, and of the passwords of EPC and NTAG tags.
WORD_BYTES = 2
PASSWORD_BYTES = 4


def numbered(first: int, count: int, reach: int) -> range:
    """The numbers of these blocks, if they are among the first `reach`."""
    if first + count > reach:
        raise CommandError("bad_arguments", f"this reader reaches blocks 0 to {reach - 1} only")
    return range(first, first + count)


def in_parts(numbers: range, most: int) -> Iterator[range]:
    return (numbers[at : at + most] for at in range(0, len(numbers), most))


def split(data: bytes, size: int) -> list[bytes]:
    if not data or len(data) % size:
        raise CommandError("bad_arguments", f"data: must be whole blocks of {size} bytes")
    return [data[at : at + size] for at in range(0, len(data), size)]


def as_result(blocks: Sequence[bytes]) -> Result:
    return {"data": b"".join(blocks).hex().upper(), "block_size": len(blocks[0])}


def compare(first: int, written: Sequence[bytes], found: Sequence[bytes]) -> None:
    for number, (ours, theirs) in enumerate(zip(written, found, strict=True), first):
        if ours != theirs:
            raise CommandError("verify_failed", f"block {number} does not hold what was written")


def one_byte(value: bytes) -> bytes:
    if len(value) != 1:
        raise CommandError("bad_arguments", "value: must be one byte")
    return value


def compare_byte(name: str, written: bytes, information: Result) -> None:
    """The AFI or the DSFID, by its name in the tag's system information."""
    if (found := information.get(name, "absent")) != written.hex().upper():
        raise CommandError("verify_failed", f"the {name.upper()} reads back as {found}")


def secret(name: str, value: SecretBytes | None, size: int = PASSWORD_BYTES) -> bytes:
    """A key or a password of this size; empty if none was given."""
    if value is not None and len(value.get_secret_value()) != size:
        raise CommandError("bad_arguments", f"{name}: must be {size} bytes")
    return value.get_secret_value() if value is not None else b""
