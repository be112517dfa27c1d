"""Scan mode against the simulators, on sockets and pseudo-terminals."""

import time
from contextlib import asynccontextmanager

import pytest

from adapters.feig.modes.scan import demultiplexer
from adapters.interface.errors import WrongDeviceError
from adapters.interface.reports import Antenna, Input, Read, Undecodable
from adapters.simulators.faults import Faults
from adapters.simulators.feig import cpr_cfg, lr1002_cfg
from adapters.simulators.feig.cpr import Cpr
from adapters.simulators.feig.generic import GenericReader
from adapters.simulators.feig.lr1002 import Lr1002
from adapters.simulators.tags import iso14443a, iso15693, iso18000_3m3, jewel
from tests.adapters.recording import RecordingSink, running, until

MEMORY = bytes(range(1, 33))
TAG = iso15693(0x0D0A2C, MEMORY)
QUICK = {"timeout_s": 0.05, "health_interval_s": 0.1}
# With these, no pause that a loaded machine makes ends a line.
PATIENT = {"scan_pause_ms": 1000}


@pytest.fixture
def scanning(bench):
    @asynccontextmanager
    async def scanning(reader, *, serial=False, sink=None, **keys):
        model = {Cpr: "feig-cpr", GenericReader: "feig-generic"}.get(type(reader), "feig-lr1002")
        keys = keys if "port" in keys else await bench.plug_in(reader, serial=serial) | keys
        async with running(sink or RecordingSink(), model=model, mode="scan", **keys) as sink:
            yield sink

    return scanning


@pytest.fixture
def arrived(monkeypatch):
    """All bytes that adapters have taken from their links."""
    data, take = bytearray(), demultiplexer.Demultiplexer._take
    monkeypatch.setattr(
        demultiplexer.Demultiplexer, "_take", lambda self, new: data.extend(new) or take(self, new)
    )
    return data


def send(reader, data):
    for link in reader.links:
        link.send(data, "scan", Faults())


@pytest.mark.parametrize(
    ("cfg13", "serial"),
    [
        ("02 20 2C 01", True),
        ("02 80 7C 80 3C 2F 3E 00 54 41 47 3A 00 43", False),
        ("00 08 00 02", False),
        ("00 00 00 00", True),
    ],
)
async def test_an_lr1002_tells_its_format(scanning, cfg13, serial):
    reader = Lr1002("scan", timer=True, antenna=True, data_blocks=2, address=7)
    reader.parameters.install(13, cfg13)
    reader.parameters[lr1002_cfg.PREFIX] = 1
    reader.parameters[lr1002_cfg.DATA_LENGTH] = 8
    epc = iso18000_3m3(5, MEMORY)
    async with scanning(reader, serial=serial) as sink:
        await until(lambda: sink.is_online)
        reader.present(TAG, antenna=3)
        reader.present(epc)
        await until(lambda: len(sink.reads) == 2)
    assert sink.reads == [
        Read(TAG.id, "iso15693", (Antenna(3),), MEMORY[:8]),
        Read(epc.id, "unknown", (Antenna(1),), MEMORY[:8]),
    ]
    assert (sink.problems, sink.faults["damaged_line"]) == ({}, 0)


@pytest.mark.parametrize("lsb_first", [False, True])
@pytest.mark.parametrize("cfg7", ["02 08 2C 08", "00 10 2C 01"])
async def test_a_cprs_tags_have_the_ids_of_other_modes(scanning, cfg7, lsb_first):
    reader = Cpr("scan")
    reader.parameters.install(7, cfg7)
    reader.parameters[cpr_cfg.LSB_FIRST] = lsb_first
    tags = [TAG, jewel(9), *(iso14443a(0x1122, id_bytes=size) for size in (4, 7, 10))]
    async with scanning(reader) as sink:
        await until(lambda: sink.is_online)
        for tag in tags:
            reader.present(tag)
        await until(lambda: len(sink.reads) == len(tags))
    assert sink.reads == [Read(tag.id, tag.protocol) for tag in tags]


async def test_a_generic_reader_is_not_asked_for_parameters(scanning):
    reader = GenericReader("scan", data_blocks=1)
    async with scanning(reader, scan_fields=["id", "data"]) as sink:
        await until(lambda: sink.is_online)
        reader.present(TAG)
        await until(lambda: sink.reads)
    assert (sink.reads[0].data, reader.counts[0x80]) == (MEMORY[:4], 0)


@pytest.mark.parametrize("faults", [{}, {"bytewise": True}, {"echo": True}])
async def test_no_read_is_lost_to_a_request(scanning, faults):
    reader = Lr1002("scan", faults=Faults(**faults))
    reader.parameters.install(13, "02 20 2C 10")
    tags, handle = [], reader.handle

    def read_a_tag_first(request):
        if len(tags) < 12:
            tags.append(iso15693(len(tags)))
            send(reader, tags[-1].hex.encode() + b";")
        return handle(request)

    reader.handle = read_a_tag_first
    async with scanning(reader, health_interval_s=0.1, **PATIENT) as sink:
        await until(lambda: len(sink.reads) == 12)
        assert sink.faults["damaged_line"] == 0
    assert sink.tag_ids == [tag.hex for tag in tags]


async def test_a_cprs_input_messages_between_lines_become_inputs(scanning):
    reader = Cpr("scan", input_messages=True)
    async with scanning(reader, input_poll_ms=0) as sink:
        await until(lambda: sink.is_online)
        reader.present(TAG)
        reader.set_input(2, True)
        reader.set_input(2, False)
        await until(lambda: sink.reads and Input("in2", False) in sink.reports)
    assert [each.active for each in sink.of(Input) if each.name == "in2"] == [True, False]
    assert (reader.counts[0x74], sink.faults["damaged_line"]) == (0, 0)


async def test_an_lr1002s_input_is_polled(scanning):
    reader = Lr1002("scan")
    async with scanning(reader, input_poll_ms=10, health_interval_s=3600) as sink:
        await until(lambda: sink.is_online)
        reader.input_active = True
        await until(lambda: Input("in1", True) in sink.reports)


@pytest.mark.parametrize("stated", [False, True])
async def test_a_line_that_only_receives_is_no_fault(scanning, stated):
    reader, heard = Lr1002("scan"), []
    reader.parameters.install(13, "02 20 2C 10")
    reader.handle = heard.append
    async with scanning(reader, scan_end=";", scan_receive_only=stated, **QUICK) as sink:
        await until(lambda: sink.is_online and reader.links)
        reader.present(TAG)
        await until(lambda: sink.reads and (stated or (len(heard) > 4 and sink.problems)))
    assert (sink.tag_ids, sink.absences, sink.faults, sink.gaps) == ([TAG.hex], [], {}, [])
    assert (set(sink.problems), sink.unready) == (set() if stated else {"silence"}, set())
    assert bool(heard) != stated


@pytest.mark.parametrize("serial", [False, True])
async def test_a_reader_that_falls_silent_is_offline_until_it_is_back(scanning, serial):
    reader = Lr1002("scan")
    async with scanning(reader, serial=serial, **QUICK) as sink:
        await until(lambda: sink.identity and sink.is_online)
        reader.faults.silent = True
        sink.absences.clear()
        await until(lambda: len(sink.absences) >= 2)
        assert not sink.is_online
        assert "no reply" in sink.absences[-1]
        reader.faults.silent = False
        await until(lambda: sink.is_online)
        reader.present(TAG)
        await until(lambda: sink.reads)


async def test_a_changed_format_is_noticed_and_learnt(scanning):
    reader = Lr1002("scan")
    async with scanning(reader, health_interval_s=0.1) as sink:
        await until(lambda: sink.is_online)
        before = sink.checkpoint
        reader.parameters.install(13, "00 20 2C 01")
        reader.present(iso15693(1))
        await until(lambda: sink.checkpoint != before)
        reader.present(TAG)
        await until(lambda: sink.reads)
    assert (sink.tag_ids, sink.faults["damaged_line"]) == ([TAG.hex], 1)


async def test_lines_that_keep_misfitting_and_output_that_goes_elsewhere_are_problems(scanning):
    reader = Lr1002("scan")
    reader.parameters[lr1002_cfg.SCAN_INTERFACE] = 2
    async with scanning(reader, health_interval_s=0.1) as sink:
        await until(lambda: sink.is_online)
        send(reader, b"E004\r\n" * 3)
        await until(lambda: set(sink.problems) == {"interface", "lines"})
        assert (sink.reads, sink.unready) == ([], {"interface", "lines"})
        reader.parameters[lr1002_cfg.SCAN_INTERFACE] = lr1002_cfg.RS232
        reader.present(TAG)
        await until(lambda: not sink.problems)


async def test_a_stop_delivers_a_line_that_waits_for_its_pause(scanning, arrived):
    reader = Lr1002("scan")
    reader.parameters.install(13, "02 20 2C 00")
    async with scanning(reader, scan_pause_ms=300) as sink:
        await until(lambda: sink.is_online)
        reader.present(TAG)
        await until(lambda: TAG.hex.encode() in arrived)
    assert sink.tag_ids == [TAG.hex]


@pytest.mark.parametrize("fits", [True, False])
async def test_a_stop_delivers_what_waits_for_the_format(scanning, arrived, monkeypatch, fits):
    monkeypatch.setattr("adapters.feig.modes.scan.adapter.STOP_GRACE_S", 0)
    reader = Lr1002("scan")
    reader.faults.drop_next(0x80)
    line = TAG.hex.encode() + b"\r\n" if fits else TAG.id
    async with scanning(reader, timeout_s=60) as sink:
        await until(lambda: reader.counts[0x80])
        send(reader, line)
        await until(lambda: line in arrived)
        assert sink.reads_offered == 0
    assert sink.tag_ids == [TAG.hex] * fits
    assert [each.raw.endswith(line) for each in sink.of(Undecodable)] == [True] * (not fits)


async def test_a_reader_that_keeps_its_format_to_itself_is_read_by_the_assumed_one(scanning):
    reader = Lr1002("scan")
    reader.refuse(0x80)
    async with scanning(reader) as sink:
        await until(lambda: sink.is_online)
        reader.present(TAG)
        await until(lambda: sink.reads)
    assert "cannot read the scan format" in sink.problems["format"]


async def test_after_a_restart_a_silent_reader_is_offline_and_its_format_known(scanning, bench):
    reader = Lr1002("scan")
    reader.parameters.install(13, "02 20 2C 10")
    keys = await bench.plug_in(reader, serial=True)
    async with scanning(reader, **keys) as sink:
        await until(lambda: sink.is_online)
    reader.handle = lambda request: None
    async with scanning(reader, sink=sink, **keys, **QUICK):
        await until(lambda: not sink.is_online)
        reader.present(TAG)
        await until(lambda: sink.reads)
    assert sink.tag_ids == [TAG.hex]


async def test_a_sound_reader_keeps_no_copy_and_misses_nothing(scanning):
    reader = Cpr("scan")
    async with scanning(reader, health_interval_s=0.1) as sink:
        await until(lambda: sink.is_online)
        reader.present(TAG)
        await until(lambda: sink.reads)
        read_at = time.monotonic()
        await until(lambda: sink.watched_until > read_at)
        assert (sink.holds, sink.gaps, sink.problems) == (False, [], {})


async def test_a_damaged_line_is_missed_ahead_of_the_read_behind_it(scanning):
    reader, sink, offered = Lr1002("scan"), RecordingSink(), []
    sink.missed = lambda cause: offered.append((cause, sink.reads_offered))
    async with scanning(reader, sink=sink):
        await until(lambda: sink.is_online)
        send(reader, b"E004\r\n" + TAG.hex.encode() + b"\r\n")
        await until(lambda: sink.reads)
    assert offered == [("line_damaged", 0)]


async def test_a_line_that_was_dead_too_briefly_to_be_offline_is_missed(scanning):
    reader = Lr1002("scan")
    async with scanning(reader, timeout_s=0.3, health_interval_s=0.1) as sink:
        await until(lambda: sink.watched_until)
        reader.faults.drop_next(0x6E)
        assert await until(lambda: sink.gaps) == ["not_listening"]
    assert sink.absences == []


async def test_a_query_that_the_reader_always_ignores_is_no_gap(scanning):
    reader = Lr1002("scan")
    for _ in range(20):
        reader.faults.drop_next(0x6D)
    async with scanning(reader, timeout_s=0.3, health_interval_s=0.1) as sink:
        await until(lambda: reader.counts[0x6E] > 3)
        assert sink.gaps == []


@pytest.mark.parametrize("serial", [False, True])
async def test_only_a_serial_port_vouches_for_the_present_without_answers(scanning, serial):
    reader = Lr1002("scan")
    async with scanning(reader, serial=serial, scan_receive_only=True) as sink:
        await until(lambda: sink.is_online)
        assert bool(sink.watched_until) == serial


async def test_a_silent_reader_is_not_watched_for_the_lines_that_it_sent_before(scanning):
    reader = Lr1002("scan")
    async with scanning(reader, serial=True, **QUICK) as sink:
        await until(lambda: sink.watched_until)
        with reader.lock:
            reader.handle, silent_at = lambda request: None, time.monotonic()
        reader.present(TAG)
        await until(lambda: sink.reads and not sink.is_online)
        assert sink.watched_until < silent_at


async def test_a_changed_format_that_still_fits_is_learnt(scanning):
    reader = Cpr("scan")
    async with scanning(reader, health_interval_s=0.1) as sink:
        await until(lambda: sink.is_online)
        before = sink.checkpoint
        reader.parameters[cpr_cfg.LSB_FIRST] = 1
        await until(lambda: sink.checkpoint != before)
        reader.present(card := iso14443a(0x1122))
        assert (await until(lambda: sink.reads))[0].tag_id == card.id


async def test_the_lan_port_of_a_scanning_lr1002_is_the_wrong_one(scanning, bench):
    reader = Lr1002("scan")
    keys = await bench.plug_in(reader)
    reader.parameters.install(40, f"7F000001 00000000 {int(keys['port'].split(':')[-1]):04X}")
    async with scanning(reader, **keys) as sink:
        await until(lambda: "interface" in sink.unready)


async def test_another_device_ends_the_adapter_and_its_lines_are_not_delivered(scanning):
    reader, sink = Lr1002("scan"), RecordingSink()
    handle = reader.handle

    def refuse(identity):
        raise WrongDeviceError("another device")

    def read_a_tag_first(request):
        send(reader, TAG.hex.encode() + b"\r\n")
        return handle(request)

    sink.identified, reader.handle = refuse, read_a_tag_first
    async with scanning(reader, sink=sink, device_id="1"):
        await until(lambda: "another device" in sink.absences)
        assert sink.reads_offered == 0


async def test_a_pinned_reader_that_never_answers_is_not_ready(scanning):
    reader = Lr1002("scan")
    reader.handle = lambda request: None
    async with scanning(reader, device_id="10020001", **QUICK) as sink:
        await until(lambda: sink.unready)
        del reader.handle
        await until(lambda: sink.identity and not sink.problems)
