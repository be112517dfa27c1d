"""The FIFO (1078 to 107D), which holds bytes and knows nothing of records."""

from collections.abc import Callable

from adapters.simulators.scemtec import settings
from adapters.simulators.scemtec.frames import WORD, Command, Error, RefusedError


class Fifo:
    """If `before_clear` returns False, the 107A that it precedes is lost."""

    def __init__(self, size_bytes: int, interface: settings.Settings) -> None:
        self.size_bytes = size_bytes
        self.overflows = 0
        self.before_clear: Callable[[], bool | None] = lambda: None
        self.after_clear: Callable[[], object] = lambda: None
        self._interface = interface
        self._text = ""

    def __len__(self) -> int:
        return len(self._text)

    def commands(self) -> dict[str, Command]:
        return {
            "1078": Command(lambda: f"{self.size_bytes:08X}", recent=True),
            "1079": Command(lambda: f"{len(self):08X}", recent=True),
            "107A": Command(self._read_off, WORD, recent=True),
            "107B": Command.plain(self._write, "(.*)", recent=True),
            "107C": Command(self._peek, WORD, recent=True),
            "107D": Command.plain(self.discard, recent=True),
        }

    def add(self, text: str) -> bool:
        """Purging the oldest bytes may leave the tail of a record at the front."""
        if len(self) + len(text) > self.size_bytes:
            self.overflows += 1
            if self._interface[settings.FIFO_PURGE] != settings.PURGE_OLD:
                return False
        self._text = (self._text + text)[-self.size_bytes :]
        return True

    def discard(self) -> None:
        self._text = ""

    def _peek(self, limit: str) -> str:
        return self._text[: int(limit, 16)]

    def _read_off(self, limit: str) -> str | None:
        if self.before_clear() is False:
            return None
        text = self._peek(limit)
        self._text = self._text[len(text) :]
        self.after_clear()
        return text

    def _write(self, text: str) -> None:
        if not self.add(text):
            raise RefusedError(Error.OVERFLOW)
