"""What a feed makes of a reader's timer, and of a checkpoint that came from a damaged journal."""

import json
import time

import pytest

from adapters import Read
from gateway import clock
from gateway.journal.rescue import STATE_IN_DOUBT
from gateway.readers.restarts import Restarts

DAY_S = 86_400


@pytest.mark.parametrize(
    ("zero_at", "now", "restarted"),
    [
        pytest.param(0.4, 1001, False, id="the same timer"),
        pytest.param(DAY_S - 9, DAY_S + 5, False, id="past midnight, with drift"),
        pytest.param(-5000, 1001, False, id="set by somebody else"),
        pytest.param(1003, 1005, True, id="restarted"),
        pytest.param(2 * DAY_S + 500, 2 * DAY_S + 600, True, id="restarted during a long absence"),
    ],
)
def test_only_a_timer_that_began_anew_is_a_restart(zero_at, now, restarted):
    restarts = Restarts(None)
    restarts.see(0, 1000)
    restarts.see(zero_at, now)
    assert bool(restarts.loss) == restarted


@pytest.mark.parametrize(
    ("zero_at", "restarted"),
    [
        pytest.param(-5000.3, False, id="the same timer"),
        pytest.param(-20, True, id="it lost power with us"),
        pytest.param(-5300, False, id="our clock is behind"),
    ],
)
def test_a_restart_shows_though_our_machine_has_restarted_too(zero_at, restarted):
    note = {"boot": "another", "zero_at": 1000, "seen_at": 1000, "epoch": clock.epoch() - 6000}
    restarts = Restarts(json.dumps(note).encode())
    restarts.see(zero_at, 30, followed_until=-60)
    assert bool(restarts.loss) == restarted


def test_a_clock_that_is_set_after_our_start_makes_no_restart(monkeypatch):
    """The reader's timer has passed midnight while our machine booted."""
    note = {"boot": "another", "zero_at": 0, "seen_at": 0, "epoch": clock.epoch() - DAY_S - 20}
    behind = clock.epoch() - 600
    monkeypatch.setattr(clock, "epoch", lambda: behind)
    restarts = Restarts(json.dumps(note).encode())
    monkeypatch.undo()
    restarts.see(-20, 30, followed_until=-60)
    assert not restarts.loss


async def test_a_restarted_reader_has_no_records_to_repeat(running):
    async with running() as b:
        b.sink.timer_started(b.start)
        await b.sink.store([Read(b"\x0a")], checkpoint=b"before")
    async with running() as b:
        b.sink.timer_started(time.monotonic())
        assert b.sink.checkpoint == b""
        zero_at = time.monotonic() + 5
        await b.sink.store([Read(b"\x0b")], checkpoint=b"after", received_at=zero_at + 1)
        b.sink.timer_started(zero_at)
        assert b.sink.checkpoint == b"after"


async def test_a_restart_is_announced_once_though_the_gateway_was_away(running):
    async with running() as b:
        b.sink.timer_started(b.start)
    async with running() as b:
        for _ in range(2):
            b.sink.timer_started(time.monotonic())
            await b.sink.flush()
        b.sink.timer_started(None)  # A command resets the reader, and has told what that cost.
        b.sink.timer_started(time.monotonic() + 10)
        await b.sink.flush()
    assert [event["cause"] for event in b.events] == ["reader_restarted"]


async def test_after_a_rescue_the_old_reads_of_the_first_batch_are_marked(running):
    async with running() as b:
        b.journal.state("gate")[STATE_IN_DOUBT] = b"1"
        await b.sink.store([b.read("0A", 0), b.read("0B", 3601)], checkpoint=b"first")
        await b.sink.store([b.read("0C", 0)], checkpoint=b"second")
    assert [event["tag"]["id"] for event in b.events if "possible_repeat" in event] == ["0A"]


async def test_reads_that_the_reader_does_not_hold_end_the_doubt_too(running):
    async with running() as b:
        b.journal.state("gate")[STATE_IN_DOUBT] = b"1"
        await b.sink.deliver([b.read("0A", 0)])
        await b.sink.store([b.read("0B", 0)], checkpoint=b"later")
    assert [event.get("possible_repeat") for event in b.events] == [None, None]
