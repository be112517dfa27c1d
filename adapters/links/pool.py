"""The ports of one process. Each is opened for its first user and closed after its last."""

from collections import defaultdict
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from typing import Protocol

from adapters.links.addresses import Endpoint, LineSettings, Port
from adapters.links.errors import LinkError
from adapters.links.line import Line
from adapters.links.listener import Caller, Listener
from adapters.links.monitor import Monitor


class LinkSettings(Protocol):
    """The keys of a reader that say where it is."""

    @property
    def port(self) -> Port | None: ...
    @property
    def listen(self) -> Endpoint | None: ...
    @property
    def source(self) -> str | None: ...
    @property
    def baud(self) -> int: ...
    @property
    def parity(self) -> str: ...


class Links:
    def __init__(self) -> None:
        self._lines: dict[Port, Line] = {}
        self._listeners: dict[Endpoint, Listener] = {}
        self._monitors: dict[object, Monitor] = defaultdict(Monitor)

    def port_monitor(self, port: Port) -> Monitor:
        """It sees all readers on that port, whether or not it is open yet."""
        return self._monitors[port]

    def caller_monitor(self, listen: Endpoint, source: str | None) -> Monitor:
        return self._monitors[listen, source]

    @asynccontextmanager
    async def line(self, settings: LinkSettings) -> AsyncIterator[Line]:
        """The reader's `port`, open."""
        if (port := settings.port) is None:
            raise LinkError("the reader has no `port` in the configuration")
        line = self._lines.setdefault(
            port, Line(port, LineSettings(settings.baud, settings.parity), self.port_monitor(port))
        )
        line.users += 1
        line.shared |= line.users > 1
        try:
            await line.open()
            yield line
        finally:
            line.users -= 1
            if not line.users:
                self._lines.pop(port).close()

    @asynccontextmanager
    async def caller(
        self, settings: LinkSettings, on_stranger: Callable[[], None]
    ) -> AsyncIterator[Caller]:
        """The connections that come to the reader's `listen` address from its `source`."""
        if (endpoint := settings.listen) is None:
            raise LinkError("the reader has no `listen` in the configuration")
        listener = self._listeners.setdefault(endpoint, Listener(endpoint))
        monitor = self.caller_monitor(endpoint, settings.source)
        caller = listener.callers[settings.source] = Caller(on_stranger, monitor)
        try:
            on_port = [each for at, each in self._listeners.items() if at.port == endpoint.port]
            if any(":" not in each.endpoint.host for each in on_port):
                for each in on_port:
                    await each.leave_ipv4()
            await listener.open()
            yield caller
        finally:
            listener.callers.pop(settings.source).hang_up()
            if not listener.callers:
                self._listeners.pop(endpoint).close()
