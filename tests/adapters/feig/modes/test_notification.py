"""Notification mode, against the simulator and against a socket that the test plays."""

import asyncio
import socket
import time
from contextlib import closing

import pytest

from adapters import Read, Undecodable
from adapters.common import dialin, keepalive
from adapters.feig.modes.notification import adapter as notification
from adapters.feig.protocol import timer
from adapters.feig.protocol.frames import Frame
from adapters.simulators.feig import lr1002_cfg as cfg
from adapters.simulators.feig.lr1002 import Lr1002
from adapters.simulators.tags import iso15693
from tests.adapters.feig.wire_bytes import reads, uid
from tests.adapters.recording import until
from tests.support.ports import HOST
from tests.support.readers import pass_tags

ACKNOWLEDGEMENT = Frame(0xFF, 0x32).encode()
KEEPALIVE = Frame(0, 0x6E, bytes(3)).encode()


@pytest.fixture(autouse=True)
def _quick(monkeypatch):
    monkeypatch.setattr(notification, "SETTLE_S", 0.05)
    monkeypatch.setattr(notification, "TICK_S", 0.02)
    monkeypatch.setattr(dialin, "TICK_S", 0.02)
    monkeypatch.setattr("adapters.simulators.dialler.REDIAL_S", 0.02)


@pytest.fixture
def dial(bench, cleanup):
    async def dial():
        incoming, outgoing = await asyncio.open_connection(HOST, bench.listen_port)
        cleanup.enter_context(closing(outgoing))
        return incoming, outgoing

    return dial


async def drained(reader):
    await until(lambda: not len(reader.buffer))


@pytest.mark.parametrize("answered", [False, True])
async def test_records_are_stored_and_only_then_acknowledged(bench, answered):
    reader = bench.notifier(answer_acknowledge=answered)
    tag_ids = pass_tags(reader, 700)
    sink = await bench.notification(reader)
    await drained(reader)
    assert sink.tag_ids == tag_ids
    assert not bench.cleared_early
    assert not sink.of(Undecodable)
    assert set(reader.counts) == {0x32}


async def test_a_frame_with_a_repeat_behind_it_is_not_acknowledged(bench):
    reader = bench.notifier(repeat_s=60)
    sink = await bench.notification(reader)
    sink.disk.clear()
    tag_ids = pass_tags(reader, 2)
    await until(lambda: sink.reads_offered)
    tag_ids += pass_tags(reader, 3)
    reader.notifier.repeat_s = 0
    await until(lambda: reader.notifier.repeats)
    reader.notifier.repeat_s = 5
    sink.disk.set()
    await drained(reader)
    assert not bench.cleared_early
    assert sink.tag_ids == tag_ids


async def test_an_old_frame_is_not_acknowledged_since_its_repeat_may_be_on_its_way(bench):
    reader = bench.notifier(repeat_s=60)
    sink = await bench.notification(reader)
    sink.disk.clear()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(notification, "ACKNOWLEDGE_WITHIN_S", 0.1)
        tag_ids = pass_tags(reader, 2)
        await until(lambda: sink.reads_offered)
    tag_ids += pass_tags(reader, 3)
    reader.faults.drop, reader.notifier.repeat_s = 1, 0.3
    await until(lambda: reader.notifier.repeats)
    sink.disk.set()
    await until(lambda: sink.reads)
    reader.faults.drop = 0
    await drained(reader)
    assert sink.tag_ids == tag_ids
    assert not bench.cleared_early


@pytest.mark.parametrize("status", [0x83, 0x84, 0x85, 0x93, 0x94], ids=hex)
async def test_records_that_come_with_a_warning_are_stored(bench, dial, status):
    sink = await bench.listener()
    incoming, outgoing = await dial()
    outgoing.write(reads(1, 2, status=status).encode())
    await until(lambda: sink.reports)
    assert [read.tag_id for read in sink.reads] == [uid(1), uid(2)]
    assert await incoming.readexactly(7) == ACKNOWLEDGEMENT


@pytest.mark.parametrize("port", [False, True], ids=["not told", "told by CFG49"])
async def test_with_acknowledgement_off_every_read_arrives(bench, port):
    reader = bench.notifier(acknowledge=False, timer=False)
    sink = await bench.notification(reader, port=port)
    await until(lambda: sink.is_online or not port)
    for count in (1, 2, 3):
        reader.fill([iso15693(1)])
        await until(lambda count=count: len(sink.reads) == count)
    assert sink.tag_ids == [iso15693(1).hex] * 3
    assert not (port and reader.counts[0x32])


async def test_without_room_a_reader_that_waits_keeps_its_records(bench):
    reader = bench.notifier(repeat_s=0.2)
    sink = await bench.notification(reader)
    sink.room = False
    tag_ids = pass_tags(reader, 3)
    await until(lambda: reader.notifier.repeats > 1 and sink.refusals)
    assert (len(reader.buffer), reader.counts[0x32]) == (3, 0)
    sink.room = True
    await drained(reader)
    assert (sink.tag_ids, sink.lost) == (tag_ids, [])


@pytest.mark.parametrize("port", [False, True], ids=["not told", "told by CFG49"])
async def test_without_room_what_the_reader_does_not_keep_is_stored_later_or_counted(bench, port):
    reader = bench.notifier(acknowledge=False)
    sink = await bench.notification(reader, port=port)
    await until(lambda: sink.is_online or not port)
    sink.room = False
    tag_ids = pass_tags(reader, 2)
    await until(lambda: sink.reads_offered)
    tag_ids += pass_tags(reader, 3)
    await until(lambda: sink.lost)
    sink.room = True
    await until(lambda: len(sink.lost) + len(sink.reads) >= len(tag_ids))
    assert [read.tag_id.hex().upper() for read in sink.lost] + sink.tag_ids == tag_ids


async def test_the_command_port_adds_identity_and_the_age_of_records(bench):
    reader = bench.notifier()
    sink = await bench.notification(reader, port=True)
    await until(lambda: sink.is_online and sink.measurements)
    pass_tags(reader, age_s=7200)
    await drained(reader)
    assert sink.identity.product == "ID ISC.LR1002"
    assert time.monotonic() - sink.reads[0].read_at == pytest.approx(7200, abs=30)


async def test_a_failing_command_port_stops_no_read(bench):
    reader = bench.notifier()
    other = await bench.plug_in(Lr1002(address=1))
    sink = await bench.listener(address=2, timeout_s=0.05, **other)
    await until(lambda: "no reply" in sink.problems.get("control", ""))
    await bench.plug_in(reader)
    tag_ids = pass_tags(reader, 2)
    await drained(reader)
    assert (sink.tag_ids, sink.is_online) == (tag_ids, True)


async def test_a_reader_in_another_mode_is_reported(bench):
    sink = await bench.listener(**await bench.plug_in(Lr1002("buffered")))
    await until(lambda: sink.problems)
    assert "in buffered mode, not in notification mode" in sink.problems["mode"]


async def test_a_notification_shows_the_mode_while_the_command_port_is_away(bench, dial):
    twin = Lr1002("buffered")
    sink = await bench.listener(timeout_s=0.1, **await bench.plug_in(twin))
    await until(lambda: "mode" in sink.unready)
    twin.faults.silent = True
    twin.cut()
    await until(lambda: "control" in sink.problems)
    (await dial())[1].write(reads(1).encode())
    await until(lambda: sink.reads)
    assert not sink.unready


async def test_readers_share_a_port_and_strangers_are_refused(bench):
    readers = [bench.notifier(f"127.0.0.{number}") for number in (2, 3)]
    sinks = [await bench.notification(reader) for reader in readers]
    stranger = bench.notifier("127.0.0.4")
    await bench.plug_in(stranger)
    pass_tags(stranger)
    tag_ids = [pass_tags(reader, 2) for reader in readers]
    await until(lambda: sinks[0].faults["stranger"] and not any(len(r.buffer) for r in readers))
    assert [sink.tag_ids for sink in sinks] == tag_ids
    assert len(stranger.buffer) == 1


async def test_a_new_connection_replaces_the_old_one(bench, dial):
    sink = await bench.listener()
    old_in, old_out = await dial()
    old_out.write(reads(1).encode() + reads(2).encode()[:9])
    await until(lambda: sink.reads)
    new_in, new_out = await dial()
    new_out.write(reads(1, 2).encode())
    assert await new_in.readexactly(7) == ACKNOWLEDGEMENT
    assert await old_in.read() == b""
    assert [read.tag_id for read in sink.reads] == [uid(1), uid(2)]


async def test_hanging_up_after_the_hold_time_is_no_fault(bench):
    reader = bench.notifier(hold_s=0)
    sink = await bench.notification(reader)
    tag_ids = []
    while reader.notifier.connections < 3:
        tag_ids += pass_tags(reader)
        await drained(reader)
        await until(lambda: not reader.links)
    assert sink.tag_ids == tag_ids
    assert all("not connected yet" in why for why in sink.absences)


async def test_keepalives_feed_alarms_and_are_not_acknowledged(bench, dial):
    sink = await bench.listener()
    incoming, outgoing = await dial()
    outgoing.write(Frame(0, 0x6E, b"\x00\x04\x00").encode())
    assert await until(lambda: sink.alarms) == {"antenna_mismatch"}
    assert sink.is_online
    outgoing.write_eof()
    assert await incoming.read() == b""


async def test_missing_keepalives_take_the_reader_offline_until_the_next(bench, monkeypatch):
    monkeypatch.setattr(keepalive, "MIN_SILENCE_S", 0.2)
    monkeypatch.setattr(dialin, "MIN_SILENCE_S", 0.2)
    sink = await bench.listener(keepalive_s=0.05)
    for count in (1, 2):
        # Without a turn of the loop in between, so that the keepalive cannot be late.
        with socket.create_connection((HOST, bench.listen_port)) as half_open:
            half_open.sendall(KEEPALIVE)
            half_open.setblocking(False)
            assert await asyncio.get_running_loop().sock_recv(half_open, 1) == b""
        await until(lambda: not sink.is_online)
        assert sum("keepalives have stopped" in why for why in sink.absences) == count


async def test_noise_and_strange_frames_hide_no_record(bench, dial):
    sink = await bench.listener()
    _, outgoing = await dial()
    strange = Frame(0, 0x9F, b"\x00\x01").encode()
    outgoing.write(b"\x02\xf0\x00" + strange + reads(1).encode())
    await until(lambda: sink.reads and sink.of(Undecodable))
    assert sink.reads == [Read(uid(1), "iso15693")]
    assert [each.raw for each in sink.of(Undecodable)] == [strange]
    assert sink.faults["checksum"] == 1


async def test_acknowledgement_turned_on_while_the_command_port_is_away_doubles_nothing(bench):
    reader = bench.notifier(acknowledge=False, repeat_s=0.1)
    twin = bench.notifier(acknowledge=False)  # Stands for its command port.
    sink = await bench.listener(timeout_s=0.1, **await bench.plug_in(twin))
    await until(lambda: "acknowledgement" in sink.problems)
    twin.faults.silent = True
    twin.cut()
    await until(lambda: "control" in sink.problems)
    reader.parameters[cfg.ACKNOWLEDGE] = 1
    await bench.plug_in(reader)
    tag_ids = pass_tags(reader)
    await until(lambda: not len(reader.buffer) or len(sink.reads) > 1)
    assert sink.tag_ids == tag_ids


async def test_the_channel_is_read_anew_however_busy_the_reader_is(bench, monkeypatch):
    monkeypatch.setattr(timer, "FRESH_S", 0)
    reader = bench.notifier()
    sink = await bench.notification(reader, port=True, health_interval_s=0.1)
    await until(lambda: "keepalive" in sink.problems)
    reader.parameters[cfg.KEEPALIVE] = 1
    await until(lambda: pass_tags(reader) and "keepalive" not in sink.problems)
