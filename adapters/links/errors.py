"""The failures of links, and the base of all that goes wrong with a reader."""

import os


class ReaderError(Exception):
    """The reader cannot be used now. Whoever runs the adapter reports this and starts it anew."""


class LinkError(ReaderError):
    """The connection or port could not be opened, or is gone."""


class LinkClosedError(LinkError):
    """The other end closed the connection."""


class LinkReplacedError(LinkError):
    """We closed a connection, because a new one has come from the same reader."""


def reason(error: OSError) -> str:
    """The system's words for an error, without its number."""
    if error.errno is not None and error.errno > 0:
        return os.strerror(error.errno).lower()
    return (error.strerror or str(error) or "timed out").lower()
