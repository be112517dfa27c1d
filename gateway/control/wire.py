"""The control socket: where it is, and what goes over it.

Each message is one line of JSON. The service greets, the client sends one request, and the service
answers with a result or an error. Some requests get a stream of results. Both ends are of one
release, so this is no public interface.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from msgspec import Raw, Struct

SOCKET_NAME = "control.sock"
# A request may hold a reader's table, and a configuration may have 1 MB.
MAX_REQUEST_BYTES = 2 << 20


class ControlError(Exception):
    """The request has failed. The message is for the user; `code` is a command's, if any."""

    def __init__(self, message: str, code: str | None = None) -> None:
        super().__init__(message)
        self.code = code


class Request(Struct, tag=True):
    """The name of a subclass says what is asked."""


class Greeting(Struct):
    version: str
    # The configuration that the service runs on, as bytes, since a path need not be text.
    config: bytes


class Reply(Struct, omit_defaults=True):
    result: Raw = Raw(b"null")
    error: str | None = None
    code: str | None = None
    # Whether this is one of a stream's results. A reply without it is the last.
    more: bool = False


@contextmanager
def address(folder: Path) -> Iterator[str]:
    """A socket's address has room for 107 bytes, so it names the folder by a descriptor."""
    descriptor = os.open(folder, os.O_PATH | os.O_DIRECTORY)
    try:
        yield f"/proc/self/fd/{descriptor}/{SOCKET_NAME}"
    finally:
        os.close(descriptor)
