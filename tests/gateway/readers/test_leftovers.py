import asyncio

from adapters import Alarm, Input
from gateway.readers.supervisor import Supervisor

ACTIVE = [Alarm("noise", True), Input("in1", True)]


def levels(bench):
    return [(e["name"], e["active"], e.get("forced", False)) for e in bench.events if "name" in e]


async def remove(bench):
    async with asyncio.TaskGroup() as tasks:
        await Supervisor("pi", bench.journal, print).apply({}, tasks)


async def test_levels_outlast_a_restart_and_end_with_the_readers_model(running):
    async with running() as b:
        await b.sink.store(ACTIVE)
    async with running() as b:
        await b.sink.store(ACTIVE)
        assert levels(b) == []
    async with running(model="scemtec") as b:
        await b.sink.store([Input("in1", True)])
        assert levels(b) == [("noise", False, True), ("in1", False, True), ("in1", True, False)]


async def test_a_removed_readers_levels_end_once_there_is_room(running):
    async with running() as b:
        await b.sink.store(ACTIVE)
        b.journal.set_cap(1)
        removing = asyncio.create_task(remove(b))
        while not b.journal.trouble.text:
            assert not removing.done()
            await asyncio.sleep(0.01)
        b.journal.set_cap(64 << 20)
        await removing
        await remove(b)
        assert levels(b)[2:] == [("noise", False, True), ("in1", False, True)]
        assert b.journal.state("gate") == {}
