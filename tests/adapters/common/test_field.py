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
