"""What makes a reader a gate, by the manuals: filters, drivers, its own signals, and antennas."""

from dataclasses import replace

import pytest

from adapters.simulators.feig.cpr import Cpr
from adapters.simulators.feig.frames import Request
from adapters.simulators.feig.lr1002 import Lr1002
from adapters.simulators.link import Sounding
from adapters.simulators.scemtec.reader import ScemtecReader
from adapters.simulators.tags import iso14443a, iso15693, iso18000_3m3, jewel

AFIS = (0x00, 0x07, 0x17, 0xC0, 0xC2)


def ask(reader, text):
    request = bytes.fromhex(text)
    return reader.handle(Request(255, request[0], request[1:], not isinstance(reader, Cpr)))


def book(afi=0x07, **changes):
    return replace(iso15693(afi), afi=afi, **changes)


def feig(kind, mode, block, text):
    reader = kind(mode)
    reader.parameters.install(block, text)
    return reader


def inventory(reader):
    """The reply in hex, with ids as an event has them."""
    if isinstance(reader, ScemtecReader):
        return bytes.fromhex(reader.handle("6C24", "s"))[::-1].hex().upper()
    return ask(reader, "B0 01 00").data.hex().upper()


@pytest.mark.parametrize(
    ("afi", "found"),
    [(0x00, AFIS), (0x07, (0x07,)), (0xC0, (0xC0, 0xC2)), (0xC2, (0xC2,)), (0x20, ())],
)
def test_every_reader_filters_by_afi_in_every_mode(afi, found):
    block = f"00 00 00 00 2B {afi:02X}"
    readers = [feig(Lr1002, mode, 4, block) for mode in ("buffered", "notification", "scan")]
    readers += [feig(Cpr, "scan", 4, block), ScemtecReader("buffered", iso15693={5: afi})]
    readers += [ScemtecReader("scan", smartread=True, iso15693={5: afi})]
    for reader in readers:
        assert tuple(each for each in AFIS if reader.present(book(each))) == found
    for reader in (
        feig(Lr1002, "host", 4, block),
        feig(Cpr, "host", 4, block),
        ScemtecReader(iso15693={5: afi}),
    ):
        for each in AFIS:
            reader.place(book(each))
        reply = inventory(reader)
        if isinstance(reader, Cpr):
            reply += ask(reader, "B0 01 80").data.hex().upper()
        assert tuple(each for each in AFIS if book(each).hex in reply) == found


@pytest.mark.parametrize(
    ("block", "found"),
    [("2B 07 00 00 00 17 C2", (0x07, 0x17, 0xC2)), ("0B 07 00 00 17 00 00", AFIS)],
)
def test_an_lr1002_has_four_afis_under_one_switch(block, found):
    reader = feig(Lr1002, "buffered", 4, "00 00 00 00 " + block)
    assert tuple(each for each in AFIS if reader.present(book(each))) == found


def test_a_filtered_tag_still_obeys_commands():
    reader, lent = Lr1002("host", afi=0x07), book(0xC2)
    reader.place(lent)
    assert inventory(reader) == ""
    assert ask(reader, f"B0 27 01 {lent.hex} 07").status == 0
    assert lent.hex in inventory(reader)


def test_other_protocols_pass_the_filter_unless_their_driver_is_off():
    gate, desk = Lr1002(afi=0x07), feig(Cpr, "scan", 4, "00 00 00 00 29 07")
    assert gate.present(iso18000_3m3(1))
    assert desk.present(iso14443a(1))
    gate.parameters.install(3, "00 08 04")
    desk.parameters.install(3, "01 00")
    assert [gate.present(each) for each in (iso18000_3m3(2), book())] == [False, True]
    assert [desk.present(each) for each in (iso14443a(2), book(), jewel(3))] == [False, False, True]


@pytest.mark.parametrize("mode", ["buffered", "notification", "scan"])
def test_the_relay_sounds_for_a_tag_whose_blocks_give_no_record(mode):
    reader = Lr1002(mode, afi=0x07, data_blocks=9, valid_time_s=60)
    assert reader.present(replace(book(), id=iso15693(9).id))
    assert not reader.soundings  # REL1-TIME is zero as delivered.
    reader.parameters.install(2, "80 AB 00 00 00 00 00 14")
    tags = (book(0xC2), book(unreadable=True), book(block_count=8), book(), book())
    assert [reader.present(tag) for tag in tags] == [False, False, False, True, False]
    assert list(reader.soundings) == [Sounding("relay", book().hex, 2.0)] * 3


def test_an_unreadable_tag_gives_a_host_its_id_and_no_block():
    gate, shelf, tag = Lr1002("host", relay_s=1), ScemtecReader(), book(unreadable=True)
    for reader in (gate, shelf):
        reader.place(tag)
        assert tag.hex in inventory(reader)
    assert len(gate.soundings) == 1
    assert ask(gate, f"B0 23 01 {tag.hex} 00 01").status == 0x01
    assert shelf.handle("4C10", "00n") == "1n"


@pytest.mark.parametrize(
    ("alarm_mode", "sounding"), [("00", [0x07, 0xC2]), ("40", [0x07, 0xC2, 0x17])]
)
def test_with_eas_the_alarm_mode_says_whether_an_id_sounds(alarm_mode, sounding):
    reader = Lr1002(relay_s=1)
    reader.parameters.install(4, "00 00 00 00 2B 07 00 00 17")
    reader.parameters.install(11, f"05 00 00 03 00 00 00 00 00 01 {alarm_mode}")
    for tag in (book(0x07, eas=True), book(0xC2, eas=True), book(0x17), book(0xC0)):
        reader.present(tag)
    assert [each.tag_id for each in reader.soundings] == [book(afi).hex for afi in sounding]


@pytest.mark.parametrize("mode", ["host", "scan"])
def test_a_cpr_signals_a_tag_as_cfg2_says(mode):
    for events, outputs in (("20", []), ("48", ["buzzer", "red"]), ("01", ["green"])):
        reader = feig(Cpr, mode, 2, "00 " + events)
        reader.present(book())
        inventory(reader)
        assert [each.output for each in reader.soundings] == outputs


@pytest.mark.parametrize("mode", ["host", "buffered"])
def test_a_scemtec_switches_its_tag_detect_outputs(mode):
    for system, outputs in (({}, []), ({0x10: 2, 0x2E: 2, 0x15: 800}, ["output2", "relay"])):
        reader = ScemtecReader(mode, system=system, iso15693={5: 0x07})
        reader.present(book(0xC2))
        reader.present(book())
        inventory(reader)
        assert list(reader.soundings) == [Sounding(each, book().hex, 0.8) for each in outputs]


def test_the_plain_antenna_field_joins_a_tags_sightings_in_one_record():
    reader = Lr1002(antenna=True, timer=False, valid_time_s=60)
    assert [reader.present(book(), antenna=each) for each in (3, 1)] == [True, False]
    assert ask(reader, "22 00FF").data.hex().upper() == f"110001000E030008{book().hex}05"
    ask(reader, "32")
    assert not reader.present(book(), antenna=2)
    assert not reader.buffer


def test_without_it_each_antenna_has_its_own_records_and_valid_time():
    reader = Lr1002(rssi=True, valid_time_s=60)
    sightings = ((1, 100), (2, 90), (1, 80), (2, 40), (1, 30), (2, 0))
    noted = [reader.present(book(), antenna=antenna, age_s=age_s) for antenna, age_s in sightings]
    assert noted == [True, True, False, False, True, True]


def test_further_antennas_need_the_multiplexer_and_an_automatic_mode():
    def seen(reader):
        return [each for each in (1, 2, 3) if reader.present(iso15693(each), antenna=each)]

    assert seen(Lr1002(multiplexer=False)) == [1]
    assert seen(Lr1002("host", multiplexer=True)) == [1]
    reader = Lr1002(multiplexer=False)
    ask(reader, "81 0F 01 02" + " 00" * 12)
    assert seen(reader) == [1, 2]
