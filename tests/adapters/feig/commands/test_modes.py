"""Commands under a running adapter: reading goes on, and nothing is lost in silence."""

import asyncio

import pytest

from adapters.common.tasks import stop
from adapters.feig.operations import console, inventory
from adapters.interface.reports import Input, Loss
from adapters.simulators.cards import mifare_classic
from adapters.simulators.feig.base import Command
from adapters.simulators.feig.cpr import Cpr
from adapters.simulators.feig.frames import Reply
from adapters.simulators.feig.lr1002 import Lr1002
from adapters.simulators.tags import iso15693
from tests.adapters.feig.commands.giving import attended, fails
from tests.adapters.recording import RecordingSink, running, until

AUTOMATIC = ["buffered", "notification", "scan"]


def reader_in(bench, mode, **options):
    return bench.notifier(**options) if mode == "notification" else Lr1002(mode, **options)


async def serve(bench, reader, **keys):
    if reader.mode == "notification":
        sink = await bench.notification(reader, port=True, **keys)
    else:
        sink = await bench.polled(reader, mode=reader.mode, **keys)
    return sink, await attended(sink)


async def rounds(reader, count):
    goal = reader.tag_counts[0x01] + count
    await until(lambda: reader.tag_counts[0x01] >= goal)


@pytest.mark.parametrize("mode", AUTOMATIC)
async def test_a_reader_left_paused_is_resumed_on_connecting_and_after_commands(bench, mode):
    reader, tag = reader_in(bench, mode, valid_time_s=60), iso15693(1)
    reader.reading = False
    sink, give = await serve(bench, reader)
    await until(lambda: reader.reading)
    reader.place(tag)
    await give("write_blocks", tag=tag.hex, data="01020304")
    assert (tag.memory, reader.reading) == (b"\x01\x02\x03\x04", True)
    with fails("no_tag", "does not answer"):
        await give("read_blocks", tag=iso15693(2).hex)
    assert reader.present(iso15693(3))
    await until(lambda: sorted(sink.tag_ids) == [tag.hex, iso15693(3).hex])


@pytest.mark.parametrize("reply", [None, Reply(0x81)], ids=["lost", "refused"])
async def test_a_resume_that_fails_is_made_up_for(bench, reply):
    reader = Lr1002()
    _, give = await serve(bench, reader, timeout_s=0.1)
    switch, unheard = reader.commands[0x6A], iter(range(console.TRIES + 1))

    def deaf(data):
        return reply if data == b"\x01" and next(unheard, None) is not None else switch.run(data)

    await give("info")
    reader.commands[0x6A] = Command(deaf, 1)
    await give("inventory")
    await until(lambda: reader.reading)
    assert next(unheard, None) is None


async def test_a_stop_in_the_middle_of_a_command_resumes_the_reader(bench):
    reader = Lr1002()
    reader.tag_commands[0x2B] = lambda _: None
    keys = await bench.plug_in(reader)
    async with running(RecordingSink(), model="feig-lr1002", mode="buffered", **keys) as sink:
        give = await attended(sink)
        command = asyncio.create_task(give("system_info", tag=iso15693(1).hex))
        await until(lambda: reader.tag_counts[0x2B])
        assert not reader.reading
    assert reader.reading
    with fails("interrupted", "may or may not"):
        await command


async def test_a_dead_reader_does_not_hold_up_a_stop(bench, monkeypatch):
    monkeypatch.setattr(console, "RESUME_GRACE_S", 0.01)
    reader = Lr1002()
    reader.tag_commands[0x2B] = lambda _: setattr(reader.faults, "silent", True)
    keys = await bench.plug_in(reader) | {"timeout_s": 30}
    async with (
        asyncio.timeout(20),
        running(RecordingSink(), model="feig-lr1002", mode="buffered", **keys) as sink,
    ):
        give = await attended(sink)
        command = asyncio.create_task(give("system_info", tag=iso15693(1).hex))
        await until(lambda: reader.faults.silent)
    with fails("interrupted", "may or may not"):
        await command


@pytest.mark.parametrize("mode", AUTOMATIC)
async def test_a_flood_of_commands_and_reading_both_get_their_turns(bench, mode):
    reader = reader_in(bench, mode)
    sink, give = await serve(bench, reader)
    done = 0

    async def flood():
        nonlocal done
        while True:
            await give("set_output", output="relay1")
            done += 1

    floods = [asyncio.create_task(flood()) for _ in range(20)]
    await until(lambda: done)
    for serial in range(20):
        assert reader.present(iso15693(serial))
        await until(lambda: len(sink.reads) > serial)  # noqa: B023 - awaited at once
    before = done
    await until(lambda: done > before)
    await stop(*floods)
    assert sink.tag_ids == [iso15693(serial).hex for serial in range(20)]
    assert not sink.faults["damaged_line"]


@pytest.mark.parametrize("mode", ["buffered", "notification"])
async def test_a_command_waits_for_the_clear(bench, mode):
    reader = reader_in(bench, mode)
    sink, give = await serve(bench, reader, input_poll_ms=0)
    await give("info")
    sink.disk.clear()
    reader.present(iso15693(1))
    await until(lambda: sink.reads_offered)
    command = asyncio.create_task(give("set_output", output="relay1"))
    await asyncio.wait([command], timeout=0.1)
    assert not reader.outputs
    sink.disk.set()
    await command


async def test_after_an_unanswered_clear_a_read_comes_before_any_command(bench):
    reader = Lr1002()
    sink, give = await serve(bench, reader, timeout_s=0.2)
    reader.faults.drop_next(0x32)
    reader.present(iso15693(1))
    await until(lambda: reader.counts[0x32])
    await give("set_output", output="relay1")
    log = reader.received()
    assert 0x22 in log[log.index(0x32) : log.index(0x72)]
    assert len(sink.reads) == 1


@pytest.mark.parametrize("name", ["wipe_buffer", "reset", "system_reset"])
async def test_destroyed_records_are_announced_first(bench, name):
    reader = Lr1002(password=1)
    sink, give = await serve(bench, reader, password="00000001")
    read = reader.commands[0x22]
    reader.commands[0x22] = Command(lambda _: Reply(0x92), None)
    for serial in range(3):
        reader.present(iso15693(serial))
    with fails("busy", "3 unread records"):
        await give("set_time")
    sink.room = False
    with fails("refused", "no room to announce"):
        await give(name)
    assert (len(reader.buffer), reader.reading) == (3, True)
    sink.room = True
    assert await give(name) == {"records_lost": 3}
    assert [(loss.cause, loss.count) for loss in sink.of(Loss)] == [("buffer_wiped", 3)]
    reader.commands[0x22] = read
    await until(lambda: reader.present(iso15693(9)))
    await until(lambda: sink.tag_ids == [iso15693(9).hex] and reader.logged_in)


@pytest.mark.parametrize("mode", ["buffered", "notification"])
async def test_records_are_dated_by_the_new_timer(bench, mode):
    reader = reader_in(bench, mode)
    reader.timer.set(12 * 3_600_000)
    sink, give = await serve(bench, reader)
    await give("set_time", time="06:00")
    began_at = asyncio.get_running_loop().time()
    reader.present(iso15693(1))
    [read] = await until(lambda: sink.reads)
    assert read.read_at is None or read.read_at > began_at - 60


async def test_records_that_came_before_are_not_dated_by_the_new_timer(bench):
    reader = bench.notifier(acknowledge=False)
    sink, give = await serve(bench, reader)
    await until(lambda: sink.of(Input))
    began_at = asyncio.get_running_loop().time()
    sink.disk.clear()
    reader.present(iso15693(1))
    await until(lambda: sink.reads_offered)
    reader.present(iso15693(2))
    await until(lambda: not len(reader.buffer))
    await give("set_time", time="06:00")
    sink.disk.set()
    await until(lambda: len(sink.reads) == 2)
    assert all(read.read_at is None or read.read_at > began_at - 60 for read in sink.reads)


async def test_raw_cannot_touch_unread_records(bench):
    _, give = await serve(bench, reader := Lr1002())
    for function in ["22", "32", "33", "63", "64", "6A", "81", "83", "85"]:
        with fails("refused", "under a running gateway"):
            await give("raw", function=function)
        with fails("refused", "under a running gateway"):
            await give("raw", function="52", data=f"00;{function}")
    assert not {0x32, 0x33, 0x52, 0x63, 0x64, 0x81, 0x83, 0x85} & set(reader.counts)


async def test_a_long_reply_among_scan_lines_is_neither_lost_nor_taken_for_tags(bench):
    reader = Lr1002("scan", valid_time_s=60)
    sink, give = await serve(bench, reader)
    tags = [iso15693(0x0D0A00 + serial) for serial in range(100)]
    for tag in tags:
        reader.place(tag)
    assert len((await give("inventory"))["tags"]) == 100
    await until(lambda: len(sink.reads) >= 100)
    assert sorted(sink.tag_ids) == [tag.hex for tag in tags]
    assert not sink.faults["damaged_line"]


@pytest.mark.parametrize("mode", ["host", "notification"])
async def test_resting_tags_are_read_once_whatever_commands_do_to_them(bench, mode):
    reader, tag, card = Cpr(), iso15693(1), mifare_classic(2)
    reader.place(tag)
    reader.place(card)
    sink = await bench.polled(reader, model="feig-cpr", mode=mode, forget_after_s=0.001)
    give = await attended(sink, "feig-cpr")
    await until(lambda: len(sink.reads) == 2)
    for name, arguments in [
        ("quiet", {"tag": tag.hex}),
        ("halt", {"tag": card.hex}),
        ("mifare_read", {"tag": card.hex, "key": "FF" * 6}),
        ("inventory", {}),
        ("rf_reset", {}),
    ]:
        await give(name, **arguments)
        await rounds(reader, 4)
    await give("rf_off")
    looks = reader.tag_counts[0x01]
    with fails("refused", "rf_on"):
        await give("inventory")
    assert "switched off" in sink.problems["rf"]
    assert reader.tag_counts[0x01] == looks
    await give("rf_on")
    await rounds(reader, 2)
    assert (len(sink.reads), sink.problems) == (2, {})


async def test_a_tag_that_a_command_lists_first_is_still_notified(bench, monkeypatch):
    monkeypatch.setattr(inventory, "NOTIFY_WAIT_S", 0.1)
    reader, tag = Cpr(), iso15693(1)
    sink = await bench.polled(reader, model="feig-cpr", mode="notification")
    give = await attended(sink, "feig-cpr")
    await rounds(reader, 2)
    reader.commands[0x52] = Command(lambda _: reader.place(tag) or Reply())
    assert tag.hex in (await give("raw", function="52", data="; B0 01 00"))["data"]
    await until(lambda: sink.tag_ids == [tag.hex])


async def test_a_scanning_reader_that_never_answers_takes_no_command(bench):
    sink = await bench.polled(Lr1002("scan"), mode="scan", scan_receive_only=True)
    await until(lambda: sink.is_online)
    with fails("offline", "no connection for commands"):
        sink.mailbox.check_open()


async def test_the_command_line_switches_the_field_on_after_a_reset(direct):
    give = await direct(reader := Lr1002())
    await give("reset")
    assert (reader.counts[0x63], reader.reading) == (1, True)
