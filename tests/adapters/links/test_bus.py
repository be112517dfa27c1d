"""Several readers on one RS-485 line."""

from contextlib import AsyncExitStack, asynccontextmanager

import pytest

from adapters.links.addresses import LineSettings
from adapters.links.line import Line
from adapters.links.pool import Links
from adapters.simulators.feig.cpr import Cpr
from adapters.simulators.feig.lr1002 import Lr1002
from adapters.simulators.tags import iso15693
from adapters.simulators.wire import PtyWire, TcpWire
from tests.adapters.recording import RecordingSink, running, until

FORTY_SECONDS = 40  # Longer than a test waits: a reader that held the bus so long would fail it.


@asynccontextmanager
async def served(wire, **keys):
    """A sink for each reader on the wire."""
    links = Links()
    async with wire, AsyncExitStack() as stack:
        yield [
            await stack.enter_async_context(
                running(
                    RecordingSink(),
                    links=links,
                    model="feig-cpr" if isinstance(reader, Cpr) else "feig-lr1002",
                    mode=reader.mode,
                    port=wire.url,
                    parity="none",
                    address=reader.address,
                    **keys,
                )
            )
            for reader in wire.readers
        ]


@pytest.mark.parametrize("echo", [False, True], ids=["plain", "echoing"])
@pytest.mark.parametrize("server", [False, True], ids=["serial", "device-server"])
async def test_each_reader_gets_its_own_reads_and_its_quiet(tmp_path, echo, server):
    readers = [Lr1002(address=1), Lr1002("host", address=2), Cpr("host", address=3)]
    readers[0].faults.echo = echo
    wire = TcpWire(*readers) if server else PtyWire(*readers, path=tmp_path / "bus")
    async with served(wire, poll_ms=1) as sinks:
        await until(lambda: all(sink.is_online for sink in sinks))
        # On a loaded machine a roll call may time out, and its late reply meet the next request.
        hurried = [reader.hurried for reader in readers]
        tags = [[iso15693(10 * n + each) for each in range(3)] for n in range(3)]
        for reader, its_tags in zip(readers, tags, strict=True):
            for tag in its_tags:
                reader.present(tag)
        await until(lambda: all(len(sink.reads) >= 3 for sink in sinks))
        assert [reader.hurried for reader in readers] == hurried
    assert [sorted(sink.tag_ids) for sink in sinks] == [[t.hex for t in each] for each in tags]


async def test_a_busy_reader_leaves_the_others_their_turns(tmp_path):
    busy, quiet = Lr1002(address=1, buffer_size=2000, tx_buffer_bytes=64), Lr1002(address=2)
    busy.fill([iso15693(n) for n in range(2000)])
    async with served(PtyWire(busy, quiet, path=tmp_path / "bus")) as (first, second):
        await until(lambda: first.reads)
        quiet.present(iso15693(1))
        await until(lambda: second.reads)
        assert len(busy.buffer) > 1000


async def test_a_dead_reader_neither_stalls_nor_unseats_the_others(tmp_path):
    dead, alive = Lr1002(address=1), Lr1002(address=2)
    dead.faults.silent = True
    wire = PtyWire(alive, dead, path=tmp_path / "bus")
    async with served(wire, timeout_s=FORTY_SECONDS) as (of_alive, of_dead):
        await until(lambda: len(of_dead.absences) >= 2 and of_alive.is_online)
        of_alive.absences.clear()
        alive.present(iso15693(1))
        await until(lambda: of_alive.reads)
        dead.faults.silent = False
        dead.present(iso15693(2))
        await until(lambda: of_dead.reads)
    assert not of_alive.absences


def test_a_reader_alone_on_its_line_gets_its_full_time():
    line = Line(None, LineSettings(9600, "none"))
    assert line.patience_s(2, in_step=False) == 2
