"""Tag and reader commands of the simulated FEIG readers, in the bytes of their manuals."""

from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from adapters.simulators import resting
from adapters.simulators.cards import icode_dna, mifare_classic, smart_card
from adapters.simulators.feig import frames
from adapters.simulators.feig.cpr import Cpr
from adapters.simulators.feig.frames import Reply, Request, RequestParser
from adapters.simulators.feig.generic import GenericReader
from adapters.simulators.feig.lr1002 import Lr1002
from adapters.simulators.feig.outputs import Output
from adapters.simulators.tags import Tag, iso14443a, iso14443b, iso15693, iso18000_3m3
from tests.support.samples import samples

UID = iso15693(1).hex
EPC = "0C" + iso18000_3m3(1).hex
KEY = "11" * 16


def ask(reader, text):
    request = bytes.fromhex(text)
    return reader.handle(Request(255, request[0], request[1:], advanced=False))


def talk(reader, script):
    """Each line is a request, `>`, and the reply's status and data."""
    for line in script.strip().splitlines():
        request, expected = line.split(">")
        reply = ask(reader, request)
        assert (bytes([reply.status]) + reply.data).hex() == bytes.fromhex(expected).hex(), line


def holding(reader, *tags):
    for tag in tags:
        reader.place(tag)
    return reader


def selected(card):
    reader = holding(Cpr(), card)
    talk(reader, f"B0 25 01 {card.id[::-1].hex():0>16} > 00")
    return reader


def real(sender, model, command):
    return [
        sample["bytes"]
        for sample in samples("feig-frames")
        if (sample["from"], sample["command"]) == (sender, command) and model in sample["model"]
    ]


def answer(reader, frame):
    (request,) = RequestParser(standard_frames=True).feed(frame, 0)
    return frames.encode(0, request.command, reader.handle(replace(request, advanced=False)))


@pytest.fixture(params=[Lr1002, GenericReader, Cpr])
def reader(request):
    return Cpr() if request.param is Cpr else request.param("host", persistence_s=None)


def test_a_real_write_lands_in_order_and_a_locked_block_gives_the_real_refusal():
    write = real("host", "LR1002", "0xB0")[1]
    tag = Tag(write[7:15])
    reader = holding(Lr1002("host"), tag)
    answer(reader, write)
    assert tag.memory[:4] == bytes((1, 2, 3, 4))
    tag.locked = frozenset({0})
    assert answer(reader, write) == real("reader", "LR1002", "0xB0")[1]


def test_a_real_select_gets_the_real_card_information():
    (select,) = real("host", "CPR74", "0xB0")
    reader = holding(Cpr(), replace(iso14443b(0), id=select[11:15]))
    assert answer(reader, select) == real("reader", "CPR74", "0xB0")[-1]


def test_blocks_are_written_up_to_a_locked_one(reader):
    tag = replace(iso15693(1), block_count=28)
    talk(
        holding(reader, tag),
        f"""B0 22 01 {UID} 02 01 > 00
        B0 22 01 {UID} 02 01 > 95 11 02
        B0 24 01 {UID} 01 02 04 04030201 08070605 > 95 12 02
        B0 23 09 {UID} 01 02 > 00 02 04 00 04030201 01 00000000
        B0 2C 01 {UID} 01 03 > 00 03 00 01 00
        B0 2C 01 {UID} 1B 02 > 95 10
        B0 24 01 {UID} 1C 01 04 00000000 > 95 10 1C
        B0 24 01 {UID} 00 01 02 0000 > 11
        B0 24 01 {UID} 00 01 04 0000 > 81""",
    )
    assert tag.memory == bytes((0, 0, 0, 0, 1, 2, 3, 4))


@pytest.mark.parametrize(("reader", "most"), [(Lr1002("host"), 64), (Cpr(), 32)])
def test_a_write_has_its_manuals_limit(reader, most):
    holding(reader, iso15693(1))
    for count, status in ((most, "00"), (most + 1, "11")):
        talk(reader, f"B0 24 00 00 {count:02X} 04 {'00' * 4 * count} > {status}")


def test_afi_and_dsfid_are_written_and_locked_apart(reader):
    talk(
        holding(reader, replace(iso15693(1), block_count=28)),
        f"""B0 27 01 {UID} C2 > 00
        B0 28 01 {UID} > 00
        B0 27 01 {UID} 07 > 95 12
        B0 29 00 3E > 00
        B0 2A 00 > 00
        B0 2A 00 > 95 11
        B0 2B 00 > 00 3E {UID} C2 03 1B 01""",
    )


def test_a_tag_is_ready_selected_or_quiet(reader):
    talk(
        holding(reader, iso15693(1)),
        f"""B0 2C 02 00 01 > 01
        B0 25 01 {UID} > 00
        B0 2C 02 00 01 > 00 01 00
        B0 02 01 {UID} > 00
        B0 2C 02 00 01 > 01
        B0 01 00 > 01
        B0 26 01 {UID} > 00
        B0 01 00 > 00 01 03 00 {UID}""",
    )


@pytest.mark.parametrize("mode", ["buffered", "notification", "scan"])
def test_an_automatic_mode_takes_tag_commands_only_while_paused(mode):
    talk(
        holding(Lr1002(mode), iso15693(1)),
        """B0 27 00 07 > 82
        B3 18 > 82
        BF 01 > 82
        6A 00 > 00
        B0 27 00 07 > 00
        6A 81 > 00
        B0 27 00 07 > 00
        6A 01 > 00
        B0 27 00 07 > 82""",
    )


def test_a_scanning_cpr_cannot_be_paused():
    talk(Cpr("scan"), "6A 00 > 00 \n B0 01 00 > 82 \n B2 2B > 82")


def test_3m3_banks_obey_their_password_and_locks():
    talk(
        holding(Lr1002("host"), iso18000_3m3(1)),
        f"""B0 24 31 {EPC} 00 0002 02 02 AABB CCDD > 00
        B3 22 11 {EPC} 84 03 208020 00 > 01
        B3 22 11 {EPC} 84 03 208820 04 AABBCCDD > 00
        B0 23 31 {EPC} 00 0002 01 > 95 04
        B0 23 31 {EPC} 80 04 AABBCCDD 0002 01 > 00 01 02 00 AABB
        B0 24 31 {EPC} 03 0001 01 02 1234 > 95 04 0001
        B0 24 31 {EPC} 83 04 AABBCC00 0001 01 02 1234 > 01
        B0 24 31 {EPC} 83 04 AABBCCDD 0001 01 02 1234 > 00
        B3 22 00 84 03 00C030 04 AABBCCDD > 00
        B0 24 31 {EPC} 83 04 AABBCCDD 0001 01 02 1234 > 95 04 0001
        B3 22 00 84 03 00C000 04 AABBCCDD > 95 04
        B0 24 31 {EPC} 02 0000 01 02 1234 > 95 04 0000
        B0 23 31 {EPC} 02 0006 01 > 95 03
        B0 27 00 07 > 01""",
    )


def test_a_3m3_tag_gets_a_new_epc_and_dies_by_its_password():
    talk(
        holding(Lr1002("host"), iso18000_3m3(1)),
        f"""B0 23 31 {EPC} 01 0001 02 > 00 02 02 00 3000 00 3000
        B0 24 31 {EPC} 01 0001 03 02 1000 1234 5678 > 00
        B0 01 00 > 00 01 84 00 04 12345678
        B3 18 11 04 12345678 04 00000000 > 95 00
        B0 24 31 04 12345678 00 0000 02 02 0102 0304 > 00
        B3 18 11 04 12345678 04 01020305 > 01
        B3 18 11 04 12345678 04 01020304 > 00
        69 > 00
        B0 01 00 > 01""",
    )


def test_an_icode_dna_wants_the_key_that_the_reader_has_stored():
    tag = icode_dna(1, key=bytes.fromhex(KEY))
    talk(
        holding(Lr1002("host"), tag),
        f"""B0 35 01 {tag.hex} 08 00 0002 00 01 > 08
        A3 01 04 05 10 {KEY} > 11
        A3 01 01 05 10 {KEY} > 00
        63 > 00
        B0 35 01 {tag.hex} 00 00 0000 0002 00 01 > 00 0000
        B0 35 00 08 00 0003 80 01 09 > 00 0000
        B0 01 00 > 01
        B0 35 00 08 00 0003 80 01 08 > 00 0000
        B0 01 00 > 00 01 03 00 {tag.hex}
        69 > 00
        B0 01 00 > 01""",
    )


def test_a_mifare_sector_opens_to_its_key_alone():
    card = mifare_classic(1, key_b=b"secret")
    talk(
        selected(card),
        f"""B0 23 02 04 01 > 08
        A2 01 05 {b"secret".hex()} > 00
        B2 B0 02 04 01 05 > 00
        B0 24 02 05 01 10 {KEY} > 00
        B0 23 02 05 01 > 00 01 10 00 {KEY}
        B0 23 02 08 01 > 08
        B2 B0 0A 08 00 000000000000 > 08
        B0 23 02 05 01 > 01""",
    )


def test_the_manuals_value_block_counts_up_and_down():
    talk(
        selected(mifare_classic(1)),
        """B2 B0 02 09 00 00 > 00
        B2 30 02 01 09 00000003 09 > 0E
        B0 24 02 09 01 10 FA05FA05 00000002 FFFFFFFD 00000002 > 00
        B2 30 02 01 09 00000003 0A > 00
        B2 30 02 02 0A 00000006 0A > 00
        B0 23 02 0A 01 > 00 01 10 00 FA05FA05 FFFFFFFF 00000000 FFFFFFFF
        B2 30 02 03 0A 00000000 0C > 08""",
    )


def test_a_halted_card_is_neither_selected_nor_listed():
    talk(
        selected(iso14443a(1)),
        """B0 24 02 00 01 04 00000000 > 03 00
        B0 C0 02 > 00
        B0 23 02 04 01 > 01
        B0 01 00 > 01
        BD 00 0010 05 03 26 > 01
        BD 00 0010 05 03 52 > 00 4400""",
    )


def test_apdus_are_chained_both_ways_behind_a_waiting_time_extension():
    data = bytes(range(200))
    reader = selected(smart_card(1, waits_s=(2.0,)))
    talk(
        reader,
        f"""B2 BE 01 00 > 96 03 0000
        B2 BE 81 {data[:129].hex()} > 81
        B2 BE C1 00D60000C8 {data[:100].hex()} > 00 02 0001
        B2 BE 01 {data[100:].hex()} > 00 02 0002 9000""",
    )
    last = ask(reader, "B2 BE 81 00B00000C8")
    wait, first = last.earlier
    assert wait == Reply(0x94, bytes.fromhex("01 0001 02 0C"), pause_s=2.0)
    assert first == Reply(0x94, b"\x02\0\x02" + data[:128])
    assert (last.status, last.data) == (0, b"\x02\0\x03" + data[128:] + b"\x90\0")
    talk(reader, "B2 BE 88 > 00 \n B2 BE 80 > 00 \n B2 BE 88 > 01")


def test_a_transparent_command_speaks_in_the_tags_own_order():
    air_uid = iso15693(1).id[::-1].hex()
    talk(
        holding(Lr1002("host"), iso15693(1)),
        f"BF 02 0018 0000 22 21 {air_uid} 03 01020304 > 00 00 78F0",
    )
    talk(
        holding(Cpr(), iso15693(1, b"\x01\x02\x03\x04")),
        """BF 01 0038 0000 02 20 00 > 00 00 01020304 0000
        BF 01 0018 0000 02 A2 04 > 00 01 01 0000""",
    )


def test_outputs_take_what_the_manuals_describe():
    gate, desk = Lr1002(), Cpr()
    talk(gate, "72 01 02 01 07 0005 81 01 0002 > 00")
    assert gate.outputs == {"led": Output("flash", 5, 4), "relay": Output("on", 2)}
    talk(desk, "71 0031 0010 000A 0000 > 00")
    assert desk.outputs == {"green": Output("on", 10), "buzzer": Output("flash", 10, 2.5)}


def test_a_cpr_sees_only_the_chosen_antenna():
    reader = Cpr(antennas=2)
    reader.place(iso15693(1), antenna=2)
    talk(reader, f"B0 01 00 > 01 \n 6A 02 > 00 \n 75 > 00 0200 \n B0 01 00 > 00 01 03 00 {UID}")
    talk(Cpr(), "6A 02 > 11")


def test_a_cprs_eeprom_reaches_its_ram_at_a_reset():
    reader, block = Cpr(), "00" * 13 + "01"
    talk(reader, f"81 80 {block} > 16 \n 81 85 {block} > 00 \n 80 85 > 00 {block}")
    assert ask(reader, "80 05").data.hex() != block
    talk(reader, f"63 > 00 \n 80 05 > 00 {block}")


@given(
    st.sampled_from(["B0", "B2", "B3", "BD", "BF", "A3", "72"]),
    st.sampled_from(bytes.fromhex("01 02 18 22 23 24 25 27 2B 2C 30 35 B0 BE C0")),
    st.lists(st.sampled_from(bytes.fromhex("00 01 02 03 04 08 20 60 81 FF")), max_size=12),
)
def test_any_request_gets_a_reply(command, code, data):
    gate = holding(Lr1002("host"), *resting.long_range_tags().values())
    for reader in (gate, selected(mifare_classic(1)), selected(smart_card(1))):
        reply = ask(reader, command + bytes((code, *data)).hex())
        assert frames.encode(0, 0, reply) if reply else reader.waiting
