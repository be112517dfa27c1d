"""A bad network between a client and a loopback server."""

import socket
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

from tests.support.ports import HOST, free_port


@dataclass
class Direction:
    """What happens to the bytes that go one way. Each switch may be turned at any time."""

    stalled: bool = False  # Bytes wait until this is turned off.
    delay_s: float = 0.0  # For each piece that is received.
    corrupt: int = 0  # So many of the next pieces get a wrong last bit.
    drop: int = 0  # So many of the next pieces vanish.
    cut_at: Callable = lambda _piece: False  # The connection ends in place of such a piece.
    received_bytes: int = 0


class Proxy:
    """Clients connect to `port`. `up` leads to the server, and `down` back."""

    def __init__(self, server_port, *, source=HOST):
        self.port = free_port()
        self.up = Direction()
        self.down = Direction()
        self.connections = 0
        self._server = (HOST, server_port)
        self._source = (source, 0)
        self._sockets = []
        self._abandoned = set()

    def __enter__(self):
        self._listener = socket.create_server((HOST, self.port))
        self._acceptor = _thread(self._accept)
        return self

    def __exit__(self, *_):
        _shut(self._listener)
        self._acceptor.join()
        self.cut()
        self.up.stalled = self.down.stalled = False
        for end in [self._listener, *self._sockets]:
            end.close()

    def cut(self):
        """Ends the present connections. Bytes on their way are lost."""
        _shut(*self._sockets)

    def abandon(self):
        """Leaves the present connections half open: they carry nothing more, not even their end."""
        self._abandoned.update(self._sockets)

    def _accept(self):
        with suppress(OSError):
            while True:
                self._join(self._listener.accept()[0])

    def _join(self, client):
        try:
            server = socket.create_connection(self._server, source_address=self._source)
        except OSError:
            client.close()
            return
        self._sockets += [client, server]
        self.connections += 1
        _thread(self._carry, client, server, self.up)
        _thread(self._carry, server, client, self.down)

    def _carry(self, origin, destination, direction):
        with suppress(OSError):
            destination.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
            while (data := origin.recv(65_536)) and not direction.cut_at(data):
                direction.received_bytes += len(data)
                time.sleep(direction.delay_s)
                while direction.stalled:
                    time.sleep(0.005)
                if direction.corrupt:
                    direction.corrupt -= 1
                    data = data[:-1] + bytes([data[-1] ^ 1])
                if direction.drop:
                    direction.drop -= 1
                elif origin not in self._abandoned:
                    destination.sendall(data)
        if origin not in self._abandoned:
            _shut(origin, destination)


def _thread(function, *arguments):
    thread = threading.Thread(target=function, args=arguments, daemon=True)
    thread.start()
    return thread


def _shut(*ends):
    for end in ends:
        with suppress(OSError):
            end.shutdown(socket.SHUT_RDWR)
