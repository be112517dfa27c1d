"""Reads fields off the front of a reply, and never past its end."""

from adapters.interface.errors import DecodeError


class Cursor:
    __slots__ = ("_data", "_position")

    def __init__(self, data: bytes) -> None:
        self._data = data
        self._position = 0

    @property
    def remaining(self) -> int:
        return len(self._data) - self._position

    def take(self, size: int) -> bytes:
        start = self._position
        field = self._data[start : start + size]
        if len(field) != size:
            raise DecodeError(f"a field of {size} bytes at byte {start} runs past the end")
        self._position += size
        return field

    def number(self, size: int = 1) -> int:
        """An unsigned number, most significant byte first."""
        return int.from_bytes(self.take(size))

    def rest(self) -> bytes:
        return self.take(self.remaining)
