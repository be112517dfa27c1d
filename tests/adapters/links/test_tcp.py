"""Connections that we open, and those that readers make to our listener."""

import asyncio
import socket
from contextlib import closing

import pytest

from adapters import ReaderSettings
from adapters.interface.errors import LinkClosedError, LinkError
from adapters.links import line as line_module
from adapters.links.addresses import Endpoint
from adapters.links.link import MAX_UNREAD_BYTES
from adapters.links.pool import Links
from adapters.links.tcp import connect
from tests.adapters.recording import until
from tests.support.ports import HOST, free_port, is_listening


@pytest.fixture
def endpoint():
    return Endpoint(HOST, free_port())


@pytest.fixture
def server(cleanup, endpoint):
    return cleanup.enter_context(socket.create_server((HOST, endpoint.port)))


@pytest.fixture
def dial(cleanup, endpoint):
    return lambda source=HOST: cleanup.enter_context(
        socket.create_connection((HOST, endpoint.port), source_address=(source, 0))
    )


def settings(**keys):
    return ReaderSettings(model="any", mode="any", **keys)


def no_stranger():
    pytest.fail("a reader was taken for a stranger")


async def test_what_came_before_the_close_can_still_be_read(server, endpoint):
    link = await connect(endpoint)
    with server.accept()[0] as peer:
        assert await link.read(0.01) == b""
        link.write(b"request")
        assert peer.recv(7) == b"request"
        peer.sendall(b"reply")
    await until(lambda: link.failure)
    assert await link.read(30) == b"reply"
    with pytest.raises(LinkClosedError, match="is another program connected"):
        await link.read(30)
    with pytest.raises(LinkClosedError):
        link.write(b"more")


async def test_a_refused_connection_names_address_and_cause(endpoint):
    with pytest.raises(LinkError, match=f"cannot connect to {endpoint}: connection refused"):
        await connect(endpoint)


async def test_a_flood_is_held_back_and_none_of_it_lost(server, endpoint):
    flood = bytes(range(256)) * (MAX_UNREAD_BYTES // 16)
    with closing(await connect(endpoint)) as link, server.accept()[0] as peer:
        peer.setblocking(False)
        sending = asyncio.create_task(asyncio.get_running_loop().sock_sendall(peer, flood))
        pieces = []
        while sum(map(len, pieces)) < len(flood):
            await asyncio.sleep(0.01)  # A slow consumer.
            pieces.append(await link.read(30))
        await sending
    assert b"".join(pieces) == flood
    assert max(map(len, pieces)) <= 2 * MAX_UNREAD_BYTES


async def test_a_peer_that_takes_no_bytes_fails_the_link(server, endpoint):
    link = await connect(endpoint)
    for _ in range(1000):
        if not link.failure:
            link.write(bytes(65_536))
    assert "takes no more bytes" in str(link.failure)


async def test_a_shared_line_that_has_been_silent_is_opened_anew(server, endpoint, monkeypatch):
    links = Links()
    async with links.line(settings(port=endpoint)) as line:
        first = line.link
        monkeypatch.setattr(line_module, "MAX_SILENCE_S", 0)
        async with links.line(settings(port=endpoint)):
            assert first.failure
            assert line.link.failure is None


async def test_calls_go_by_source_and_the_rest_to_the_reader_without_one(endpoint, dial):
    links = Links()
    async with (
        links.caller(settings(listen=endpoint, source="127.0.0.2"), no_stranger) as named,
        links.caller(settings(listen=endpoint), no_stranger) as other,
    ):
        dial("127.0.0.3").sendall(b"other")
        dial("127.0.0.2").sendall(b"named")
        assert await (await named.accept(30)).read(30) == b"named"
        assert await (await other.accept(30)).read(30) == b"other"
    assert not is_listening(endpoint.port)


async def test_a_replaced_connection_is_closed_and_keeps_its_bytes(endpoint, dial):
    async with Links().caller(settings(listen=endpoint), no_stranger) as caller:
        dial().sendall(b"old")
        old = await caller.accept(30)
        await old.wait(30)
        dial()
        await until(lambda: old.failure)
        assert await old.read(30) == b"old"
        assert (await caller.accept(30)).failure is None


async def test_connections_beyond_the_limit_are_refused(endpoint, dial, monkeypatch):
    monkeypatch.setattr("adapters.links.listener.MAX_WAITING_CONNECTIONS", 3)
    async with Links().caller(settings(listen=endpoint), no_stranger) as caller:
        for _ in range(5):
            dial()
        await until(lambda: caller.refusing_since)
        links = caller.hang_up()
        assert len(links) == 3
        await until(lambda: all(link.failure for link in links))


async def test_a_port_that_is_taken_is_named(server, endpoint):
    with pytest.raises(LinkError, match=f"cannot listen on {endpoint}: address already in use"):
        async with Links().caller(settings(listen=endpoint), no_stranger):
            pass
