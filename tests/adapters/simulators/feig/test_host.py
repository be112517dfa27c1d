"""The simulated FEIG readers in host mode, against their manuals and against real frames."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from adapters.simulators.feig import cpr_cfg, frames
from adapters.simulators.feig.cpr import Cpr
from adapters.simulators.feig.frames import Reply, Request, RequestParser
from adapters.simulators.feig.generic import GenericReader
from adapters.simulators.feig.lr1002 import Lr1002
from adapters.simulators.tags import Tag, iso14443a, iso14443b, iso15693, iso18000_3m3, jewel
from tests.support.samples import samples

MEMORY = bytes(range(1, 17))
NO_TAG = Reply(0x01)


def ask(reader, text):
    request = bytes.fromhex(text)
    return reader.handle(Request(255, request[0], request[1:], advanced=False))


def ok(text):
    return Reply(0, bytes.fromhex(text))


def holding(reader, *tags):
    for tag in tags:
        reader.place(tag)
    return reader


def pages(reader):
    replies = [ask(reader, "B0 01 00")]
    while replies[-1].status == 0x94:
        replies.append(ask(reader, "B0 01 80"))
    return replies


def real(sender, model):
    return [
        sample["bytes"]
        for sample in samples("feig-frames")
        if (sample["from"], sample["command"]) == (sender, "0xB0") and model in sample["model"]
    ]


def test_a_real_lr1002_inventory_is_reproduced_from_its_tags():
    frame = real("reader", "LR1002")[0]
    (request,) = RequestParser(standard_frames=False).feed(real("host", "LR1002")[0], 0)
    reader = holding(Lr1002("host"), Tag(frame[9:17]), Tag(frame[19:27]))
    assert frames.encode(0, 0xB0, reader.handle(request)) == frame


def test_real_cpr_inventories_are_reproduced_from_their_tags():
    vicinity, type_b = real("reader", "CPR74")[:2]
    reader = holding(Cpr(), Tag(vicinity[7:15]))
    assert frames.encode(0, 0xB0, ask(reader, "B0 01 00"), advanced=False) == vicinity
    reader.place(Tag(type_b[13:17], "iso14443b"))
    assert frames.encode(0, 0xB0, ask(reader, "B0 01 00")) == type_b
    assert ask(reader, real("host", "CPR74")[0][4:-2].hex()).status == 0


@pytest.mark.parametrize("kind", [Lr1002, GenericReader])
def test_a_round_has_at_most_665_tags_in_pages(kind):
    tags = [iso15693(number) for number in range(700)]
    replies = pages(holding(kind("host"), *tags))
    assert [(reply.status, reply.data[0]) for reply in replies] == [
        (0x94, 255),
        (0x94, 255),
        (0, 155),
    ]
    data = b"".join(reply.data[1:] for reply in replies)
    assert data == b"".join(b"\x03\x00" + tag.id for tag in tags[:665])


def test_a_page_fits_the_transmit_buffer():
    reader = holding(Lr1002("host", tx_buffer_bytes=39), *map(iso15693, range(4)))
    assert [len(frames.encode(0, 0xB0, reply)) for reply in pages(reader)] == [39, 19]


def test_an_inventory_gives_antenna_and_rssi_on_request():
    reader, tag = Lr1002("host", persistence_s=0), iso18000_3m3(7)
    reader.place(tag, rssi=0x4A)
    assert ask(reader, "B0 01 00") == ok(f"01 84 00 0C {tag.hex}")
    assert ask(reader, "B0 01 10 01") == ok(f"01 11 84 00 0C {tag.hex} 01 01 00 4A 00000000")
    assert ask(reader, "B0 01 10 00") == NO_TAG


def test_an_lr1002_silences_a_tag_for_200_ms(monkeypatch):
    reader = holding(Lr1002.factory_fresh(), iso15693(1))
    statuses = []
    for now in (0, 0.19, 0.21, 0.22):
        monkeypatch.setattr("time.monotonic", lambda now=now: now)
        statuses.append(ask(reader, "B0 01 00").status)
    assert statuses == [0, 1, 0, 1]


@pytest.mark.parametrize("build", [lambda: Lr1002("host", persistence_s=None), Cpr])
def test_a_silenced_tag_answers_after_an_rf_reset_or_on_its_return(build):
    tag = iso15693(1)
    reader = holding(build(), tag)
    requests = ["B0 01 00", "B0 01 00", "69", "B0 01 00", "B0 01 00"]
    assert [ask(reader, text).status for text in requests] == [0, 1, 0, 0, 1]
    reader.remove(tag)
    reader.place(tag)
    assert ask(reader, "B0 01 00").status == 0


def test_a_passing_tag_can_be_read_until_the_next_round():
    reader, tag = Lr1002("host", persistence_s=0), iso15693(1)
    reader.present(tag)
    read = f"B0 23 01 {tag.hex} 00 01"
    requests = ["B0 01 00", read, "B0 01 00", read]
    assert [ask(reader, text).status for text in requests] == [0, 0, 1, 1]


def test_a_warning_comes_with_tags_and_stands_in_for_none():
    reader = holding(Lr1002("host", persistence_s=None), iso15693(1))
    reader.warning = 0x83
    assert ask(reader, "B0 01 00") == Reply(0x83, b"\x01\x03\x00" + iso15693(1).id)
    reader.warning = 0x84
    assert ask(reader, "B0 01 00") == Reply(0x84)


def test_an_automatic_mode_takes_tag_commands_only_while_it_is_held():
    reader = holding(Lr1002("buffered"), iso15693(1))
    assert [ask(reader, text).status for text in ("B0 01 00", "6A 81", "B0 01 00")] == [0x82, 0, 0]


def test_iso15693_blocks_are_reversed_and_epc_words_are_not():
    vicinity, epc = iso15693(1, MEMORY), iso18000_3m3(1, MEMORY)
    reader = holding(Lr1002("host"), vicinity, epc)
    assert ask(reader, f"B0 23 01 {vicinity.hex} 01 02") == ok("02 04 00 08070605 00 0C0B0A09")
    assert ask(reader, f"B0 23 31 0C {epc.hex} 03 0001 02") == ok("02 02 00 0304 00 0506")
    assert ask(reader, f"B0 23 01 {vicinity.hex} FF 02") == Reply(0x95, b"\x10")
    assert ask(reader, f"B0 23 01 {vicinity.hex} 00 65") == Reply(0x11)
    assert ask(reader, "B0 23 00 00 01") == Reply(0x83)


@pytest.mark.parametrize(
    ("tag", "data_set"),
    [
        (iso14443a(0x010203, id_bytes=4), "04 00 00 000000 03020104"),
        (iso14443a(0x010203), "04 00 00 03020100000004"),
        (iso14443a(0x010203, id_bytes=10), "04 04 00 03020100000000000004"),
        (iso14443b(0x010203), "05 71 00000000 53010203"),
        (jewel(0x010203), "08 00 00 013C 7A010203"),
    ],
)
def test_a_cpr_lists_each_family_in_its_own_layout(tag, data_set):
    assert ask(holding(Cpr(), tag), "B0 01 00") == ok("01" + data_set)


def test_a_cpr_tells_the_cascade_level_if_configured():
    reader = holding(Cpr(), iso14443a(1))
    reader.parameters[cpr_cfg.OPTIONAL_INFO] = 1
    assert ask(reader, "B0 01 00").data[:4] == b"\x01\x04\x00\x01"


def test_a_cpr_repeats_only_a_jewel_unless_it_checks_presence():
    reader = holding(Cpr(), iso14443a(1), jewel(1))
    assert [ask(reader, f"B0 01 {mode}").data[0] for mode in ("00", "00", "20")] == [2, 1, 2]


def test_a_cpr_without_ont_repeats_every_tag_and_has_no_presence_check():
    reader = holding(Cpr(only_new_tags=False), iso14443a(1))
    assert [ask(reader, f"B0 01 {mode}").status for mode in ("00", "00", "20")] == [0, 0, 0x11]


def test_a_cpr_pages_by_four_and_can_overflow():
    tags = [iso15693(number) for number in range(9)]
    assert [reply.data[0] for reply in pages(holding(Cpr(), *tags))] == [4, 4, 1]
    assert pages(holding(Cpr(max_tags=4), *tags)) == [Reply(0x93)]


def test_without_anticollision_a_cpr_selects_one_tag_and_fails_on_two():
    reader = holding(Cpr(only_new_tags=False), iso14443a(1))
    reader.parameters[cpr_cfg.ANTICOLLISION] = 0
    assert [ask(reader, text).status for text in ("B0 01 00", "B0 23 02 00 01")] == [0, 0]
    assert ask(holding(reader, iso14443a(2)), "B0 01 00") == Reply(0x83)


@pytest.mark.parametrize(
    ("id_bytes", "address"),
    [(4, "01 00000000 01000004"), (7, "01 00 01000000000004"), (10, "11 0A 01000000000000000004")],
)
def test_an_iso14443a_card_is_read_only_while_selected(id_bytes, address):
    reader = holding(Cpr(), iso14443a(1, MEMORY, id_bytes=id_bytes))
    assert ask(reader, "B0 23 00 01 01") == Reply(0x05)
    assert ask(reader, "B0 23 02 01 01") == NO_TAG
    assert ask(reader, f"B0 25 {address}") == Reply()
    assert ask(reader, "B0 23 02 01 01") == ok("01 04 00 08070605")
    assert ask(reader, "B0 23 02 10 01") == Reply(0x04)
    ask(reader, "69")
    assert ask(reader, "B0 23 02 01 01") == NO_TAG


def test_a_jewel_is_read_by_address_and_cannot_be_selected():
    reader = holding(Cpr(), jewel(1, MEMORY))
    assert ask(reader, "B0 23 01 0000013C7A000001 01 02") == ok("02 01 00 02 00 03")
    assert ask(reader, "B0 25 01 0000013C7A000001") == Reply(0x05)


def test_a_cpr_ignores_advanced_frames():
    assert Cpr().handle(Request(255, 0x65, advanced=True)) is None


def test_a_cpr_keeps_over_a_reset_only_what_was_saved():
    reader, block = Cpr(), "00 10 2C 02" + " 00" * 10
    for save, kept in ("82 06", "02 20 2C 01 0D" + " 00" * 9), ("82 07", block):
        assert [ask(reader, text) for text in (f"81 07 {block}", save, "63")] == [Reply()] * 3
        assert ask(reader, "80 07") == ok(kept)
    assert ask(reader, "80 08") == Reply(0x15)


def test_a_cpr_remembers_a_pulse_until_it_is_asked():
    reader = Cpr()
    reader.set_input(2, True)
    reader.input_active = True
    reader.input_active = False
    assert [ask(reader, "74"), ask(reader, "74")] == [ok("32"), ok("02")]


@given(st.sampled_from([0x01, 0x23, 0x25, 0x99]), st.binary(max_size=16))
def test_any_tag_command_gets_a_status(code, data):
    for reader in Lr1002("host"), Cpr():
        reply = ask(holding(reader, iso15693(1)), f"B0 {code:02X} {data.hex()}")
        assert reply.status in (0x00, 0x01, 0x11, 0x80, 0x81, 0x95)
