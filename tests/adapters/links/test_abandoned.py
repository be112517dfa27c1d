"""A reload may cancel an adapter while a thread opens its port, which serves one client only."""

import asyncio
import gc
import socket
import threading

import pytest

from adapters.common.tasks import stop
from adapters.links import tcp
from adapters.links.addresses import Endpoint
from tests.support.ports import HOST


@pytest.mark.parametrize("late", [True, False], ids=["opens-later", "has-just-opened"])
async def test_a_connection_that_nobody_waits_for_is_closed(monkeypatch, cleanup, late):
    gc.disable()
    cleanup.callback(gc.enable)
    server = cleanup.enter_context(socket.create_server((HOST, 0)))
    server.settimeout(10)
    go_on, threads, create = threading.Event(), [], socket.create_connection

    def slowly(*arguments):
        threads.append(threading.current_thread())
        go_on.wait()
        return create(*arguments)

    monkeypatch.setattr(socket, "create_connection", slowly)
    connecting = asyncio.create_task(tcp.connect(Endpoint(*server.getsockname())))
    while not threads:
        await asyncio.sleep(0.001)
    if not late:
        go_on.set()
        threads[0].join()
    await stop(connecting)
    go_on.set()

    client = cleanup.enter_context(server.accept()[0])
    client.settimeout(10)
    assert await asyncio.to_thread(client.recv, 1) == b""
