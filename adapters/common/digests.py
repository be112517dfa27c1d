"""Short digests of records and tag ids, which a checkpoint holds one after the other.

Journals keep them across releases, so their form must not change.
"""

from collections.abc import Iterable
from hashlib import blake2b

DIGEST_BYTES = 8
# Copying it is quicker than setting up another.
_EMPTY = blake2b(digest_size=DIGEST_BYTES)


def digest_of(data: bytes) -> bytes:
    return digests_of([data])


def digests_of(items: Iterable[bytes]) -> bytes:
    digests = []
    for data in items:
        digest = _EMPTY.copy()
        digest.update(data)
        digests.append(digest.digest())
    return b"".join(digests)


def split_digests(joined: bytes) -> list[bytes]:
    return [joined[at : at + DIGEST_BYTES] for at in range(0, len(joined), DIGEST_BYTES)]
