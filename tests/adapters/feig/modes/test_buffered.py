"""Buffered mode, against the simulator."""

import time

import pytest

from adapters import Antenna, Input, Loss
from adapters.feig.modes import buffered
from adapters.simulators.faults import Faults
from adapters.simulators.feig.lr1002 import Lr1002
from adapters.simulators.tags import iso15693, iso18000_3m3
from tests.adapters.recording import RecordingSink, running, until
from tests.support.readers import pass_tags

both_links = pytest.mark.parametrize("serial", [False, True], ids=["tcp", "serial"])


async def drained(reader):
    await until(lambda: not len(reader.buffer))


@both_links
async def test_what_the_reader_gathered_meanwhile_is_stored_and_only_then_cleared(bench, serial):
    reader = Lr1002()
    tag_ids = pass_tags(reader, 700)
    # With a minute between polls, only reading on at once gets through several frames.
    sink = await bench.buffered(reader, serial=serial, poll_ms=60_000)
    await drained(reader)
    assert sink.tag_ids == tag_ids
    assert not bench.cleared_early
    assert not reader.counts.keys() & {0x33, 0x81, 0x83, 0x85}, "it changed the reader"


@pytest.mark.parametrize("lsb_first", [False, True])
async def test_each_field_arrives_as_it_was_at_the_tag(bench, lsb_first):
    reader = Lr1002(rssi=True, inputs=True, data_blocks=2, lsb_first=lsb_first)
    reader.input_active = True
    tags = [iso15693(1, b"ABCDEFGH"), iso18000_3m3(2, b"abcd")]
    reader.fill(tags, antenna=3, rssi=74, age_s=7200)
    sink = await bench.buffered(reader)
    await drained(reader)
    assert [(read.tag_id, read.protocol, read.data) for read in sink.reads] == [
        (tag.id, tag.protocol, tag.memory) for tag in tags
    ]
    assert sink.reads[0].antennas == (Antenna(3, 74),)
    assert time.monotonic() - sink.reads[0].read_at == pytest.approx(7200, abs=30)
    assert {each.name for each in sink.of(Input) if each.active} == {"in1"}


@both_links
async def test_a_late_reply_is_not_taken_for_the_next(bench, serial):
    reader = Lr1002()
    reader.refuse(0x86)  # Asking for the timer would be a fence by chance.
    tag_ids = pass_tags(reader, 2)
    reader.faults.delay_next(0x22, 0.3)
    sink = await bench.buffered(reader, serial=serial, timeout_s=0.2)
    await until(lambda: reader.counts[0x22])
    tag_ids += pass_tags(reader, 3)
    await drained(reader)
    assert sink.tag_ids == tag_ids
    assert not bench.cleared_early


@pytest.mark.parametrize("status", [0x83, 0x84, 0x85, 0x93, 0x94], ids=hex)
async def test_records_that_come_with_a_warning_are_stored(bench, status):
    reader = Lr1002()
    reader.warning = status
    tag_ids = pass_tags(reader, 3)
    sink = await bench.buffered(reader)
    await until(lambda: reader.counts[0x22] > 2 or sink.absences)
    assert sink.tag_ids == tag_ids
    assert not len(reader.buffer)


async def test_an_overflow_is_announced_ahead_of_what_is_left(bench):
    reader = Lr1002(buffer_size=4)
    tag_ids = pass_tags(reader, 6)
    sink = await bench.buffered(reader)
    await drained(reader)
    assert sink.tag_ids == tag_ids[2:]
    [loss] = sink.of(Loss)
    assert loss.cause == "reader_overflow"
    assert sink.reports.index(loss) < sink.reports.index(sink.reads[0])


@pytest.mark.parametrize("timer", [True, False], ids=["timer", "no timer"])
async def test_a_restart_between_commit_and_clear_drops_nothing(bench, timer):
    reader, sink = Lr1002(timer=timer), RecordingSink()
    keys = await bench.plug_in(reader) | {"model": "feig-lr1002", "mode": "buffered"}
    old = pass_tags(reader, 2)
    reader.before_clear = lambda: False
    async with running(sink, timeout_s=60, **keys):
        await until(lambda: reader.counts[0x32])
        reader.cut()
    reader.before_clear = lambda: True
    new = pass_tags(reader, 1)
    async with running(sink, **keys):
        await drained(reader)
    marked = [read.tag_id.hex().upper() for read in sink.reads if read.possible_repeat]
    assert (sink.tag_ids, marked) == ((old + new, []) if timer else (old + old + new, old))


async def test_a_tag_that_comes_again_after_its_clear_is_a_new_read(bench):
    reader = Lr1002(timer=False)
    sink = await bench.buffered(reader)
    for _ in range(3):
        reader.fill([iso15693(1)])
        await drained(reader)
    assert [read.possible_repeat for read in sink.reads] == [False] * 3


async def test_without_room_the_records_stay_in_the_reader(bench, monkeypatch):
    monkeypatch.setattr(buffered, "NO_ROOM_PAUSE_S", 0.01)
    reader = Lr1002()
    sink = await bench.buffered(reader)
    sink.room = False
    tag_ids = pass_tags(reader, 3)
    await until(lambda: reader.counts[0x22] > 2)
    assert (len(reader.buffer), reader.counts[0x32]) == (3, 0)
    sink.room = True
    await drained(reader)
    assert (sink.tag_ids, sink.lost) == (tag_ids, [])


@pytest.mark.parametrize("fault", ["echo", "bytewise"])
async def test_a_line_that_echoes_or_dribbles_costs_no_read(bench, fault):
    reader = Lr1002(faults=Faults(**{fault: True}))
    tag_ids = pass_tags(reader, 3)
    sink = await bench.buffered(reader, serial=True, address=0)
    await until(lambda: not len(reader.buffer) or sink.absences)
    assert sink.tag_ids == tag_ids


async def test_a_bad_line_neither_loses_nor_doubles(bench):
    reader = Lr1002(tx_buffer_bytes=64, faults=Faults(noise=0.1, drop=0.1, corrupt=0.1, seed=1))
    tag_ids = pass_tags(reader, 20)
    sink = await bench.buffered(reader, timeout_s=0.05)
    await drained(reader)
    assert sink.tag_ids == tag_ids
    assert not bench.cleared_early
    assert sink.faults["checksum"] > 0
    assert sink.faults["timeout"] > 0


async def test_a_silent_reader_is_reported_and_taken_up_again(bench):
    reader = Lr1002()
    sink = await bench.buffered(reader, timeout_s=0.05)
    await until(lambda: sink.is_online)
    reader.faults.silent = True
    await until(lambda: any("no reply from 127.0.0.1" in why for why in sink.absences))
    tag_ids = pass_tags(reader, 2)
    reader.faults.silent = False
    await until(lambda: sink.is_online and not len(reader.buffer))
    assert sink.tag_ids == tag_ids


async def test_a_clear_that_never_takes_effect_is_a_problem_while_it_lasts(bench):
    reader = Lr1002()
    reader.refuse(0x32, status=0x83)
    tag_ids = pass_tags(reader, 2)
    sink = await bench.buffered(reader)
    await until(lambda: sink.unready == {"stuck"})
    reader.refused.clear()
    await until(lambda: not sink.unready)
    assert sink.tag_ids == tag_ids


async def test_a_refused_clear_is_reported_and_doubles_nothing(bench):
    reader = Lr1002()
    reader.refuse(0x32, status=0x82)
    tag_ids = pass_tags(reader, 2)
    sink = await bench.buffered(reader)
    await until(lambda: len(sink.absences) > 1)
    assert "cannot clear the buffer" in sink.absences[0]
    assert sink.tag_ids == tag_ids


@pytest.mark.parametrize("timer", [True, False], ids=["timer", "no timer"])
async def test_a_clear_that_gets_a_warning_may_not_have_cleared(bench, timer):
    reader = Lr1002(timer=timer)
    reader.warning = 0x84
    reader.refuse(0x32, status=0x84)
    tag_ids = pass_tags(reader)
    sink = await bench.buffered(reader)
    await until(lambda: reader.counts[0x32] > 1)
    reader.refused.clear()
    await until(lambda: not len(reader.buffer) and not sink.checkpoint)
    assert [read.tag_id.hex().upper() for read in sink.reads if not read.possible_repeat] == tag_ids
