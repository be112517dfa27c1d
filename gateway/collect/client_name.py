"""The collector's name at the broker: the same after a restart, and no other collector's."""

import errno
import hashlib
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count


@contextmanager
def claimed_name(database_token: str) -> Iterator[str]:
    """Collectors of one host and database are numbered. A number is free once its process ends."""
    digest = hashlib.blake2s(f"{database_token} {socket.gethostname()}".encode(), digest_size=5)
    with socket.socket(socket.AF_UNIX) as claim:
        for number in count(1):
            name = f"collect-{digest.hexdigest()}-{number}"
            try:
                claim.bind(f"\0rfid-gateway-{name}")  # It never listens.
                break
            except OSError as error:
                if error.errno != errno.EADDRINUSE:
                    raise
        yield name
