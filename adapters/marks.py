"""Short digests of records and tag ids, which a checkpoint holds one after the other.

Journals keep them across releases, so their form must not change.
"""

from hashlib import blake2b

MARK_BYTES = 8


def mark_of(data: bytes) -> bytes:
    return blake2b(data, digest_size=MARK_BYTES).digest()


def split_marks(joined: bytes) -> list[bytes]:
    return [joined[at : at + MARK_BYTES] for at in range(0, len(joined), MARK_BYTES)]
