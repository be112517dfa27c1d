"""Scan and notification mode: what is lost is announced, and what keeps reads away is told."""

import asyncio
import socket
import struct
from contextlib import closing

import pytest

from adapters.interface.reports import Alarm
from adapters.scemtec.protocol.frames import Frame, Kind
from adapters.simulators.scemtec.frames import SYN, encode
from adapters.simulators.scemtec.settings import FIFO_BY_REQUEST, FIFO_MODE, KEEP_UP, SWR_ERROR
from adapters.simulators.tags import iso15693
from tests.adapters.recording import RecordingSink, running, until
from tests.adapters.scemtec.modes.test_host_faults import unready
from tests.adapters.scemtec.modes.test_output import QUICK, all_arrive, start
from tests.support.ports import HOST, free_port

OFTEN = {"health_interval_s": 0.1}
LINE = b"E004010000000001\r\n"
FRAME = Frame("6C21", "0001" + "01000000000104E0", Kind.REPLY).encode()
EMPTY = Frame("6C20", "000000", Kind.REPLY).encode()

both_modes = pytest.mark.parametrize("mode", ["scan", "notification"])


def send(reader, data):
    reader.conversations[-1].link.send(data, "line", reader.faults)


async def call(port):
    while True:
        try:
            return await asyncio.open_connection(HOST, port)
        except OSError:
            await asyncio.sleep(0.01)


@both_modes
@pytest.mark.parametrize("smartread", [False, True])
async def test_a_sound_reader_has_no_problem_and_no_loss(serve, hasty, mode, smartread):
    autoexec = ["6C20s", "6C220000"]
    reader, sink = await start(serve, mode, OFTEN, smartread=smartread, autoexec=autoexec)
    await until(lambda: reader.counts["2004"] > 2)
    await all_arrive(reader, sink, [1])
    assert (sink.problems, sink.gaps, sink.holds) == ({}, [], False)
    assert set(sink.lacking) == {"data", "rssi", "antenna"}


@both_modes
async def test_a_smartread_reader_that_never_answers_is_said_to_be_unwatched(serve, hasty, mode):
    keys = QUICK | {"id_length": 16, "read_blocks": 1}
    reader, sink = await start(serve, mode, keys, smartread=True, answers=False)
    await all_arrive(reader, sink, [1])
    assert "silence goes unnoticed" in await until(lambda: sink.problems.get("keepalive"))
    assert (set(sink.problems), sink.unready) == ({"keepalive", "read_blocks"}, set())
    reader.standalone.answers_in_smartread = True
    await until(lambda: "keepalive" not in sink.problems)


@pytest.mark.parametrize("keys", [{}, {"keepalive_s": 60}])
async def test_a_reader_calls_once_and_dies(keys):
    port = free_port()
    keys = keys | {"mode": "notification", "output": "smartread", "listen": f"{HOST}:{port}"}
    async with running(RecordingSink(), model="scemtec", **keys) as sink:
        _, outgoing = await call(port)
        with closing(outgoing):
            outgoing.write(LINE)
            outgoing.write_eof()
            await until(lambda: sink.reads and (sink.problems or "keepalive_s" in keys))
    assert ("keepalive" in sink.problems) == ("keepalive_s" not in keys)
    assert (sink.unready, sink.gaps) == (set(), [])


@pytest.mark.parametrize(
    ("end", "gaps"),
    [("reset", {"not_listening"}), ("replaced", {"not_listening"}), ("half", {"line_damaged"})],
)
@pytest.mark.parametrize("output", ["autoexec", "smartread"])
async def test_a_call_that_ends_badly_is_announced(output, end, gaps):
    port, record = free_port(), LINE if output == "smartread" else FRAME
    keys = {"mode": "notification", "output": output, "listen": f"{HOST}:{port}"}
    async with running(RecordingSink(), model="scemtec", timeout_s=0.1, **keys) as sink:
        _, outgoing = await call(port)
        with closing(outgoing):
            outgoing.write(record + record[:9] * (end == "half"))
            await until(lambda: sink.reads)
            if end == "reset":
                linger = socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0)
                outgoing.get_extra_info("socket").setsockopt(*linger)
                outgoing.close()
            elif end == "half":
                outgoing.write_eof()
            with closing((await call(port))[1] if end == "replaced" else outgoing):
                assert set(await until(lambda: sink.gaps)) == gaps


async def test_a_reader_that_said_it_stays_has_lost_a_connection_that_closes(serve, hasty):
    reader, sink = await start(serve, "notification", OFTEN, smartread=True)
    await until(lambda: reader.counts["2004"] > 1)
    reader.conversations[-1].link.close()
    await until(lambda: "not_listening" in sink.gaps)
    assert not sink.problems


async def test_hanging_up_after_each_packet_is_no_loss(serve):
    reader, sink = await start(serve, "notification", smartread=True, interface={KEEP_UP: 0})
    for serial in range(3):
        await all_arrive(reader, sink, [serial])
    assert not sink.gaps


@pytest.mark.parametrize(
    ("smartread", "data", "lost"),
    [
        (True, b"E0040100\xff0000001\r\n", True),
        (True, b"\xff\x00\r\n", False),
        (False, FRAME.replace(b"E0", b"E1"), True),
        (False, FRAME.replace(b"6C21", b"2C21"), True),
        (False, FRAME.replace(b"\x02", b"\x00"), True),
        (False, FRAME[:8], True),
        (False, EMPTY.replace(b"C", b"B"), False),
        (False, b"\xff\x02\x00", False),
    ],
)
async def test_damage_is_announced_if_it_may_have_held_a_read(serve, smartread, data, lost):
    reader, sink = await start(serve, "scan", smartread=smartread)
    await until(lambda: sink.watched_until)
    send(reader, data + (LINE if smartread else FRAME))
    await until(lambda: sink.reads)
    assert (sink.gaps, sink.problems) == (["line_damaged"] * lost, {})


@pytest.mark.parametrize("smartread", [False, True])
async def test_the_other_kind_of_output_is_not_ready(serve, hasty, smartread):
    keys = OFTEN | {"output": "autoexec" if smartread else "smartread"}
    reader, sink = await start(serve, "scan", keys, smartread=smartread)
    await until(lambda: sink.watched_until)
    await until(lambda: reader.present(iso15693(1)) and "records" in sink.unready)
    assert "output" in sink.problems["records"]
    assert "line_damaged" in sink.gaps


@both_modes
async def test_autoexec_replies_that_keep_carrying_an_error_are_not_ready(serve, hasty, mode):
    reader, sink = await start(serve, mode)
    reader.refuse("6C20", error="13")
    assert "tune the antenna" in await unready(sink, "inventory")
    reader.cut()
    reader.refuse()
    await until(lambda: not sink.problems)


@both_modes
async def test_an_empty_command_buffer_is_not_ready(serve, hasty, mode):
    reader, sink = await start(serve, mode, OFTEN, autoexec=())
    assert "command buffer" in await unready(sink, "output")
    reader.standalone.autoexec = ["6C24s"]
    await until(lambda: not sink.problems)


@pytest.mark.parametrize(
    ("name", "bad", "words"), [("swr", 9, "SWR"), ("temperature_c", 90, "too hot")]
)
async def test_a_blocked_field_under_smartread_is_not_ready(serve, name, bad, words):
    reader, sink = await start(serve, "scan", OFTEN, smartread=True)
    good = getattr(reader, name)
    setattr(reader, name, bad)
    assert words in await unready(sink, "field")
    setattr(reader, name, good)
    await until(lambda: not sink.problems)


async def test_a_function_that_needs_no_field_does_not_end_the_alarm_of_one_that_does(serve):
    reader, sink = await start(serve, "scan", autoexec=[])
    await until(lambda: reader.counts["200E"])
    for reads in range(2):
        send(reader, encode(SYN, "6C2014"))
        await until(lambda: sink.alarms)
        for count in (2 * reads, 2 * reads + 1):
            send(reader, FRAME)
            await until(lambda count=count: len(sink.reads) > count)
    send(reader, EMPTY)
    await until(lambda: not sink.alarms)
    assert [each.active for each in sink.of(Alarm) if each.name == "temperature"].count(True) == 1


async def test_a_late_read_does_not_hide_a_field_that_a_low_limit_blocks(serve):
    reader, sink = await start(serve, "scan", OFTEN, smartread=True, system={SWR_ERROR: 2000})
    reader.swr = 2.2
    await unready(sink, "field")
    send(reader, LINE)
    await until(lambda: sink.reads)
    await unready(sink, "field")


async def test_reads_that_go_to_the_fifo_are_not_ready_unless_one_comes(serve):
    options = {"smartread": True, "interface": {FIFO_MODE: FIFO_BY_REQUEST}}
    reader, sink = await start(serve, "scan", **options)
    assert "reader setup" in await unready(sink, "output")
    send(reader, LINE)
    await until(lambda: not sink.problems)


async def test_an_id_with_e0_at_both_ends_waits_for_the_readers_setting(serve):
    reader, sink = await start(serve, "notification", iso15693={0x09: 1})
    reader.place(tag := iso15693(0xE0))
    await until(lambda: sink.identity and len(sink.reads) > 1)
    assert set(sink.tag_ids) == {tag.hex}


async def test_other_ids_show_a_byte_order_that_the_reader_will_not_tell(serve):
    reader, sink = await start(serve, "scan", iso15693={0x09: 1})
    reader.refuse("1C30")
    await all_arrive(reader, sink, [1])
    await all_arrive(reader, sink, [0xE0])
