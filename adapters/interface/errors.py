"""What goes wrong with readers. Each message says what happened and, where known, what to do."""

from adapters.links.errors import LinkClosedError, LinkError, ReaderError, reason

__all__ = [
    "DecodeError",
    "LinkClosedError",
    "LinkError",
    "NoReplyError",
    "ReaderError",
    "RefusedError",
    "WrongDeviceError",
    "reason",
]


class NoReplyError(ReaderError):
    """The link is open, and the reader did not answer in time."""


class RefusedError(ReaderError):
    """The reader answered, and said no."""


class WrongDeviceError(ReaderError):
    """It is not the device that `device_id` pins."""


class DecodeError(ReaderError):
    """Bytes passed their checksum and still make no sense."""
