"""Which of the running readers are on a port, however it is spelt."""

import os
import socket
from collections.abc import Mapping
from functools import cache

from adapters.links.addresses import Endpoint, Port, SerialPath, UsbDevice


def readers_on(port: Port, ports: Mapping[str, Port | None]) -> list[str]:
    """This blocks: it follows links, and may ask a name server."""
    addresses = cache(_addresses)

    def same(other: Port | None) -> bool:
        match port, other:
            case _ if other == port:
                return True
            case SerialPath(ours), SerialPath(theirs):
                return os.path.realpath(ours) == os.path.realpath(theirs)
            case UsbDevice(our_id), UsbDevice(their_id):
                return None in (our_id, their_id)
            case Endpoint(host, number), Endpoint(their_host, their_number):
                return number == their_number and bool(addresses(host) & addresses(their_host))
        return False

    return [name for name, other in ports.items() if same(other)]


def _addresses(host: str) -> set[object]:
    try:
        return {found[4][0] for found in socket.getaddrinfo(host, None)}
    except OSError:
        return set()
