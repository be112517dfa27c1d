"""A second program polls the buffer through the same serial device server."""

import pytest

from adapters import Input, Loss
from adapters.feig.protocol.frames import Frame
from adapters.simulators.feig.lr1002 import Lr1002
from tests.adapters.recording import until
from tests.support.readers import pass_tags


async def test_records_that_our_clear_takes_from_another_client_are_announced(bench):
    reader = Lr1002()
    sink = await bench.buffered(reader)
    await until(lambda: sink.of(Input))
    sink.disk.clear()
    ours = pass_tags(reader, 2)
    await until(lambda: sink.reads_offered)
    pass_tags(reader, 3)
    reader.read_buffer(255)  # As the other client's [0x22] does.
    sink.disk.set()
    [loss] = await until(lambda: sink.of(Loss))
    assert (sink.tag_ids, len(reader.buffer), loss.cause) == (ours, 0, "buffer_shared")
    assert loss.since < sink.reads[0].read_at + 0.1
    assert loss.until
    assert sink.unready == {"other_client"}


async def test_replies_that_we_did_not_ask_for_show_it_before_any_read(bench):
    reader = Lr1002()
    sink = await bench.buffered(reader)
    await until(lambda: sink.is_online)

    def overheard():
        for link in reader.links:
            link.send(Frame(0, 0x22, b"\x92").encode(), 0x22, reader.faults)
        return sink.unready

    assert await until(overheard) == {"other_client"}


@pytest.mark.parametrize("meanwhile", ["reads", "restart"])
async def test_a_sound_reader_is_not_blamed(bench, meanwhile):
    reader = Lr1002()
    reader.timer.set(3_600_000)
    sink = await bench.buffered(reader, serial=True)
    await until(lambda: sink.of(Input))
    sink.disk.clear()
    pass_tags(reader, 2)
    await until(lambda: sink.reads_offered)
    pass_tags(reader, 3)
    if meanwhile == "restart":
        reader.after_clear = reader.reboot
    sink.disk.set()
    await until(lambda: not len(reader.buffer))
    polls = reader.counts[0x22]
    await until(lambda: reader.counts[0x22] > polls + 2)
    assert (sink.problems, sink.of(Loss)) == ({}, [])
