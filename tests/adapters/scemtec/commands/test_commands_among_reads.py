"""Commands neither cost reads nor make any."""

import asyncio
from contextlib import suppress

import pytest

from adapters import Input, Loss
from adapters.common.tasks import stop
from adapters.interface.commands.declaration import CommandError
from adapters.interface.reports import Undecodable
from adapters.scemtec.protocol.frames import Frame, FrameParser, Kind
from adapters.simulators.scemtec.settings import DELAYED_ACK
from adapters.simulators.tags import iso15693
from tests.adapters.recording import until

HEARTBEAT = ["200A"]
NO_HF_RESET = {0x0E: 0, 0x0F: 0}


async def test_every_mode_takes_commands_and_goes_on_reading(start, way):
    resting, passing = iso15693(1), [iso15693(serial) for serial in range(100, 110)]
    desk = await start(resting, **way)
    assert await desk("inventory") == {"tags": [{"id": resting.hex, "protocol": "iso15693"}]}
    for tag in passing:
        desk.reader.present(tag)
        await desk("write_blocks", resting, data=tag.id)
    await desk("set_output", output="relay1", duration_ms=1)
    await until(lambda: passing[-1].hex in desk.sink.tag_ids and not desk.reader.outputs.relays)
    assert resting.memory == passing[-1].id
    others = [each for each in desk.sink.tag_ids if each != resting.hex]
    assert sorted(others) == [tag.hex for tag in passing]
    assert not desk.sink.of(Undecodable)
    assert not desk.sink.faults


@pytest.mark.parametrize("smartread", [False, True])
async def test_a_long_reply_is_no_read(start, smartread):
    tags = [iso15693(serial) for serial in range(30)]
    desk = await start(*tags, mode="scan", smartread=smartread, autoexec=HEARTBEAT)
    await until(lambda: len(desk.sink.reads) == 30 * smartread)
    assert len((await desk("inventory"))["tags"]) == 30
    assert (desk.sink.reads_offered, desk.sink.faults) == (30 * smartread, {})


async def test_a_late_reply_is_no_read(start):
    options = {"autoexec": ["2004"], "system": {DELAYED_ACK: 1}, "keys": {"timeout_s": 0.2}}
    desk = await start(iso15693(1), mode="scan", **options)
    desk.reader.faults.delay_next("6C24", 0.3)
    with suppress(CommandError):
        await desk("raw", function="6C24", data="s")
    desk.reader.input_active = True  # Its news queues behind the late reply.
    await until(lambda: Input("in1", True) in desk.sink.reports)
    assert (desk.reader.counts["6C24"], desk.sink.reads_offered) == (1, 0)


def test_a_claimed_reply_is_never_taken_for_lines_of_text():
    parser, reply = FrameParser({"1002"}), Frame("107C", "1111\r\n2222\r\n", Kind.REPLY)
    parser.claimed = "107C"
    damaged = reply.encode().replace(b"2222", b"2223")[:-1]
    found = parser.feed(b"AAAA\r\n" + reply.encode() + damaged + b"\n")
    assert (found, parser.errors) == ([b"AAAA\r\n", reply, b"\n"], 1)


@pytest.mark.parametrize("listed", [True, False])
async def test_a_command_keeps_clear_of_the_functions_that_autoexec_runs(start, listed):
    tag, other = iso15693(1, b"mine"), iso15693(2, b"else")
    autoexec = ["6C24s", f"4C2000na{other.id[::-1].hex().upper()}"]
    desk = await start(tag, other, mode="scan", autoexec=autoexec)
    if not listed:
        desk.reader.refuse("1020")
    assert (await desk("read_blocks", tag))["data"] == b"mine".hex().upper()
    assert len((await desk("inventory"))["tags"]) == 2
    assert "AutoExec runs function 6C24" in await desk.fails("raw", function="6C24", data="s")
    assert not desk.reader.counts["6C24"] + desk.reader.counts["4C20"]


async def test_no_command_makes_a_resting_tag_seem_to_leave(start):
    tag, far = iso15693(1), iso15693(2)
    desk = await start(tag, antennas=4, iso15693=NO_HF_RESET, keys={"forget_after_s": 0})
    desk.reader.place(far, antenna=3)
    for name, arguments in [
        ("quiet", {"tag": tag}),
        ("raw", {"function": "6C18", "data": tag.id[::-1].hex()}),
        ("select", {"tag": tag}),
        ("rf_reset", {}),
        ("rf_off", {}),
        ("rf_on", {}),
        ("set_antenna", {"antenna": 3}),
        ("read_blocks", {"tag": far}),
        ("reset", {}),
    ]:
        await desk(name, **arguments)
        await desk.rounds(5)
        assert desk.sink.checkpoint, name
        assert ("rf_off" in desk.sink.unready) == (name == "rf_off")
        assert name != "rf_off" or not desk.reader.air.carrier
    assert desk.sink.tag_ids == [tag.hex]


async def test_no_command_comes_between_a_peek_and_its_read_off(start):
    desk = await start(mode="buffered", system={DELAYED_ACK: 1}, keys={"timeout_s": 0.2})
    reader, requests, handle = desk.reader, [], desk.reader.handle

    def note(function, parameters):
        if function == "107A" and "lost" not in requests:
            requests.append("lost")
            return None
        requests.append("peek" if function == "107C" and len(reader.fifo) else function)
        return handle(function, parameters)

    async def flood():
        while True:
            with suppress(CommandError):
                await desk("rf_reset")
            await asyncio.sleep(0)

    reader.handle = note
    floods = [asyncio.create_task(flood()) for _ in range(4)]
    tags = [iso15693(serial) for serial in range(100)]
    for tag in tags:
        reader.present(tag)
    await until(lambda: not len(reader.fifo) and requests.count("F001") > 5)
    await stop(*floods)
    steps = " ".join(each for each in requests if each in ("peek", "107A", "F001"))
    assert "peek F001" not in steps
    assert set(desk.sink.tag_ids) == {tag.hex for tag in tags}


@pytest.mark.parametrize("name", ["wipe_buffer", "reset"])
async def test_what_a_command_destroys_in_the_fifo_is_announced_first(start, name):
    desk = await start(mode="buffered", keys={"poll_ms": 60_000})
    reader, sink = desk.reader, desk.sink
    sink.disk.clear()
    reader.fifo.add("4444\r\n5555\r\n")
    command = asyncio.create_task(desk(name))
    await until(lambda: reader.counts["1079"] and reader.counts["107C"] > 1)
    assert len(reader.fifo) == 12
    sink.disk.set()
    await command
    assert (sink.of(Loss), len(reader.fifo)) == ([Loss("buffer_wiped", 2)], 0)


async def test_a_wipe_that_cannot_be_announced_is_not_done(start):
    desk = await start(mode="buffered", keys={"poll_ms": 60_000})
    desk.sink.room = False
    desk.reader.fifo.add("1111\r\n")
    assert "no room" in await desk.fails("wipe_buffer")
    assert await desk("buffer_info") == {"bytes": 6, "capacity": 32_768}
