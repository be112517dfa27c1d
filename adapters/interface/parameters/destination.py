"""Where a reader in notification mode is to send: `listen`, as the reader must dial it."""

from ipaddress import IPv4Address

from adapters.interface.errors import LinkError
from adapters.links.addresses import Endpoint
from adapters.links.link import Link
from adapters.links.tcp import TcpLink

_WILDCARDS = ("0.0.0.0", "::")


def parse_destination(text: str, listen: Endpoint) -> Endpoint:
    """ADDRESS or ADDRESS:PORT. Raises ValueError."""
    host, colon, port = (
        part.strip() for part in text.lower().removeprefix("tcp://").partition(":")
    )
    if not _dialable(host) or (colon and not (port.isdecimal() and 0 < int(port[:6]) < 65536)):
        raise ValueError("must be the gateway's IPv4 address, or ADDRESS:PORT")
    return Endpoint(host, int(port) if colon else listen.port)


def find_destination(listen: Endpoint, link: Link) -> Endpoint:
    """Behind a wildcard stands the address from which we reach the reader."""
    host = listen.host
    if isinstance(link, TcpLink):
        host = link.local_ip if host in _WILDCARDS else host
        if _is_loopback(host) and not _is_loopback(link.peer_ip):
            raise LinkError(f'the reader cannot reach {listen}; listen on "0.0.0.0:{listen.port}"')
    if not _dialable(host):
        raise LinkError(
            f"neither `listen` nor the link to {link.name} tells the gateway's IPv4 address; "
            "name it with --destination"
        )
    return Endpoint(host, listen.port)


def _dialable(host: str) -> bool:
    try:
        address = IPv4Address(host)
    except ValueError:
        return False
    return not (address.is_unspecified or address.is_multicast or address.is_reserved)


def _is_loopback(host: str) -> bool:
    return host.startswith("127.") or host == "::1"
