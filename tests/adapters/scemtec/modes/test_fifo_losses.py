"""What a FIFO loses is announced, and nothing else is."""

import asyncio
import copy
import time
from contextlib import asynccontextmanager

import pytest

from adapters import Loss
from adapters.interface.commands.declaration import CommandError
from adapters.scemtec.models import SCEMTEC
from adapters.scemtec.modes import buffered
from adapters.scemtec.operations import mark
from adapters.simulators.scemtec.frames import WORD, Command
from adapters.simulators.scemtec.reader import ScemtecReader
from adapters.simulators.wire import TcpWire
from tests.adapters.recording import RecordingSink, running, until
from tests.adapters.scemtec.modes.test_buffered import causes, fill, marked

RESTARTED, OVERFLOW, SHARED = "reader_restarted", "reader_overflow", "buffer_shared"
POLICIES = {"block": 0, "purge old": 1, "discard new": 2}


async def idle(sink):
    """Waits until the FIFO has been found empty from now on."""
    now = time.monotonic()
    await until(lambda: sink.watched_until > now)


@asynccontextmanager
async def gateway(reader, sink, **keys):
    async with TcpWire(reader) as wire:
        keys = {"model": "scemtec", "mode": "buffered", "port": wire.url, "poll_ms": 2} | keys
        async with running(sink, **keys):
            yield


async def visit(reader, sink):
    """A gateway starts, finds the FIFO empty, and stops."""
    async with gateway(reader, sink):
        await idle(sink)


async def command(sink, name, **arguments):
    declared = SCEMTEC.command(name)
    return await sink.mailbox.run(SCEMTEC.commands[declared], declared.arguments(**arguments))


def on_disk(sink):
    """What a gateway finds that was killed just now."""
    after = RecordingSink()
    after.reports, after.checkpoint = copy.copy(sink.reports), sink.checkpoint
    after.debts = sink.debts
    return after


@pytest.mark.parametrize("serial", [False, True])
@pytest.mark.parametrize("later", [0, 2], ids=["and stays empty", "and reads on"])
async def test_a_restart_while_we_poll_is_announced_with_its_period(serve, serial, later):
    reader = ScemtecReader("buffered")
    sink = await serve(reader, serial=serial)
    await idle(sink)
    with reader.lock:
        fill(reader, [1])
        lost_at = time.monotonic()
        reader.reset() if serial else reader.reboot()
        expected = fill(reader, range(later))
    await idle(sink)
    [loss] = sink.of(Loss)
    assert (loss.cause, sink.tag_ids) == (RESTARTED, expected)
    assert loss.since < lost_at < loss.until
    assert all(sink.reports.index(loss) < sink.reports.index(read) for read in sink.reads)
    assert not {"E002", "1011", "102B", "107B", "1074"} & set(reader.counts)
    assert (len(reader.fifo), sink.problems) == (0, {})


@pytest.mark.parametrize("restart", [False, True])
async def test_a_restart_while_the_gateway_is_down_is_told_from_none(restart):
    reader, sink = ScemtecReader("buffered"), RecordingSink()
    expected = fill(reader, range(40))
    async with gateway(reader, sink):
        await idle(sink)
        reader.cut()
        await idle(sink)
    if restart:
        reader.reboot()
    expected += fill(reader, [39])
    async with gateway(reader, sink := on_disk(sink)):
        await idle(sink)
    assert marked(sink) == [(each, False) for each in expected]
    assert causes(sink) == [RESTARTED] * restart


async def killed_at(step, reader, sink, meanwhile=lambda: None, of=("1079", "107A", "107C")):
    """The gateway dies as the reader has served this many more `of` these requests."""
    handle, states = reader.handle, []

    def count(function, parameters):
        nonlocal step
        if states:
            return None
        if function == "107A":
            meanwhile()
        answer = handle(function, parameters)
        step -= function in of
        states.extend([on_disk(sink)] * (step == 0))
        return None if states else answer

    reader.handle = count
    async with gateway(reader, sink):
        await until(lambda: states)
    reader.handle = handle
    return states[0]


@pytest.fixture
def abrupt(monkeypatch):
    monkeypatch.setattr(buffered, "STOP_GRACE_S", 0)


@pytest.mark.usefixtures("abrupt")
@pytest.mark.parametrize("restart", ["never", "before the kill", "after the kill"])
async def test_no_kill_hides_a_restart_or_makes_one_up(restart):
    for step in range(1, 9):
        reader = ScemtecReader("buffered")
        await visit(reader, sink := RecordingSink())
        if restart == "before the kill":
            reader.reboot()
        sink = await killed_at(step, reader, sink, of=("1016", "1017"))
        if restart == "after the kill":
            reader.reboot()
        await visit(reader, sink)
        assert set(causes(sink)) == (set() if restart == "never" else {RESTARTED}), step


@pytest.mark.usefixtures("abrupt")
async def test_no_kill_makes_a_loss_of_a_sound_first_start():
    for step in range(1, 11):
        reader = ScemtecReader("buffered")
        expected = fill(reader, range(2))
        of = "1016", "1017", "1079", "107A", "107C"
        await visit(reader, sink := await killed_at(step, reader, RecordingSink(), of=of))
        assert (causes(sink), set(sink.tag_ids)) == ([], set(expected)), step


@pytest.mark.usefixtures("abrupt")
@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("records", [10, 40])
async def test_no_kill_keeps_an_overflow_from_being_announced(policy, records):
    for step in range(4, 9):
        options = {"fifo_bytes": 18 * records + 7, "interface": {0x3A: POLICIES[policy]}}
        reader, burst = ScemtecReader("buffered", **options), iter(range(5, 99))
        fill(reader, range(5))
        sink = await killed_at(step, reader, RecordingSink(), lambda r=reader, b=burst: fill(r, b))
        async with gateway(reader, sink):
            await idle(sink)
        assert set(causes(sink)) == {OVERFLOW}, step


@pytest.mark.parametrize("policy", POLICIES)
async def test_each_read_of_a_lasting_overflow_is_delivered_or_within_a_loss(serve, policy):
    reader = ScemtecReader("buffered", fifo_bytes=1807, interface={0x3A: POLICIES[policy]})
    sink, read_at = await serve(reader, timeout_s=0.2), {}
    await idle(sink)

    def burst():
        if len(read_at) < 600:
            tag_ids = fill(reader, range(len(read_at), len(read_at) + 120))
            read_at.update(dict.fromkeys(tag_ids, time.monotonic()))
        if len(read_at) == 360:
            reader.faults.drop_next("107A")

    reader.fifo.before_clear = burst
    burst()
    await idle(sink)
    missing = [at for tag_id, at in read_at.items() if tag_id not in set(sink.tag_ids)]
    assert missing
    assert all(any(loss.since < at < loss.until for loss in sink.of(Loss)) for at in missing)
    assert set(causes(sink)) == {OVERFLOW}
    assert set(sink.tag_ids) <= set(read_at)


@pytest.mark.usefixtures("abrupt")
async def test_after_a_restart_the_bytes_of_a_stale_checkpoint_are_a_new_read():
    reader, sink = ScemtecReader("buffered"), RecordingSink()
    reader.fifo.before_clear = lambda: False
    async with gateway(reader, sink, timeout_s=30):
        await idle(sink)
        [tag_id] = fill(reader, [1])
        await until(lambda: reader.counts["107A"])
    reader.fifo.before_clear = lambda: None
    reader.reboot()
    fill(reader, [1])
    async with gateway(reader, sink):
        await idle(sink)
    assert (marked(sink), causes(sink)) == ([(tag_id, False)] * 2, [RESTARTED])


async def test_a_restart_waits_for_room_in_the_journal(serve, monkeypatch):
    monkeypatch.setattr(buffered, "RETRY_PAUSE_S", 0.01)
    reader, sink = ScemtecReader("buffered"), RecordingSink()
    fill(reader, [1])
    sink.room = False
    await serve(reader, sink=sink)
    await until(lambda: sink.refusals)
    reader.reset()
    refusals = sink.refusals
    await until(lambda: sink.refusals > refusals + 5)
    sink.room = True
    await idle(sink)
    assert causes(sink) == [RESTARTED]


async def test_a_restart_during_a_commit_takes_no_new_read_with_it(serve):
    reader = ScemtecReader("buffered")
    await idle(sink := await serve(reader))
    sink.disk.clear()
    [tag_id] = fill(reader, [1])
    await until(lambda: sink.reads_offered)
    reader.reset()
    fill(reader, [1])
    sink.disk.set()
    await idle(sink)
    assert (marked(sink), causes(sink)) == ([(tag_id, False)] * 2, [RESTARTED])


async def test_a_second_restart_while_the_first_is_stored_is_announced_too(serve):
    reader = ScemtecReader("buffered")
    await idle(sink := await serve(reader))
    sink.disk.clear()
    reader.reset()
    await until(lambda: sink._commits)
    lost_at = time.monotonic()
    reader.reset()
    sink.disk.set()
    await idle(sink)
    assert causes(sink) == [RESTARTED] * 2
    assert sink.of(Loss)[1].until > lost_at


async def test_a_reader_that_is_busy_starting_gives_one_loss(serve):
    reader = ScemtecReader("buffered")
    await idle(sink := await serve(reader, serial=True))
    with reader.lock:
        reader.reset()
        reader.refuse(*reader.commands, error="08")
    await until(lambda: len(sink.absences) > 1)
    reader.refuse()
    await idle(sink)
    assert (causes(sink), sink.problems) == ([RESTARTED], {})


async def test_a_mark_whose_reply_is_lost_makes_no_loss(serve):
    reader = ScemtecReader("buffered")
    reader.faults.drop_next("1017")
    await idle(sink := await serve(reader, timeout_s=0.1))
    assert (causes(sink), sink.problems) == ([], {})
    reader.reboot()
    await idle(sink)
    assert causes(sink) == [RESTARTED]


@pytest.mark.parametrize("renewal", ["on connecting", "in time"])
async def test_a_mark_that_somebody_has_stored_hides_no_restart_once_renewed(
    serve, monkeypatch, renewal
):
    monkeypatch.setattr(mark, "RENEW_S", 0 if renewal == "in time" else 300)
    reader = ScemtecReader("buffered")
    await idle(sink := await serve(reader))
    reader.handle("E002", "")
    fill(reader, [1]) if renewal == "in time" else reader.cut()
    await until(lambda: reader.ids != reader.stored_ids)
    for restarts in (1, 2):
        await idle(sink)
        reader.reboot()
        await idle(sink)
        assert causes(sink) == [RESTARTED] * restarts


async def test_an_idle_gateway_notes_no_new_mark(serve, monkeypatch):
    monkeypatch.setattr(mark, "RENEW_S", 0)
    reader = ScemtecReader("buffered")
    await idle(sink := await serve(reader))
    sink.disk.clear()  # Any commit would now hold the polls up.
    for _ in range(3):
        await idle(sink)
    assert reader.counts["1017"] == 1


async def test_an_older_or_a_new_journal_makes_no_loss():
    reader = ScemtecReader("buffered")
    await visit(reader, sink := RecordingSink())
    older = on_disk(sink)
    for each in (sink, RecordingSink(), older):
        await visit(reader, each)
        assert not causes(each)


async def test_another_reader_with_a_mark_of_its_own_is_not_taken_for_ours():
    reader = ScemtecReader("buffered")
    await visit(reader, sink := RecordingSink())
    reader.serial_number += 1
    await visit(reader, sink)
    assert causes(sink) == [RESTARTED]


async def test_our_own_commands_neither_make_a_loss_nor_hide_the_next(serve):
    reader = ScemtecReader("buffered")
    await idle(sink := await serve(reader))
    for name, arguments in [
        ("reset", {}),
        ("wipe_buffer", {}),
        ("raw", {"function": "1017", "data": "0007FFFFFFFF"}),
        ("raw", {"function": "e002"}),
        ("set_output", {"output": "relay1", "duration_ms": 1}),
    ]:
        await command(sink, name, **arguments)
        await idle(sink)
    with pytest.raises(CommandError, match="pass for a restart"):
        await command(sink, "raw", function="1017", data="FFFF00000002")
    assert (await command(sink, "info"))["device_id"] == sink.identity.device_id == "0001E240"
    await until(lambda: not reader.outputs.relays)
    await idle(sink)
    assert (causes(sink), reader.stored_ids) == ([], (7, reader.serial_number))
    reader.reboot()
    await idle(sink)
    assert (causes(sink), reader.ids[0]) == ([RESTARTED], 7)


async def test_a_record_that_our_reset_did_not_count_is_announced(serve):
    reader = ScemtecReader("buffered")
    await idle(sink := await serve(reader, poll_ms=60_000))
    fill(reader, [1])
    sink.disk.clear()
    reset = asyncio.create_task(command(sink, "reset"))
    await until(lambda: sink._commits)
    fill(reader, [2])
    sink.disk.set()
    await reset
    await until(lambda: causes(sink) == ["buffer_wiped", RESTARTED])


@pytest.mark.parametrize("obstacle", ["1016", "1017", "1019", "an id of the user's"])
async def test_a_reader_that_cannot_be_marked_says_so_until_it_can(serve, monkeypatch, obstacle):
    monkeypatch.setattr(mark, "RETRY_S", 0)
    reader = ScemtecReader("buffered")
    reader.refuse(obstacle, error="12")
    reader.ids = ids = 0, reader.serial_number if obstacle.isdigit() else 2
    expected = fill(reader, [1])
    await idle(sink := await serve(reader))
    assert ("refuses" if obstacle.isdigit() else "reader id") in sink.problems["restarts"]
    assert (sink.tag_ids, reader.ids, sink.unready) == (expected, ids, set())
    reader.refuse()
    reader.reset()
    await until(lambda: not sink.problems)
    assert not causes(sink)


async def test_a_restart_is_announced_once_where_the_next_mark_is_refused(serve):
    reader = ScemtecReader("buffered")
    await idle(sink := await serve(reader))
    reader.refuse("1017")
    reader.reboot()
    await idle(sink)
    reader.cut()
    await idle(sink)
    assert (causes(sink), list(sink.problems)) == ([RESTARTED], ["restarts"])


async def test_a_reader_that_does_not_tell_its_fill_says_so(serve):
    reader = ScemtecReader("buffered")
    reader.refuse("1079")
    sink = await serve(reader)
    await idle(sink)
    assert (list(sink.problems), sink.unready) == (["fifo_size"], set())


async def test_another_program_that_empties_the_fifo_is_announced(serve, monkeypatch):
    reader = ScemtecReader("buffered")
    reader.fifo.before_clear = reader.fifo.discard
    await idle(sink := await serve(reader))
    for times, unready in (1, set()), (2, {"other_client"}):
        fill(reader, [times])
        await idle(sink)
        assert (causes(sink), sink.unready) == ([SHARED] * times, unready)
    monkeypatch.setattr(buffered, "SHARED_WITHIN_S", 0)
    await until(lambda: not sink.problems)


async def test_a_read_off_that_takes_only_a_part_is_no_loss(serve):
    reader = ScemtecReader("buffered")
    read_off = reader.commands["107A"].run
    reader.commands["107A"] = Command(lambda size: read_off(min(size, "0024")), WORD)
    expected = fill(reader, range(5))
    await idle(sink := await serve(reader))
    assert (set(sink.tag_ids), causes(sink)) == (set(expected), [])
