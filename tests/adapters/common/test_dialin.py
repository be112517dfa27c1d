"""A reader that calls once for each notification, and keeps no copy, while the disk stalls."""

import asyncio
import socket
from contextlib import suppress

import pytest

from adapters import Loss
from adapters.feig.protocol.frames import Frame
from adapters.links import listener
from tests.adapters.recording import RecordingSink, running, until
from tests.support.ports import HOST, free_port, is_listening

CALLS = 100


@pytest.mark.parametrize("limit", [None, "MAX_WAITING_CONNECTIONS", "MAX_WAITING_BYTES"])
async def test_calls_wait_for_the_disk_and_any_that_cannot_are_announced(monkeypatch, limit):
    if limit:
        monkeypatch.setattr(listener, limit, 10)
    port, sink = free_port(), RecordingSink()
    async with running(sink, model="feig-lr1002", mode="notification", listen=f"{HOST}:{port}"):
        await until(lambda: is_listening(port))
        sink.disk.clear()
        for n in range(CALLS):
            with socket.create_connection((HOST, port)) as call:
                call.sendall(Frame(0, 0x99, bytes([0, n])).encode())
                call.shutdown(socket.SHUT_WR)
                call.setblocking(False)
                with suppress(ConnectionError):
                    await asyncio.get_running_loop().sock_recv(call, 1)
        sink.disk.set()
        await until(lambda: len(sink.reports) == CALLS or sink.of(Loss))
    assert [loss.cause for loss in sink.of(Loss)] == ["calls_refused"] * bool(limit)
