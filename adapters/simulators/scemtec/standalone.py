"""What a reader does unasked: AutoExec (1020), SmartRead, and dialling its host (102A)."""

import asyncio
from collections import deque
from collections.abc import Sequence
from ipaddress import IPv4Address
from typing import TYPE_CHECKING

from adapters.simulators.link import Link
from adapters.simulators.scemtec import settings
from adapters.simulators.scemtec.conversation import Conversation
from adapters.simulators.scemtec.frames import BYTE, Command
from adapters.simulators.tags import Tag

if TYPE_CHECKING:
    from adapters.simulators.scemtec.reader import ScemtecReader

AUTOEXEC = ("6C20s", "6C21")
LINE = "{id}\r\n"
CYCLE_S = 0.05
REDIAL_S = 0.2
DIAL_TIMEOUT_S = 5.0
MAX_WAITING_LINES = 4096
WINDOW_BYTES = 4096  # A host that is further behind holds the reader up.


class Standalone:
    """Output waits while no host is connected, so that a test need not time its tags."""

    def __init__(
        self, reader: "ScemtecReader", autoexec: Sequence[str], line: str | None, source: str | None
    ) -> None:
        self.autoexec = autoexec
        self.line = line  # SmartRead's format; None where SmartRead is off.
        self.source = source
        self.running = True
        self.answers_in_smartread = True  # The manual does not say.
        self.connections = 0
        self._reader = reader
        self._lines: deque[str] = deque()
        self._dialled: Link | None = None

    @property
    def deaf(self) -> bool:
        return self.running and self.line is not None and not self.answers_in_smartread

    def commands(self) -> dict[str, Command]:
        return {
            "1020": Command(self._buffered, f"(?:s|m{BYTE})?"),
            "1023": Command(lambda: self._switch("r")),
            "1074": Command(self._switch, "(?:55[aA]{2}([rs]))?", recent=True),
        }

    def reset(self) -> None:
        self.running = True
        self._lines.clear()

    def smartread(self, tag: Tag, antenna: int, rssi: int) -> bool:
        """Makes a tag's record, for the FIFO or the line."""
        if self.line is None or not self.running:
            return False
        reversed_id = tag.id[::-1].hex().upper()
        record = self.line.format(id=tag.hex, reversed_id=reversed_id, antenna=antenna, rssi=rssi)
        if self._reader.interface[settings.FIFO_MODE] == settings.FIFO_BY_REQUEST:
            return self._reader.fifo.add(record)
        if len(self._lines) >= MAX_WAITING_LINES:
            return False
        self._lines.append(record)
        return True

    async def run(self) -> None:
        reader = self._reader
        try:
            while True:
                await asyncio.sleep(CYCLE_S)
                if reader.faults.silent:
                    continue
                if reader.mode == "notification":
                    await self._dial()
                with reader.lock:
                    if self.running and (host := self._host()):
                        self._cycle(host)
        finally:
            if self._dialled:
                self._dialled.abort()

    def _buffered(self, line: str | None) -> str:
        return "".join(self.autoexec[int(line or "0", 16) :][:1])

    def _switch(self, mode: str | None) -> str:
        self.running = mode != "s"
        return ""

    def _host(self) -> Conversation | None:
        for each in self._reader.conversations:
            chosen = self._reader.mode != "notification" or each.link is self._dialled
            if chosen and not each.link.closed and each.link.backlog_bytes < WINDOW_BYTES:
                return each
        return None

    def _cycle(self, host: Conversation) -> None:
        # A reader cannot run ahead of its line.
        for request in () if host.link.backlog_bytes else self.autoexec:
            if not host.busy:
                host.execute(request, asked=False)
        while self._lines:
            host.link.send(self._lines.popleft().encode("latin-1"), "line", self._reader.faults)

    async def _dial(self) -> None:
        interface, link = self._reader.interface, self._dialled
        with self._reader.lock:
            wanted = interface[settings.KEEP_UP] or self._lines or len(self._reader.air)
        if link and not link.closed:
            if not (wanted or link.backlog_bytes):
                link.close()
            return
        address = interface[settings.HOST_HIGH] << 16 | interface[settings.HOST_LOW]
        if not (wanted and address):
            return
        try:
            async with asyncio.timeout(DIAL_TIMEOUT_S):
                await asyncio.get_running_loop().create_connection(
                    self._new_link,
                    str(IPv4Address(address)),
                    interface[settings.HOST_PORT],
                    local_addr=(self.source, 0) if self.source else None,
                )
        except OSError:
            await asyncio.sleep(REDIAL_S)
        else:
            self.connections += 1

    def _new_link(self) -> Link:
        self._dialled = link = Link()
        link.attach(self._reader, self._reader.listen(link))
        return link
