"""Serves a WSGI application with waitress.

One thread does all the waiting for clients, so a slow one costs a socket and one reply's bytes.
"""

import logging
import socket
import threading
from typing import Any
from wsgiref.types import WSGIApplication

from waitress.channel import HTTPChannel
from waitress.server import BaseWSGIServer, create_server

from adapters.links.addresses import Endpoint

MAX_CLIENTS = 100
MAX_REQUEST_BYTES = 16 << 10
IDLE_TIMEOUT_S = 30


class _Client(HTTPChannel):
    # The stubs of waitress have these wrong, or not at all.
    server: Any
    requests: list[Any]
    requests_lock: threading.Lock

    def add_channel(self, map: Any = None) -> None:
        """At the limit the quietest client makes way, or stalled ones would shut out /healthz."""
        clients = self.server.active_channels.values()
        if len(clients) >= MAX_CLIENTS:
            min(clients, key=lambda client: client.last_activity).handle_close()
        super().add_channel(map)

    def service(self) -> None:
        """Who asks again without awaiting the reply gets one only; more would pile up unread."""
        with self.requests_lock:
            if len(self.requests) > 1:
                self.requests[0].headers["CONNECTION"] = "close"
        super().service()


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
        # Never reached, since there waitress would stop accepting.
        connection_limit=2 * MAX_CLIENTS,
        max_request_header_size=MAX_REQUEST_BYTES,
        max_request_body_size=MAX_REQUEST_BYTES,
        channel_timeout=IDLE_TIMEOUT_S,
        cleanup_interval=5,
        asyncore_use_poll=True,
        asyncore_loop_timeout=5,
        # None is believed, but the live page must see that a proxy is there.
        clear_untrusted_proxy_headers=False,
        # A phone that leaves the network is no fault.
        log_socket_errors=False,
        # A slow client's reply would otherwise go to a file, and wear the SD card.
        outbuf_overflow=64 << 20,
    )
    assert isinstance(server, BaseWSGIServer)
    server.channel_class = _Client
    # It warns whenever a browser asks for three files at once.
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    threading.Thread(target=server.run, name="http", daemon=True).start()
