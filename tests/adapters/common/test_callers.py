"""Calls that come from elsewhere than expected, or not at all."""

import socket

import pytest

from adapters.feig.modes import warnings
from adapters.links.addresses import Endpoint
from adapters.simulators.feig.lr1002 import Lr1002
from adapters.simulators.wire import TcpWire
from tests.adapters.feig.wire_bytes import reads
from tests.adapters.recording import Links, RecordingSink, running, until
from tests.support.ports import HOST, free_port, is_listening
from tests.support.readers import pass_tags

FEIG = {"model": "feig-lr1002", "mode": "notification"}
SCEMTEC = {"model": "scemtec", "mode": "notification", "output": "smartread"}


def has_ipv6():
    try:
        socket.create_server(("::1", 0), family=socket.AF_INET6).close()
    except OSError:
        return False
    return True


def call(port, source, data=b""):
    with socket.create_connection((HOST, port), source_address=(source, 0)) as connection:
        connection.sendall(data)


@pytest.mark.parametrize("keys", [FEIG, SCEMTEC], ids=["FEIG", "Scemtec"])
async def test_the_status_names_a_refused_address_until_the_reader_calls(keys):
    port = free_port()
    async with running(
        RecordingSink(), listen=f"{HOST}:{port}", source="127.0.0.3", **keys
    ) as sink:
        await until(lambda: is_listening(port))
        call(port, "127.0.0.2")
        await until(
            lambda: "a call from 127.0.0.2 was refused" in sink.problems.get("stranger", "")
        )
        assert sink.unready == {"stranger"}
        call(port, "127.0.0.3", reads(1).encode())
        await until(lambda: "stranger" not in sink.problems)


async def test_two_addresses_under_one_name_are_named():
    port = free_port()
    async with running(RecordingSink(), listen=f"{HOST}:{port}", **FEIG) as sink:
        await until(lambda: is_listening(port))
        for serial in range(1, 10):
            call(port, f"127.0.0.{2 + serial % 2}", reads(serial).encode())
            await until(lambda: len(sink.reads) == serial)  # noqa: B023
        await until(lambda: "127.0.0.2 and 127.0.0.3" in sink.problems.get("callers", ""))


@pytest.mark.skipif(not has_ipv6(), reason="this machine has no IPv6")
@pytest.mark.parametrize("neighbour", [False, True], ids=["alone", "beside an IPv4 listener"])
async def test_the_ipv6_wildcard_takes_ipv4_calls_too(neighbour):
    port, links = free_port(), Links()
    async with running(RecordingSink(), links=links, listen=f"[::]:{port}", **FEIG) as sink:
        await until(lambda: is_listening(port))
        if not neighbour:
            call(port, "127.0.0.2", reads(1).encode())
            assert await until(lambda: sink.reads)
            return
        async with running(RecordingSink(), links=links, listen=f"{HOST}:{port}", **FEIG) as other:
            await until(
                lambda: getattr(links._listeners.get(Endpoint(HOST, port)), "_server", None)
            )
            call(port, "127.0.0.2", reads(1).encode())
            assert await until(lambda: other.reads)


@pytest.mark.parametrize("cause", ["no address to send to", "holds reads"])
async def test_a_reader_that_answers_and_cannot_call_is_not_ready(monkeypatch, cause):
    monkeypatch.setattr(warnings, "UNSENT_S", 0)
    elsewhere = {"destination": (HOST, free_port())} if cause == "holds reads" else {}
    reader = Lr1002("notification", **elsewhere)
    pass_tags(reader, len(elsewhere))
    keys = FEIG | {"listen": f"{HOST}:{free_port()}"}
    async with TcpWire(reader) as wire, running(RecordingSink(), port=wire.url, **keys) as sink:
        await until(lambda: "unsent" in sink.unready)
        assert cause in sink.problems["unsent"]
