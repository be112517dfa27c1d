"""Asking a gate's people counter, in each mode, beside the reads."""

from itertools import pairwise
from types import SimpleNamespace

import pytest

from adapters.feig.operations import people_counter
from adapters.feig.protocol.frames import Frame
from adapters.feig.session import Session
from adapters.feig.settings import Lr1002Settings
from adapters.interface.reports import PeopleTotals
from adapters.links.pool import Links
from adapters.simulators.feig.base import Command
from adapters.simulators.feig.generic import GenericReader
from adapters.simulators.feig.lr1002 import Lr1002
from adapters.simulators.tags import iso15693
from tests.adapters.feig.commands.giving import attended, fails
from tests.adapters.recording import RecordingSink, until

MODES = ("buffered", "notification", "scan", "host")
# In scan mode, these bytes look like the ends of lines and like hex digits.
TOTALS = (0x0D0A0D0A, 0x45303034, 7, 0)


@pytest.fixture(autouse=True)
def hurried(monkeypatch):
    monkeypatch.setattr(people_counter, "EVERY_S", 0.02)
    monkeypatch.setattr(people_counter, "WAIT_S", 0.03)
    monkeypatch.setattr(people_counter, "MAX_PAUSE_S", 0.1)


def gate(bench, mode):
    return bench.notifier() if mode == "notification" else Lr1002(mode)


async def serve(bench, reader, **keys):
    keys = {"people_counter": True} | keys
    if reader.mode == "notification":
        return await bench.notification(reader, port=True, **keys)
    return await bench.polled(reader, **{"mode": reader.mode, "poll_ms": 20} | keys)


async def shows(sink, *aisles):
    await until(lambda: aisles in [each.aisles for each in sink.of(PeopleTotals)])


async def reads_on(reader, sink):
    await until(lambda: sink.is_online)
    count = len(sink.reads)
    assert reader.present(iso15693(count + 1))
    await until(lambda: len(sink.reads) == count + 1)
    assert [*sink.unready, *sink.absences, *sink.gaps] == []


async def problem(sink, words):
    await until(lambda: words in sink.problems.get("people_counter", ""))


@pytest.mark.parametrize("mode", MODES)
async def test_the_totals_are_reported_beside_the_reads_and_never_set(bench, mode):
    counter = (reader := gate(bench, mode)).fit_people_counter(TOTALS)
    sink = await serve(bench, reader)
    await shows(sink, TOTALS[:2], (7, 0))
    await reads_on(reader, sink)
    reader.pass_aisle(2, people_in=2, people_out=1)
    await shows(sink, TOTALS[:2], (9, 1))
    assert set(counter.counts) == {0x77}
    assert len(sink.reads) == 1
    assert "people_counter" not in sink.problems


async def test_a_reader_of_standard_frames_on_an_echoing_line_is_asked_in_them(bench):
    reader = GenericReader()
    reader.advanced_frames, reader.faults.echo = False, True
    reader.fit_people_counter((1, 2, 3, 4))
    sink = await serve(bench, reader, model="feig-generic", serial=True, timeout_s=0.1)
    await shows(sink, (1, 2), (3, 4))
    asked = {request.data.hex() for request in reader.log if request.command == 0x9F}
    assert asked == {"000d0206017700abaf"}


@pytest.mark.parametrize("mode", MODES)
async def test_without_the_key_nothing_is_asked(bench, mode):
    (reader := gate(bench, mode)).fit_people_counter()
    sink = await serve(bench, reader, people_counter=False)
    await (await attended(sink))("info")
    await reads_on(reader, sink)
    assert not reader.counts[0x9F]


async def test_each_failure_is_named_and_ends_when_the_counter_answers(bench):
    sink = await serve(bench, reader := Lr1002())
    await problem(sink, "has no people counter")
    await reads_on(reader, sink)
    counter = reader.fit_people_counter((5, 6, 0, 0))
    counter.connected, counter.damaged = False, True
    await problem(sink, "cannot reach a people counter")
    counter.connected = True
    await problem(sink, "makes no sense")
    assert not sink.of(PeopleTotals)
    counter.damaged = False
    await shows(sink, (5, 6), (0, 0))
    assert "people_counter" not in sink.problems


@pytest.mark.parametrize("mode", MODES)
async def test_a_counter_that_never_answers_costs_no_read_and_no_timeout(bench, mode):
    reader = gate(bench, mode)
    reader.commands[0x9F] = Command(lambda _: None, None)
    sink = await serve(bench, reader, timeout_s=60)
    await problem(sink, "does not answer")
    await reads_on(reader, sink)


async def test_a_counter_that_fails_is_asked_ever_less_often(bench, monkeypatch):
    monkeypatch.undo()
    clock = SimpleNamespace(monotonic=lambda: counter.due_at)
    monkeypatch.setattr(people_counter, "time", clock)
    reader, sink, asked_at = Lr1002(), RecordingSink(), []
    settings = Lr1002Settings(model="feig-lr1002", mode="buffered", **await bench.plug_in(reader))
    async with Links().line(settings) as line:
        counter = people_counter.PeopleCounter(Session(line, settings, sink.count), sink)
        for turn in range(9):
            if turn == 7:
                reader.fit_people_counter()
            asked_at.append(counter.due_at)
            await counter.poll()
    await sink.flush()
    assert [later - at for at, later in pairwise(asked_at)] == [2, 4, 8, 16, 32, 60, 60, 2]


@pytest.mark.parametrize(("mode", "timeout_s"), [("buffered", 0.25), ("scan", 5), ("host", 5)])
async def test_a_late_reply_still_counts_and_is_taken_for_no_other(bench, mode, timeout_s):
    (reader := Lr1002(mode)).fit_people_counter((1, 0, 0, 0))
    reader.faults.delay_next(0x9F, 0.65 if mode == "buffered" else 0.2)
    sink = await serve(bench, reader, timeout_s=timeout_s)
    await until(lambda: reader.people_counter.counts)
    reader.pass_aisle(people_in=1)
    await reads_on(reader, sink)
    await shows(sink, (2, 0), (0, 0))
    assert sink.of(PeopleTotals)[0].aisles == ((1, 0), (0, 0))


async def test_nothing_is_asked_between_a_take_and_its_clear(bench, monkeypatch):
    monkeypatch.setattr(people_counter, "MAX_PAUSE_S", 0)
    (reader := Lr1002()).fit_people_counter()
    reader.fill(map(iso15693, range(900)))
    await serve(bench, reader)
    await until(lambda: not len(reader.buffer))
    steps = [each for each in reader.received() if each in (0x22, 0x32, 0x9F)]
    assert {before for before, step in pairwise(steps) if step == 0x32} == {0x22}
    assert steps.count(0x9F) >= 3


async def test_a_slow_or_full_disk_holds_up_no_inventory_and_gathers_no_totals(bench):
    (reader := Lr1002("host")).fit_people_counter()
    sink = await serve(bench, reader)
    await until(lambda: len(sink.of(PeopleTotals)) >= 2)
    sink.disk.clear()
    sink.room, asked, stored = False, reader.counts[0x9F], sink.of(PeopleTotals)
    await until(lambda: reader.counts[0x9F] >= asked + 4)
    assert len(sink._commits) == 1
    sink.disk.set()
    await until(lambda: sink.refusals >= 2)
    sink.room = True
    await until(lambda: len(sink.of(PeopleTotals)) > len(stored))
    assert stored[0].previous_at is None
    assert sink.of(PeopleTotals)[len(stored)].previous_at > stored[-1].previous_at


async def test_raw_reads_the_counter_and_cannot_set_it(bench):
    counter = (reader := Lr1002()).fit_people_counter((5, 6, 0, 0))
    give = await attended(await serve(bench, reader))
    get = "000D02" + Frame(1, 0x77, b"\0").encode().hex()
    assert (await give("raw", function="9F", data=get))["status"] == "00"
    for advanced in (True, False):
        zero = "000D02" + Frame(1, 0x78, bytes(17), advanced).encode().hex()
        for data in (zero, f"{zero}00", f"{get};9F{zero}"):
            with fails("refused", "could set the people counter"):
                await give("raw", function="9F", data=data)
    assert counter.totals == [5, 6, 0, 0]
