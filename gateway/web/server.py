"""Serves a WSGI application with waitress."""

import socket
import threading
from wsgiref.types import WSGIApplication

from waitress.server import create_server

from adapters.links.addresses import Endpoint

MAX_CLIENTS = 100
MAX_REQUEST_BYTES = 16 << 10
IDLE_TIMEOUT_S = 30


def bind(endpoint: Endpoint) -> socket.socket:
    family = socket.AF_INET6 if ":" in endpoint.host else socket.AF_INET
    return socket.create_server((endpoint.host, endpoint.port), family=family)


def serve(application: WSGIApplication, listening: socket.socket) -> None:
    """For as long as the process lives."""
    server = create_server(
        application,
        sockets=[listening],
        threads=2,
        ident="rfid-gateway",
        connection_limit=MAX_CLIENTS,
        max_request_header_size=MAX_REQUEST_BYTES,
        max_request_body_size=MAX_REQUEST_BYTES,
        channel_timeout=IDLE_TIMEOUT_S,
        cleanup_interval=5,
        asyncore_use_poll=True,
        asyncore_loop_timeout=5,
        # A slow client's reply would otherwise go to a file, and wear the SD card.
        outbuf_overflow=64 << 20,
    )
    threading.Thread(target=server.run, name="http", daemon=True).start()
