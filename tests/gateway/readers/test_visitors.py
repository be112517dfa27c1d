"""From a counter's totals to visitors: each once, and none who did not pass."""

import shutil
import time

import pytest
from hypothesis import given
from hypothesis import strategies as st

from adapters import Identity
from adapters.interface.reports import PeopleTotals
from adapters.registry import MODELS
from gateway import clock
from gateway.readers import leftovers, needs, visitors
from gateway.settings.tables import reader_table

OLD = (443_631, 447_560)
HOUR_S, LOSS = 3600, "loss"


def judged(*readings):
    """What each reading of aisle 1 gives. They are 2 s apart, and a number is a further pause."""
    note, now, previous_at, told = None, 1000.0, None, []
    for reading in readings:
        if isinstance(reading, int):
            now += reading
            continue
        totals = PeopleTotals((reading, (0, 0)), previous_at)
        outcome = visitors.judge(note, totals, now, device_id="", stream="")
        note, previous_at, now = outcome.note or note, now, now + 2
        told += [LOSS] * bool(outcome.loss) + [outcome.people[:2]] * any(outcome.people)
    return told


CASES = {
    "a first reading": ([OLD, OLD], []),
    "people pass": ([(5, 5), (7, 5), (7, 5), (8, 9)], [(2, 0), (1, 4)]),
    "a wrap": ([(2**32 - 2, 9), (3, 9)], [(5, 0)]),
    "zeroed": ([OLD, (0, 0), (0, 0), (2, 1)], [LOSS, (2, 1)]),
    "zeroed, and counting on": ([OLD, (1, 0), (3, 1), (4, 1)], [LOSS, (3, 1), (1, 0)]),
    "zeroed in an outage": ([OLD, HOUR_S, (300, 280), (300, 280)], [LOSS, (300, 280)]),
    "zeroed at small totals": ([(5, 3), (0, 0), (0, 0), (7, 4)], [LOSS, (7, 4)]),
    "zeroed while one total rose": ([(10, 2), (3, 4), (3, 4)], [LOSS, (3, 4)]),
    "zero once": ([(5, 3), (0, 0), (6, 3)], [(1, 0)]),
    "zero for a while": ([(300, 280), *[(0, 0)] * 5, (302, 280)], [LOSS, (2, 0)]),
    "huge once": ([OLD, (2**31, 0), OLD], []),
    "set to a huge value": ([(5, 5), OLD, OLD, (OLD[0] + 1, OLD[1])], [LOSS, (1, 0)]),
    "huge after a day": ([(5, 5), 24 * HOUR_S, OLD, OLD], [LOSS]),
    "huge and back": ([(300, 9), *[(2**32 - 1, 9)] * 2, (301, 9)], [LOSS, (1, 0)]),
    "set to less": ([OLD, (500, 500), (501, 500)], [LOSS, (1, 0)]),
    "fallen a little overnight": ([(5000, 900), 9 * HOUR_S, (4990, 895), (4990, 895)], [LOSS]),
    "one total zeroed": ([(5000, 900), HOUR_S, (0, 905), (0, 905)], [LOSS]),
    "nonsense": ([OLD, (10**9, 0), (10**8, 0), (10**7, 0), OLD], [LOSS]),
    "a busy week": ([(0, 0), 168 * HOUR_S, (60_000, 59_000)], [(60_000, 59_000)]),
}


@pytest.mark.parametrize(("readings", "told"), CASES.values(), ids=CASES)
def test_what_totals_give(readings, told):
    assert judged(*readings) == told


@given(st.integers(0, 2**32 - 1), st.lists(st.tuples(st.integers(0, 9), st.booleans())))
def test_single_wrong_readings_change_no_sum(total, steps):
    readings, passed = [(total, 5000)], sum(people for people, _ in steps)
    for people, wrong in steps:
        total = (total + people) % 2**32
        readings += [(0, 0)] * wrong + [(total, 5000)]
    assert sum(came for came, _ in judged(*readings)) == passed


@pytest.mark.parametrize("synchronised", [True, False])
def test_a_power_cut_in_which_the_clock_stood_still_loses_nobody(monkeypatch, synchronised):
    def judge(note, total):
        totals = PeopleTotals(((total, 0),))
        return visitors.judge(note, totals, time.monotonic(), device_id="", stream="")

    note, epoch = judge(None, 0).note, clock.epoch()
    monkeypatch.setattr(clock, "boot", lambda: "another")
    monkeypatch.setattr(clock, "synchronised", lambda: synchronised)
    monkeypatch.setattr(clock, "epoch", lambda: epoch + (86_400 if synchronised else 5))
    outcome = judge(note, 9000)
    assert (outcome.people, outcome.late) == ((9000, 0), True)


async def show(b, *totals, at_s=0):
    report = PeopleTotals((totals[:2], totals[2:] or (0, 0)))
    return await b.sink.store([report], received_at=b.start + at_s)


def told(b):
    return [e.get("cause") or (e["aisle"], e["in"], e["out"]) for e in b.events]


async def test_those_who_pass_between_two_runs_are_counted_once_and_marked_if_late(running):
    async with running(people_counter=True) as b:
        await show(b, 10, 10, 10, 10)
        await show(b, 12, 10, 10, 11, at_s=2)
    assert told(b) == [(1, 2, 0), (2, 0, 1)]
    assert not any("time_uncertain" in event for event in b.events)
    async with running(people_counter=True) as b:
        await show(b, 52, 40, 10, 11, at_s=600)
        await show(b, 52, 40, 10, 11, at_s=602)
    assert told(b) == [(1, 40, 30)]
    assert b.events[0]["time_uncertain"]
    assert b.events[0]["time"] == b.events[0]["received"]


async def test_those_whom_the_journal_refused_come_with_the_next_totals(running, monkeypatch):
    async def refuse(_):
        return False

    async with running(people_counter=True) as b:
        await show(b, 10, 10)
        with monkeypatch.context() as patch:
            patch.setattr(b.journal, "submit", refuse)
            assert not await show(b, 12, 10)
        await show(b, 13, 11)
    assert told(b) == [(1, 3, 1)]


@pytest.mark.parametrize("how", ["key", "reader"])
async def test_nobody_is_counted_for_the_time_in_which_it_was_taken_out(running, how):
    async with running(people_counter=True) as b:
        await show(b, 10, 10)
        if how == "reader":
            await leftovers.end_removed("pi", "gate", b.journal)
    async with running(people_counter=how == "reader"):
        pass
    async with running(people_counter=True) as b:
        await show(b, 500, 500)
        await show(b, 501, 500)
    assert told(b) == [(1, 1, 0)]


async def test_another_devices_totals_are_not_compared_with_the_last_ones(running):
    async with running(people_counter=True) as b:
        for device_id, total in (("0A", 10), ("0B", 50), ("0B", 51)):
            b.sink.identified(Identity(device_id=device_id))
            await show(b, total, 0)
    assert told(b) == ["visitors_uncounted", (1, 1, 0)]


async def test_a_restored_journal_counts_nobody_a_second_time(running, tmp_path):
    async with running(people_counter=True) as b:
        await show(b, 10, 10)
    shutil.copy(tmp_path / "journal.db", tmp_path / "backup")
    async with running(people_counter=True) as b:
        await show(b, 30, 30)
    (tmp_path / "backup").replace(tmp_path / "journal.db")
    async with running(people_counter=True) as b:
        await show(b, 31, 30)
        await show(b, 32, 30)
    assert told(b) == ["journal_restored", "visitors_uncounted", (1, 1, 0)]


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"swap_aisles": True}, [(1, 3, 4), (2, 1, 2)]),
        ({"reversed_aisles": "1, 2"}, [(1, 2, 1), (2, 4, 3)]),
        ({"swap_aisles": True, "reversed_aisles": 1}, [(1, 4, 3), (2, 1, 2)]),
    ],
)
async def test_aisles_and_directions_are_swapped_without_a_jump(running, keys, expected):
    async with running(people_counter=True) as b:
        await show(b, 100, 200, 300, 400)
    async with running(people_counter=True, **keys) as b:
        await show(b, 101, 202, 303, 404)
    assert told(b) == expected


@pytest.mark.parametrize(
    ("model", "keys", "asked"),
    [
        ("feig-lr1002", {"mode": "scan"}, True),
        ("feig-generic", {"mode": "notification", "listen": "127.0.0.1:1"}, True),
        ("feig-generic", {"mode": "notification", "listen": "127.0.0.1:1", "port": None}, False),
        ("feig-lr1002", {"mode": "scan", "scan_receive_only": True}, False),
        ("feig-cpr", {"mode": "host"}, False),
        ("scemtec", {"mode": "host"}, False),
    ],
)
def test_a_reader_that_cannot_be_asked_has_a_problem_if_the_key_is_set(model, keys, asked):
    table = reader_table(MODELS[model].settings)
    keys = {"model": model, "port": "/dev/ttyUSB0"} | keys
    assert needs.counter_unasked(table(**keys)) is None
    assert (needs.counter_unasked(table(people_counter=True, **keys)) is None) == asked
