"""A listening port that readers dial. Frames carry no identity, so the source address is it."""

import asyncio
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress

from adapters.links.addresses import Endpoint, parse_ip
from adapters.links.errors import LinkError, LinkReplacedError, reason
from adapters.links.link import Link
from adapters.links.monitor import Monitor
from adapters.links.tcp import TcpLink

# Some readers call once for each read, and their calls pile up while a commit is slow.
MAX_WAITING_CONNECTIONS = 1000
MAX_WAITING_BYTES = 1 << 20


class Caller:
    """One reader's connections, in the order that it made them."""

    def __init__(self, on_stranger: Callable[[], None], monitor: Monitor | None = None) -> None:
        self.on_stranger = on_stranger
        self._monitor = monitor
        # Since when calls have found no room. Whoever announces that loss resets it.
        self.refusing_since: float | None = None
        # The last address that called this port and is no reader's, and the times of such calls.
        self.stranger = ""
        self.strangers_at: deque[float] = deque(maxlen=3)
        self._waiting: deque[Link] = deque()
        self._called = asyncio.Event()
        self._latest: Link | None = None

    @property
    def waiting(self) -> bool:
        """Whether the reader has made a connection that is not yet accepted."""
        return bool(self._waiting)

    async def accept(self, timeout_s: float) -> Link | None:
        if not self._waiting:
            self._called.clear()
            try:
                async with asyncio.timeout(timeout_s):
                    await self._called.wait()
            except TimeoutError:
                return None
        return self._waiting.popleft()

    def add(self, link: Link) -> None:
        """A new connection ends the old one, whose bytes can still be read."""
        if self._monitor:
            link.show_to(self._monitor)
        waiting_bytes = sum(each.unread_bytes for each in self._waiting)
        if len(self._waiting) >= MAX_WAITING_CONNECTIONS or waiting_bytes >= MAX_WAITING_BYTES:
            link.close()
            self.refusing_since = self.refusing_since or time.monotonic()
            return
        if self._latest:
            # A moment's grace, since bytes sent just before may not have been taken in yet.
            asyncio.get_running_loop().call_later(0.01, self._latest.close, LinkReplacedError)
        self._latest = link
        self._waiting.append(link)
        self._called.set()

    def hang_up(self) -> list[Link]:
        """Close all connections, and return those that were never accepted."""
        if self._latest:
            self._latest.close()
        unaccepted = list(self._waiting)
        self._waiting.clear()
        return unaccepted


class Listener:
    def __init__(self, endpoint: Endpoint) -> None:
        self.endpoint = endpoint
        # By source address. None stands for a reader that may call from anywhere.
        self.callers: dict[str | None, Caller] = {}
        self._server: asyncio.Server | None = None
        self._opening = asyncio.Lock()
        # Most readers have only IPv4, and whoever writes [::] means them too.
        self._wants_ipv4 = endpoint.host == "::"
        self._ipv4: asyncio.Server | None = None

    async def open(self) -> None:
        async with self._opening:
            if self._server:
                return
            try:
                self._server = await self._serve(self.endpoint.host)
            except OSError as error:
                raise LinkError(f"cannot listen on {self.endpoint}: {reason(error)}") from None
            if self._wants_ipv4:
                with suppress(OSError):
                    self._ipv4 = await self._serve("0.0.0.0")

    async def leave_ipv4(self) -> None:
        """To a listener that names an IPv4 address with this port."""
        async with self._opening:
            self._wants_ipv4 = False
            if self._ipv4:
                self._ipv4.close()

    def close(self) -> None:
        for server in filter(None, (self._server, self._ipv4)):
            server.close()

    async def _serve(self, host: str) -> asyncio.Server:
        return await asyncio.get_running_loop().create_server(
            lambda: TcpLink("", self._route), host, self.endpoint.port, backlog=512
        )

    def _route(self, link: TcpLink) -> None:
        link.name = parse_ip(link.peer_ip)
        if caller := self.callers.get(link.name) or self.callers.get(None):
            caller.add(link)
            return
        link.close()
        for caller in self.callers.values():
            caller.stranger = link.name
            caller.strangers_at.append(time.monotonic())
        # One stranger is one count, so it goes to one of the readers that share this port.
        if first := next(iter(self.callers.values()), None):
            first.on_stranger()
