"""Short digests of records and tag ids, which a checkpoint holds one after the other.

Journals keep them across releases, so their form must not change.
"""

from collections.abc import Iterable
from hashlib import blake2b

MARK_BYTES = 8
# Copying it is quicker than setting up another.
_EMPTY = blake2b(digest_size=MARK_BYTES)


def mark_of(data: bytes) -> bytes:
    return marks_of([data])


def marks_of(items: Iterable[bytes]) -> bytes:
    marks = []
    for data in items:
        digest = _EMPTY.copy()
        digest.update(data)
        marks.append(digest.digest())
    return b"".join(marks)


def split_marks(joined: bytes) -> list[bytes]:
    return [joined[at : at + MARK_BYTES] for at in range(0, len(joined), MARK_BYTES)]
