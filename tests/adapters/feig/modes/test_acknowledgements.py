"""Whether the same bytes again are a repeat or a new read, against a socket that the test plays."""

import asyncio
from contextlib import closing

import pytest

from adapters.feig.modes import warnings
from adapters.feig.modes.notification import acknowledgement, control
from adapters.feig.modes.notification import adapter as notification
from adapters.feig.modes.notification.acknowledgement import Acknowledgement, Verdict
from adapters.feig.protocol.frames import Frame
from adapters.feig.protocol.repeats import DecodedFrame
from adapters.links.line import Line
from tests.adapters.feig.wire_bytes import reads, uid
from tests.adapters.recording import until
from tests.support.ports import HOST

ACKNOWLEDGEMENT = Frame(0xFF, 0x32).encode()


class Call:
    def __init__(self, incoming, outgoing):
        self.incoming, self.outgoing = incoming, outgoing

    async def notify(self, frame):
        self.outgoing.write(frame.encode())
        assert await asyncio.wait_for(self.incoming.readexactly(7), 30) == ACKNOWLEDGEMENT

    async def hang_up(self):
        self.outgoing.write_eof()
        await self.incoming.read()


@pytest.fixture
def dial(bench, cleanup):
    async def dial():
        call = Call(*await asyncio.open_connection(HOST, bench.listen_port))
        cleanup.enter_context(closing(call.outgoing))
        return call

    return dial


def marks(sink):
    return [read.possible_repeat for read in sink.reads]


@pytest.mark.parametrize(
    ("timer", "signs", "at", "verdict"),
    [
        pytest.param(False, [], 2, Verdict.CLEARED, id="sends on"),
        pytest.param(False, [], 5, Verdict.UNKNOWN, id="a repeat is due"),
        pytest.param(False, [], 60, Verdict.UNKNOWN, id="the connection may be dead"),
        pytest.param(False, [("keepalive", 2)], 5, Verdict.UNKNOWN, id="keeps alive, repeats"),
        pytest.param(False, [("keepalive", 2)], 6, Verdict.CLEARED, id="keeps alive"),
        pytest.param(False, [("keepalive", 5)], 6, Verdict.UNKNOWN, id="stalls"),
        pytest.param(False, [("break", 2)], 3, Verdict.UNKNOWN, id="dials anew"),
        pytest.param(False, [("hang up", 1.5)], 6.5, Verdict.UNKNOWN, id="hangs up, repeats"),
        pytest.param(False, [("hang up", 5)], 8, Verdict.CLEARED, id="hangs up"),
        pytest.param(True, [], 2, Verdict.PROBABLY_CLEARED, id="timer, sends on"),
        pytest.param(True, [("hang up", 1)], 6, Verdict.UNKNOWN, id="timer, hangs up, repeats"),
        pytest.param(True, [], 6, Verdict.PROBABLY_CLEARED, id="timer, no repeat"),
    ],
)
def test_an_acknowledgement_counts_only_once_the_reader_shows_it(timer, signs, at, verdict):
    sent = Acknowledgement(DecodedFrame([], b"", b"", False, True, timer), 0, 1)
    for sign, sign_at in signs:
        if sign == "keepalive":
            sent.keepalive(sign_at)
        else:
            sent.connection_ended(sign_at, in_order=sign == "hang up")
    assert sent.verdict(at) is verdict


async def test_the_same_bytes_after_an_answered_acknowledgement_are_a_new_read(bench, dial):
    sink, call = await bench.listener(), await dial()
    await call.notify(reads(1))
    call.outgoing.write(Frame(0, 0x32, b"\0").encode())
    await until(lambda: not sink.checkpoint)
    await call.notify(reads(1))
    assert marks(sink) == [False, False]


async def test_the_same_bytes_before_a_repeat_is_due_go_out_marked(bench, dial, monkeypatch):
    monkeypatch.setattr(acknowledgement, "REPEAT_S", 600)
    monkeypatch.setattr(notification, "SETTLE_S", 0)
    sink, call = await bench.listener(), await dial()
    await call.notify(reads(1))
    await call.notify(reads(1))
    assert marks(sink) == [False, True]


async def test_the_same_bytes_long_after_go_out_marked_and_that_is_stored(bench, dial, monkeypatch):
    monkeypatch.setattr(acknowledgement, "REPEAT_S", -0.7)
    sink, call = await bench.listener(), await dial()
    await call.notify(reads(1))
    await until(lambda: sink.checkpoint.endswith(b"doubt"))
    await (await dial()).notify(reads(1))
    assert marks(sink) == [False, True]


@pytest.mark.parametrize("timer", [True, False], ids=["timer", "no timer"])
async def test_a_reader_that_soon_hangs_up_gets_past_a_lost_acknowledgement(
    bench, dial, monkeypatch, timer
):
    monkeypatch.setattr(acknowledgement, "REPEAT_S", 600)
    # It would have hung up long before.
    monkeypatch.setattr(notification, "SETTLE_S", 600)
    sink = await bench.listener()
    for serials in [(1, 2, 3), (1, 2, 3), (4, 5, 6), (7, 8, 9)]:
        call = await dial()
        await call.notify(reads(*serials, timer=timer))
        await call.hang_up()
    unmarked = [read.tag_id for read in sink.reads if not read.possible_repeat]
    assert unmarked == [uid(serial) for serial in range(1, 10)]
    assert len(sink.reads) == (9 if timer else 12)
    assert not sink.unready


async def test_hanging_up_is_no_proof_of_a_clear(bench, dial, monkeypatch):
    monkeypatch.setattr(acknowledgement, "REPEAT_S", 600)
    monkeypatch.setattr(notification, "SETTLE_S", 0)
    sink = await bench.listener()
    for _ in range(2):
        call = await dial()
        await call.notify(reads(1, timer=False))
        await call.hang_up()
    assert marks(sink) == [False, True]


async def test_acknowledgements_that_never_take_effect_are_a_problem(bench, dial, monkeypatch):
    monkeypatch.setattr(acknowledgement, "REPEAT_S", 600)
    sink = await bench.listener()
    for _ in range(warnings.VAIN_CLEARS + 1):
        call = await dial()
        await call.notify(reads(1))
        await call.hang_up()
    assert (sink.unready, len(sink.reads)) == ({"stuck"}, 1)
    await (await dial()).notify(reads(2))
    assert not sink.unready


async def test_two_readers_from_one_address_are_named_and_read_once_each(bench, dial):
    sink = await bench.listener()
    sink.disk.clear()
    for count in range(1, 8):
        for first in (50_000, 1):
            call = await dial()
            call.outgoing.write(reads(*range(first, first + count)).encode())
            await until(lambda: sink.reads_offered)
            await asyncio.sleep(0.02)
    sink.disk.set()
    await until(lambda: "callers" in sink.unready and len(sink.reads) >= 14)
    assert "one address" in sink.problems["callers"]
    assert "acknowledgement" not in sink.problems
    assert len({read.tag_id for read in sink.reads}) == len(sink.reads) == 14


async def test_two_readers_that_take_turns_show_by_their_timers(bench, dial):
    sink = await bench.listener()
    for serial in range(1, 7):
        for first in (50_000, 0):
            call = await dial()
            await call.notify(reads(first + serial))
            await call.hang_up()
    await until(lambda: "callers" in sink.unready)


async def test_a_silent_command_port_does_not_hold_up_each_call(bench, dial, monkeypatch):
    twin = bench.notifier()
    twin.faults.silent = True
    sink = await bench.listener(timeout_s=0.05, **await bench.plug_in(twin))
    call = await dial()
    await call.notify(reads(1))
    await call.hang_up()
    # Once a try has failed, no further one ends, so a call that waits for it is never answered.
    sink.problems.pop("control", None)
    await until(lambda: "control" in sink.problems)
    monkeypatch.setattr(control, "TIMER_WAIT_S", 600)
    monkeypatch.setattr(Line, "patience_s", lambda *_, **__: 600)
    monkeypatch.setattr(notification, "AWAY_S", 600)
    await (await dial()).notify(reads(2))


async def test_the_problem_of_vain_acknowledgements_ends_with_the_repeats(bench, dial, monkeypatch):
    monkeypatch.setattr(acknowledgement, "REPEAT_S", 600)
    sink = await bench.listener()
    for _ in range(warnings.VAIN_CLEARS + 1):
        await (await dial()).notify(reads(1))
    assert "stuck" in sink.unready
    monkeypatch.setattr(warnings, "UNSENT_S", 0)
    await until(lambda: "stuck" not in sink.unready)


async def test_a_reader_that_never_pauses_is_vouched_for_behind_its_backlog(
    bench, dial, monkeypatch
):
    monkeypatch.setattr(notification, "SETTLE_S", 600)
    sink, call = await bench.listener(), await dial()
    for serial in (1, 2):
        await call.notify(reads(serial, status=0x94))
    assert not sink.watched_until
    await call.notify(reads(3))
    assert sink.watched_until


async def test_a_repeat_is_known_behind_many_frames_of_a_second_reader(bench, dial):
    sink = await bench.listener()
    await (await dial()).notify(reads(50_000))
    other = await dial()
    for serial in range(1, 41):
        await other.notify(reads(serial))
    await (await dial()).notify(reads(50_000))
    assert len(sink.reads) == 41
