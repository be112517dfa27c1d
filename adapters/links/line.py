"""A port that we open. Readers that name the same one share it as a bus."""

import asyncio
import time

from adapters.links.addresses import Endpoint, Port
from adapters.links.link import Link
from adapters.links.serial import LineSettings, open_serial
from adapters.links.tcp import connect

# A line on which nobody has answered for this long may be half-open, and is opened anew.
MAX_SILENCE_S = 15


class Line:
    def __init__(self, port: Port, settings: LineSettings) -> None:
        self.port = port
        self.users = 0
        # Held from a request until its reply. Waiters are served in order, so turns are fair.
        self.turn = asyncio.Lock()
        # Whether the line hands back what we send, as some RS-485 adapters do.
        self.echoes = False
        self.link: Link
        self._settings = settings
        self._opened = False

    async def open(self) -> None:
        async with self.turn:
            if self._opened:
                silent_s = time.monotonic() - self.link.last_byte_at
                if self.link.failure is None and silent_s < MAX_SILENCE_S:
                    return
                self.link.close()
            if isinstance(self.port, Endpoint):
                self.link = await connect(self.port)
            else:
                self.link = await open_serial(self.port.path, self._settings)
            self._opened = True

    def close(self) -> None:
        if self._opened:
            self.link.close()
