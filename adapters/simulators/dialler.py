"""The connection that a reader opens to its host in notification mode, whatever its make."""

import asyncio
from collections.abc import Callable
from ipaddress import IPv4Address

from adapters.simulators.link import Link, Listener, SimulatedReader

REDIAL_S = 0.2
DIAL_TIMEOUT_S = 5.0


class Dialler:
    """`source` is the address that the reader calls from."""

    def __init__(self, reader: SimulatedReader, source: str | None) -> None:
        self.source = source
        self.connections = 0
        self.link: Link | None = None  # The latest, which may have closed.
        self._caller = reader

    async def dial(self, address: int, port: int, listen: Callable[[Link], Listener]) -> bool:
        """Tries once. A failure returns only when it is time for the next try."""

        def new_link() -> Link:
            self.link = link = Link()
            link.attach(self._caller, listen(link))
            return link

        try:
            async with asyncio.timeout(DIAL_TIMEOUT_S):
                await asyncio.get_running_loop().create_connection(
                    new_link,
                    str(IPv4Address(address)),
                    port,
                    local_addr=(self.source, 0) if self.source else None,
                )
        except OSError:
            await asyncio.sleep(REDIAL_S)
            return False
        self.connections += 1
        return True

    def abort(self) -> None:
        if self.link:
            self.link.abort()
