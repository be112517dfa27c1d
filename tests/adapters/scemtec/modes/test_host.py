"""Host mode, against the simulator."""

import pytest

from adapters import Antenna, Input
from adapters.scemtec.protocol.families import FAMILIES
from adapters.simulators.faults import Faults
from adapters.simulators.scemtec import families as simulated
from adapters.simulators.scemtec.families import make_tag
from adapters.simulators.scemtec.reader import ScemtecReader
from adapters.simulators.tags import iso15693
from tests.adapters.recording import until


async def rounds(reader, count=3):
    """Each round ends by asking for the inputs."""
    target = reader.counts["2004"] + count
    await until(lambda: reader.counts["2004"] >= target)


def place(reader, *tags, **where):
    for tag in tags:
        assert reader.place(tag, **where)
    return sorted(tag.hex for tag in tags)


@pytest.mark.parametrize("realtime", [False, True])
async def test_a_resting_tag_of_every_family_gives_one_read(serve, realtime):
    names = list(simulated.FAMILIES)
    reader = ScemtecReader(families=names)
    tags = [make_tag(name, serial) for serial, name in enumerate(names, 1)]
    place(reader, *tags)
    sink = await serve(reader, tags=names, realtime=realtime)
    await rounds(reader)
    assert [(read.protocol, read.tag_id) for read in sink.reads] == [
        (tag.protocol, tag.id) for tag in tags
    ]
    assert set(FAMILIES) == set(names)
    assert bool(reader.counts["6C23"]) == realtime
    assert not sink.problems
    assert not reader.counts.keys() & {"ESC", "NAK", "1011", "1C31", "102B"}


@pytest.mark.parametrize("old", [False, True])
async def test_the_reader_says_what_to_look_for_and_an_old_one_is_asked_in_the_old_way(serve, old):
    reader = ScemtecReader(families=["iso15693", "epc-gen2", "em4001"], old=old, legacy_epc=old)
    expected = place(reader, *(make_tag(name, 7) for name in reader.families))
    sink = await serve(reader, realtime=True, serial=True)
    await rounds(reader, 4)
    assert sorted(sink.tag_ids) == expected
    assert sink.identity.product
    assert (reader.counts["6C23"] == 1) == old


@pytest.mark.parametrize("refused", [["6C21"], ["6C20"], ["1009", "100A"]])
async def test_another_function_stands_in_for_one_that_is_refused(serve, refused):
    reader = ScemtecReader()
    reader.refuse(*refused)
    expected = place(reader, iso15693(1), iso15693(2))
    sink = await serve(reader)
    await rounds(reader)
    assert sorted(sink.tag_ids) == expected


async def test_a_family_that_the_reader_lacks_is_named(serve):
    sink = await serve(ScemtecReader(), tags=["ISO 15693", "tag-it"])
    assert "tag-it" in await until(lambda: sink.problems.get("tags"))


@pytest.mark.parametrize("handshake", [0, 1])
@pytest.mark.parametrize("echo", [False, True])
async def test_a_realtime_inventory_in_many_parts_is_taken_whole(serve, handshake, echo):
    reader = ScemtecReader(system={0x4C: handshake}, faults=Faults(echo=echo))
    expected = place(reader, *map(iso15693, range(50)))
    sink = await serve(reader, realtime=True)
    await rounds(reader, 2)
    assert sorted(sink.tag_ids) == expected
    assert not sink.faults


@pytest.mark.parametrize("settings", [{}, {0x09: 1}, {0x1B: 1, 0x06: 1}, {0x09: 1, 0x06: 1}])
async def test_id_and_blocks_are_the_tags_own_whatever_the_readers_settings(serve, settings):
    reader = ScemtecReader(iso15693=settings, antennas=4)
    tag = iso15693(0xE0, b"0000ABCDEFGH")
    place(reader, tag, antenna=3)
    sink = await serve(reader, first_block=1, read_blocks=2, antennas=[1, 3])
    await rounds(reader)
    [read] = sink.reads
    assert (read.tag_id, read.data, read.antennas) == (tag.id, b"ABCDEFGH", (Antenna(3),))
    assert reader.counts["4C20"] == 2


async def test_an_inventory_that_overflows_is_a_problem_for_as_long_as_it_does(serve, hasty):
    reader = ScemtecReader()
    reader.inventory_size = 2
    place(reader, *map(iso15693, range(3)))
    sink = await serve(reader)
    assert "more tags" in await until(lambda: sink.problems.get("inventory"))
    reader.remove(iso15693(0))
    await until(lambda: not sink.problems)


async def test_an_early_ack_buys_the_reader_time(serve):
    reader = ScemtecReader()
    reader.faults.delay_next("6C20", 0.7)
    sink = await serve(reader, timeout_s=0.5)
    await until(lambda: sink.is_online)
    assert not sink.faults


@pytest.mark.parametrize("lost", ["6C20", "6C21"])
async def test_a_passing_tag_survives_a_lost_reply(serve, lost):
    reader = ScemtecReader()
    reader.faults.drop_next(lost)
    reader.present(tag := iso15693(1))
    sink = await serve(reader, timeout_s=0.1)
    assert await until(lambda: sink.tag_ids) == [tag.hex]


@pytest.mark.parametrize(
    ("name", "bad", "alarms"),
    [
        ("swr", 3, {"antenna_mismatch"}),
        ("swr", 9, {"antenna_mismatch"}),
        ("temperature_c", 70, {"temperature_warning"}),
        ("temperature_c", 90, {"temperature_warning", "temperature"}),
        ("eas_active", True, {"eas"}),
    ],
)
async def test_alarms_begin_and_end(serve, name, bad, alarms):
    reader = ScemtecReader()
    good = getattr(reader, name)
    setattr(reader, name, bad)
    sink = await serve(reader, eas=True, health_interval_s=0.1)
    await until(lambda: sink.alarms == alarms)
    setattr(reader, name, good)
    await until(lambda: not sink.alarms and not sink.problems)
    await until(lambda: sink.measurements == {"swr": 1.2, "temperature_celsius": 35})
    assert not sink.absences


async def test_error_13_alone_raises_the_alarm_and_shows_no_tag_to_have_left(serve):
    reader = ScemtecReader()
    expected = place(reader, iso15693(1))
    sink = await serve(reader, forget_after_s=0)
    await rounds(reader)
    reader.refuse("6C20", error="13")
    await rounds(reader, 6)
    assert sink.alarms == {"antenna_mismatch"}
    reader.refuse()
    reader.input_active = True
    await rounds(reader)
    assert (sink.tag_ids, sink.alarms) == (expected, set())
    assert Input("in1", True) in sink.reports


async def test_a_reader_of_protocol_version_1_gets_its_multiplexer_ports_in_the_old_order(serve):
    reader = ScemtecReader(old=True, antennas=4)
    place(reader, iso15693(1), antenna=3)
    sink = await serve(reader, antennas=[1, 3])
    assert (await until(lambda: sink.reads))[0].antennas == (Antenna(3),)


async def test_a_tag_at_two_antennas_gives_one_read_with_both(serve):
    reader = ScemtecReader(antennas=4)
    for antenna in (1, 3):
        place(reader, iso15693(1), antenna=antenna)
    sink = await serve(reader, antennas=[1, 3])
    await rounds(reader)
    assert [read.antennas for read in sink.reads] == [(Antenna(1), Antenna(3))]
