"""What a reader does unasked: AutoExec (1020) and SmartRead."""

from collections import deque
from collections.abc import Sequence

from adapters.simulators.scemtec import settings
from adapters.simulators.scemtec.fifo import Fifo
from adapters.simulators.scemtec.frames import BYTE, Command
from adapters.simulators.tags import Tag

AUTOEXEC = ("6C20s", "6C21")
LINE = "{id}\r\n"
MAX_WAITING_LINES = 4096


class Standalone:
    """Output waits while no host is connected, so that a test need not time its tags."""

    def __init__(
        self, autoexec: Sequence[str], line: str | None, interface: settings.Settings, fifo: Fifo
    ) -> None:
        self.autoexec = autoexec
        self.line = line  # SmartRead's format; None where SmartRead is off.
        self.running = True
        self.answers_in_smartread = True  # The manual does not say.
        self.unsent: deque[str] = deque()
        self._interface = interface
        self._fifo = fifo

    @property
    def deaf(self) -> bool:
        return self.running and self.line is not None and not self.answers_in_smartread

    def commands(self) -> dict[str, Command]:
        return {
            "1020": Command(self._buffered, f"(?:s|m{BYTE})?"),
            "1023": Command.plain(lambda: self._switch("r")),
            "1074": Command.plain(self._switch, "(?:55[aA]{2}([rs]))?", recent=True),
        }

    def reset(self) -> None:
        self.running = True
        self.unsent.clear()

    def smartread(self, tag: Tag, antenna: int, rssi: int) -> bool:
        """Makes a tag's record, for the FIFO or the line."""
        if self.line is None or not self.running:
            return False
        reversed_id = tag.id[::-1].hex().upper()
        record = self.line.format(id=tag.hex, reversed_id=reversed_id, antenna=antenna, rssi=rssi)
        if self._interface[settings.FIFO_MODE] == settings.FIFO_BY_REQUEST:
            return self._fifo.add(record)
        if len(self.unsent) >= MAX_WAITING_LINES:
            return False
        self.unsent.append(record)
        return True

    def _buffered(self, line: str | None) -> str:
        return "".join(self.autoexec[int(line or "0", 16) :][:1])

    def _switch(self, mode: str | None) -> None:
        self.running = mode != "s"
