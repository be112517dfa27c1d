"""Host mode: what keeps reads, or their data, from coming is told, and goes when mended."""

import pytest

from adapters.interface.reports import Alarm
from adapters.simulators.faults import Faults
from adapters.simulators.scemtec.families import make_tag
from adapters.simulators.scemtec.frames import RefusedError
from adapters.simulators.scemtec.reader import ScemtecReader
from adapters.simulators.scemtec.settings import DELAYED_ACK
from adapters.simulators.scemtec.standalone import AUTOEXEC
from adapters.simulators.tags import iso15693
from tests.adapters.recording import RecordingSink, until
from tests.adapters.scemtec.modes.test_host import place, rounds

pytestmark = pytest.mark.usefixtures("hasty")

TWO = ["iso15693", "epc-gen2"]


async def unready(sink, key):
    await until(lambda: key in sink.unready)
    return sink.problems[key]


async def test_a_slow_inventory_gets_its_time_where_the_ack_is_delayed(serve):
    reader = ScemtecReader(families=TWO, system={DELAYED_ACK: 1})
    for _ in range(100):
        reader.faults.delay_next("6C20", 0.45)
    expected = place(reader, *map(iso15693, range(100)))
    sink = await serve(reader, timeout_s=0.3)
    await until(lambda: sink.is_online)
    assert (sorted(sink.tag_ids), sink.problems) == (expected, {})


@pytest.mark.parametrize("realtime", [False, True])
async def test_inventories_that_keep_timing_out_are_not_ready(serve, realtime):
    reader = ScemtecReader(families=TWO, system={DELAYED_ACK: 1})
    for _ in range(1000):
        reader.faults.drop_next("6C23" if realtime else "6C20")
    sink = await serve(reader, timeout_s=0.05, realtime=realtime)
    text = await unready(sink, "inventory")
    assert ("iso15693" in text, "`timeout_s`" in text) == (True, True)
    await until(lambda: "not_listening" in sink.gaps)
    reader.faults = Faults()
    await until(lambda: not sink.problems)


async def test_an_antenna_whose_inventory_keeps_failing_is_named(serve):
    reader = ScemtecReader(antennas=4)
    reader.inventory_size = 1
    place(reader, iso15693(1), iso15693(2), antenna=3)
    sink = await serve(reader, antennas=[1, 3])
    assert "antenna 3" in await unready(sink, "inventory")
    reader.cut()
    reader.remove(iso15693(1))
    await until(lambda: sink.absences and not sink.problems)


async def test_one_failed_round_and_a_function_that_has_a_stand_in_are_no_problem(serve):
    class Sink(RecordingSink):
        def problem(self, key, text, *, unready=False):
            assert text is None

    reader = ScemtecReader(old=True)
    reader.inventory_size = 1
    for serial in range(2):
        reader.present(iso15693(serial))
    sink = await serve(reader, sink=Sink(), realtime=True)
    await rounds(reader, 5)
    assert (len(sink.reads), sink.gaps) == (2, [])


async def test_a_named_family_that_is_refused_is_not_ready(serve):
    reader = ScemtecReader(families=TWO)
    reader.refuse("6F3C", error="12")
    sink = await serve(reader, tags=TWO)
    assert "epc-gen2" in await unready(sink, "inventory")
    reader.refuse("6F3C", "6F3F")
    await until(lambda: sink.unready == {"tags"})


async def test_under_a_lasting_warning_a_tag_still_leaves_and_returns(serve):
    reader = ScemtecReader()
    reader.warning = 0x08
    place(reader, tag := iso15693(1))
    sink = await serve(reader, forget_after_s=0)
    await until(lambda: sink.reads)
    reader.remove(tag)
    await until(lambda: not sink.checkpoint)
    assert (set(sink.problems), sink.unready) == ({"incomplete"}, set())


@pytest.mark.parametrize("smartread", [False, True])
async def test_a_reader_that_reads_by_itself_is_not_ready(serve, smartread):
    reader = ScemtecReader()
    sink = await serve(reader, health_interval_s=0.1, poll_ms=20)
    await until(lambda: sink.is_online)
    if smartread:
        reader.standalone.line = "{id}\r\n"
        reader.present(iso15693(1))
    else:
        reader.standalone.autoexec = AUTOEXEC
    assert 'mode = "scan"' in await unready(sink, "stands_alone")
    reader.standalone.autoexec = ()
    await until(lambda: not sink.problems)


async def test_a_resting_tag_whose_blocks_failed_is_asked_again(serve):
    reader = ScemtecReader()
    reader.refuse("4C20", error="10")
    place(reader, iso15693(1, b"ABCD"))
    sink = await serve(reader, read_blocks=1)
    assert "`first_block`" in await until(lambda: sink.problems.get("blocks"))
    reader.refuse()
    await until(lambda: len(sink.reads) == 2 and not sink.problems)
    assert [(each.data, each.possible_repeat) for each in sink.reads] == [
        (None, False),
        (b"ABCD", True),
    ]


async def test_block_reads_that_go_unanswered_leave_time_for_inventories(serve):
    reader = ScemtecReader()
    for _ in range(1000):
        reader.faults.drop_next("4C20")
    expected = place(reader, *map(iso15693, range(20)))
    sink = await serve(reader, read_blocks=1, timeout_s=0.05)
    await rounds(reader, 30)
    assert sorted(sink.tag_ids) == expected
    assert reader.counts["4C20"] < 2 * reader.counts["6C20"]


async def test_what_reads_lack_and_keys_that_do_nothing_are_told(serve):
    plain = await serve(ScemtecReader())
    full = await serve(ScemtecReader(antennas=2), read_blocks=1, antennas=[1])
    reader = ScemtecReader(families=["em4001"])
    place(reader, make_tag("em4001", 1))
    idle = await serve(reader, read_blocks=1, eas=True)
    await until(lambda: plain.is_online and full.is_online and idle.is_online)
    assert (set(plain.lacking), plain.problems) == ({"data", "rssi", "antenna"}, {})
    assert (set(full.lacking), full.problems) == ({"rssi"}, {})
    assert (set(idle.problems), idle.unready) == ({"read_blocks", "eas"}, set())


async def test_a_setting_that_is_changed_behind_our_back_is_noticed(serve):
    reader = ScemtecReader()
    sink = await serve(reader, health_interval_s=0.1, read_blocks=1)
    await until(lambda: sink.is_online)
    reader.iso15693[0x09] = 1
    asked = reader.counts["1C30"]
    await until(lambda: reader.counts["1C30"] > asked + 3)
    place(reader, tag := iso15693(0xE0, b"ABCD"))
    [read] = await until(lambda: sink.reads)
    assert (read.tag_id, read.data) == (tag.id, b"ABCD")


async def test_one_bad_antenna_among_good_ones_raises_one_alarm(serve):
    reader = ScemtecReader(antennas=4)
    handle = reader.handle

    def with_a_cut_cable(function, parameters):
        if function == "6C20" and reader.air.port == 2:
            raise RefusedError("13")
        return handle(function, parameters)

    reader.handle = with_a_cut_cable
    sink = await serve(reader, antennas=[1, 2, 3])
    assert "antenna 2" in await unready(sink, "inventory")
    assert [each.active for each in sink.of(Alarm) if each.name == "antenna_mismatch"] == [True]
    reader.handle = handle
    await until(lambda: not sink.alarms and not sink.problems)
