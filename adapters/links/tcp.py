"""TCP connections, whichever side opened them."""

import asyncio
import socket
from collections.abc import Callable
from typing import cast

from adapters.links.addresses import Endpoint
from adapters.links.errors import LinkClosedError, LinkError, reason
from adapters.links.link import Link
from adapters.links.threads import in_thread

CONNECT_TIMEOUT_S = 5
MAX_UNSENT_BYTES = 64 * 1024

# The system finds a half-open connection within 25 s, also where we only listen.
_LIVENESS = {"TCP_KEEPIDLE": 10, "TCP_KEEPINTVL": 5, "TCP_KEEPCNT": 3, "TCP_USER_TIMEOUT": 25_000}


class TcpLink(Link, asyncio.Protocol):
    def __init__(self, name: str, on_open: Callable[["TcpLink"], None] | None = None) -> None:
        super().__init__(name)
        self.peer_ip = self.local_ip = ""
        self._on_open = on_open
        self._transport: asyncio.Transport

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        if not (peer := transport.get_extra_info("peername")):
            self.close()
            return
        self.peer_ip, self.local_ip = peer[0], transport.get_extra_info("sockname")[0]
        sock = transport.get_extra_info("socket")
        sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        for option, value in _LIVENESS.items():
            if hasattr(socket, option):
                sock.setsockopt(socket.IPPROTO_TCP, getattr(socket, option), value)
        if self._on_open:
            self._on_open(self)

    def data_received(self, data: bytes) -> None:
        self._received(data)

    def connection_lost(self, exc: Exception | None) -> None:
        if isinstance(exc, OSError):
            self._fail(LinkError(f"lost the connection to {self.name}: {reason(exc)}"))
        else:
            self._fail(
                LinkClosedError(
                    f"{self.name} closed the connection; is another program connected to it?"
                )
            )

    def _send(self, data: bytes) -> None:
        if self._transport.get_write_buffer_size() > MAX_UNSENT_BYTES:
            self._fail(LinkError(f"{self.name} takes no more bytes"))
        else:
            self._transport.write(data)

    def _set_receiving(self, receiving: bool) -> None:
        if receiving:
            self._transport.resume_reading()
        else:
            self._transport.pause_reading()

    def _release(self) -> None:
        self._transport.abort()


async def connect(endpoint: Endpoint) -> TcpLink:
    address = (endpoint.host, endpoint.port)
    try:
        sock = await in_thread(
            lambda: socket.create_connection(address, CONNECT_TIMEOUT_S), socket.socket.close
        )
        _, link = await asyncio.get_running_loop().create_connection(
            lambda: TcpLink(str(endpoint)), sock=sock
        )
    except OSError as error:
        raise LinkError(
            f"cannot connect to {endpoint}: {reason(error)}; "
            "check the reader's power, cable and address"
        ) from None
    return link
