"""What goes wrong with readers. Each message says what happened and, where known, what to do."""

import os


class ReaderError(Exception):
    """The reader cannot be used now. Whoever runs the adapter reports this and starts it anew."""


class LinkError(ReaderError):
    """The connection or port could not be opened, or is gone."""


class LinkClosedError(LinkError):
    """The other end closed the connection."""


class NoReplyError(ReaderError):
    """The link is open, and the reader did not answer in time."""


class RefusedError(ReaderError):
    """The reader answered, and said no."""


class DecodeError(ReaderError):
    """Bytes passed their checksum and still make no sense."""


def reason(error: OSError) -> str:
    """The system's words for an error, without its number."""
    if error.errno is not None and error.errno > 0:
        return os.strerror(error.errno).lower()
    return (error.strerror or str(error) or "timed out").lower()
