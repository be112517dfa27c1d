from itertools import pairwise
from types import SimpleNamespace

import pytest

from adapters import Read
from adapters.common.field import MAX_TAGS, MISSED_INVENTORIES, Field
from tests.adapters.recording import RecordingSink

BOOK = Read(b"\x01")


async def miss(field, times, **options):
    for _ in range(times):
        await field.report([], **options)


async def test_a_resting_tag_gives_one_read_also_across_a_restart():
    sink = RecordingSink()
    for field in (Field(sink, 0) for _ in range(2)):
        await field.report([BOOK, BOOK])
        await miss(field, MISSED_INVENTORIES - 1)
        await field.report([BOOK])
    assert sink.tag_ids == ["01"]


async def test_a_tag_that_has_left_is_read_again():
    sink = RecordingSink()
    field = Field(sink, 0)
    await field.report([BOOK])
    await miss(field, MISSED_INVENTORIES)
    await Field(sink, 0).report([BOOK])
    assert sink.tag_ids == ["01", "01"]


async def test_neither_broken_inventories_nor_a_short_absence_make_a_tag_leave():
    for forget_after_s, complete in [(0, False), (3600, True)]:
        field = Field(RecordingSink(), forget_after_s)
        await field.report([BOOK])
        await miss(field, 10, complete=complete)
        assert not field.data_due(BOOK.tag_id)


async def test_a_read_without_room_counts_as_lost_once():
    sink = RecordingSink()
    sink.room = False
    field = Field(sink, 0)
    await field.report([BOOK])
    await field.report([BOOK])
    assert sink.lost == [BOOK]


async def test_memory_is_bounded_and_no_read_is_dropped_for_it():
    sink = RecordingSink()
    field = Field(sink, 3600)
    await field.report([Read(n.to_bytes(4)) for n in range(MAX_TAGS + 5)])
    assert len(sink.reads) == MAX_TAGS + 5
    assert (field.data_due(bytes(4)), field.data_due((5).to_bytes(4))) == (True, False)


def asking(sink):
    return Field(sink, 0, needs_data=lambda _: True)


async def test_a_tag_that_owes_its_memory_is_due_after_growing_pauses(monkeypatch):
    now = [100.0]
    monkeypatch.setattr("adapters.common.field.time", SimpleNamespace(monotonic=lambda: now[0]))
    sink = RecordingSink()
    field, due_at = asking(sink), []
    while now[0] < 140:
        due_at += [now[0]] * field.data_due(b"\x01")
        await field.report([Read(b"\x01")])
        now[0] += 0.25
    assert [b - a for a, b in pairwise(due_at)] == [0.25, 0.5, 1, 2, 4, 8, 10, 10]
    assert len(sink.reads) == 1


@pytest.mark.parametrize("restart", [False, True])
async def test_late_memory_gives_one_more_read_that_is_marked(restart):
    sink = RecordingSink()
    field = asking(sink)
    await field.report([Read(b"\x01")])
    if restart:
        field = asking(sink)
        assert field.data_due(b"\x01")
    for data in (None, b"memory", None):
        await field.report([Read(b"\x01", data=data)])
    assert sink.reads == [Read(b"\x01"), Read(b"\x01", data=b"memory", possible_repeat=True)]
    assert not field.data_due(b"\x01")
    assert not asking(sink).data_due(b"\x01")


async def test_a_tag_that_leaves_owing_its_memory_is_new_when_it_returns():
    sink = RecordingSink()
    field = asking(sink)
    await field.report([Read(b"\x01")])
    await miss(field, MISSED_INVENTORIES)
    await field.report([Read(b"\x01", data=b"memory")])
    assert [read.possible_repeat for read in sink.reads] == [False, False]
