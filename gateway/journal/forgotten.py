"""Keys that have left a reader's state, in a file beside the journal until a commit deletes them.

A commit of its own would nearly double the wear for a lone read. This file is never synced, so it
outlasts a kill but perhaps not a power cut. Each mark fits only the value and the moment that it
was made for, so a file that is stale, torn or missing does no harm.
"""

import os
from collections.abc import Iterable
from contextlib import suppress
from hashlib import blake2b
from pathlib import Path

FILE_NAME = "forgotten"
MARK_BYTES = 16
MAX_BYTES = 4096 * MARK_BYTES


def mark(stream: str, reader: str, newest: int, key: str, value: bytes) -> bytes:
    """`newest` is the position of the reader's last event."""
    head = f"{stream}\0{reader}\0{newest}\0{key}\0".encode()
    return blake2b(head + value, digest_size=MARK_BYTES).digest()


def write(folder: Path, marks: Iterable[bytes]) -> None:
    """Over the old ones, since truncating makes some file systems write at once."""
    with suppress(OSError):
        descriptor = os.open(folder / FILE_NAME, os.O_WRONLY | os.O_CREAT, 0o600)
        try:
            os.write(descriptor, b"".join(marks))
        finally:
            os.close(descriptor)


def read(folder: Path) -> set[bytes]:
    try:
        with (folder / FILE_NAME).open("rb") as file:
            data = file.read(MAX_BYTES)
    except OSError:
        return set()
    return {data[at : at + MARK_BYTES] for at in range(0, len(data), MARK_BYTES)}
