"""Serves a WSGI application with waitress.

One thread does all the waiting for clients, so a slow one costs a socket and one reply's bytes.
"""

import asyncio
import logging
import socket
import threading
from typing import Any
from wsgiref.types import WSGIApplication

from waitress import wasyncore
from waitress.channel import HTTPChannel
from waitress.server import BaseWSGIServer, create_server

from adapters.interface.errors import reason
from adapters.links.addresses import Endpoint
from adapters.links.threads import in_thread
from gateway.logs import Trouble

MAX_CLIENTS = 100
MAX_REQUEST_BYTES = 16 << 10
IDLE_TIMEOUT_S = 30
RETRY_S = 1
SLOW_BIND_S = 5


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


async def run(
    application: WSGIApplication, endpoint: Endpoint, trouble: Trouble, tried: asyncio.Event
) -> None:
    """Serve as soon as the address can be had. Sets `tried` after the first attempt."""
    while not (listening := await _try_to_bind(endpoint, trouble)):
        tried.set()
        await asyncio.sleep(RETRY_S)
    tried.set()
    trouble.report(None)
    await in_thread(lambda: serve(application, listening))
    raise RuntimeError("the server has ended")


async def _try_to_bind(endpoint: Endpoint, trouble: Trouble) -> socket.socket | None:
    def tell(why: str) -> None:
        trouble.report(
            f"cannot serve HTTP on {endpoint}: {why}; reading goes on, and this is tried again. "
            "If it lasts, set another `http.listen`"
        )

    def tell_if_first() -> None:
        if not trouble.text:
            tell("the name server does not answer")

    slow = asyncio.get_running_loop().call_later(SLOW_BIND_S, tell_if_first)
    try:
        return await in_thread(lambda: bind(endpoint), socket.socket.close)
    except OSError as error:
        tell(reason(error))
        return None
    finally:
        slow.cancel()


def bind(endpoint: Endpoint) -> socket.socket:
    family = socket.AF_INET6 if ":" in endpoint.host else socket.AF_INET
    return socket.create_server((endpoint.host, endpoint.port), family=family)


def serve(application: WSGIApplication, listening: socket.socket) -> None:
    """Blocks for as long as the process lives. After a failure, the port is free again."""
    channels: dict[Any, Any] = {}
    server = create_server(
        application,
        map=channels,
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
    try:
        server.run()
    finally:
        wasyncore.close_all(channels, ignore_all=True)
        server.task_dispatcher.shutdown()
