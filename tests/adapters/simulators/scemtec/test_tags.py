"""Tags under the simulated Scemtec reader. "!" stands for SYN."""

from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from adapters.simulators.scemtec.families import make_tag
from adapters.simulators.scemtec.frames import RefusedError
from adapters.simulators.scemtec.reader import ScemtecReader
from adapters.simulators.tags import Tag, iso14443a, iso15693

UID = "01000000000104E0"
EPC = "A1A2A3A4"


@pytest.fixture
def label(start):
    reader, host = start()
    tag = iso15693(1, b"abcd")
    tag.block_count = 80
    reader.place(tag)
    return reader, host, tag


@pytest.fixture(params=[("epc-gen2", "3"), ("iso18000-3m3", "8")])
def gen2(request, start):
    family, digit = request.param
    reader, host = start(families=[family])
    tag = Tag(bytes.fromhex(EPC), family, block_size=2, block_count=4)
    reader.place(tag)

    def expect(*steps):
        host.expect(*(step.replace("x", digit) for step in steps))

    return reader, expect, tag


def test_blocks_are_written_until_they_are_locked(label):
    _, host, tag = label
    host.expect(f"5C1001a{UID}31323334 > 0", "5C1001n31 > 9", "5C1050n31323334 > 8")
    host.expect("6C1401n > 0", "5C1001n00000000 > 6", "6C280102n > 600", "4C180002n > 0y000101")
    host.expect("1C31060001 > ", "4C120001n > 0y00616263640131323334")
    host.expect("4C120040n > 2n", "4C184F01n > 8n")
    assert tag.memory == b"abcd1234"


def test_the_setting_turns_written_blocks_and_ids_round_but_not_transparent_ones(label):
    _, host, tag = label
    host.expect("1C31090001 > ", f"5C1000a{UID}31323334 > 1", f"5C1000a{tag.hex}31323334 > 0")
    assert tag.memory == b"4321"
    host.expect(f"4C16n > 0y0F{tag.hex}00004F0301", f"6C1E2220{UID}00 > 0y0034333231")


def test_transparent_functions_return_the_tags_flags_and_errors(label):
    _, host, _ = label
    host.expect("6C1F02210131323334 > 0y00", "6C1E022001 > 0y0031323334", "6C1F022201 > 0y00")
    host.expect("6C1F02210100000000 > 0y0112", "6C1E022050 > 0y0110", "6C1E02A005 > 0y0101")


def test_afi_and_dsfid_are_written_locked_and_filtered_by(label):
    _, host, _ = label
    host.expect("5C16C2n > 0", "6C2An > 0", "5C2607n > 6", "5C273En > 0", "6C17n > 0")
    host.expect("5C1700n > 6", f"4C16n > 0y0F{UID}3EC24F0301")
    host.expect("1C311D0001 > ", "6C20s > 000000", "1C311C003E > ", "6C20s > 000001")
    host.expect("1C312600FF > ", "6C20s > 000000")


def test_the_eas_flag_raises_the_alarm(label):
    _, host, _ = label
    host.expect("6CABn > 80n", "6CA81n > 0", "6CABn > 00y", "6CA9n > 0", "6CA80n > 6")


def test_a_selected_tag_answers_alone_and_an_unaddressed_write_reaches_all(label):
    reader, host, tag = label
    reader.place(other := iso15693(2))
    host.expect("4C1000s > 1n", f"6C12{UID} > 0", "4C1000s > 0y61626364", "4C1000n > 2n")
    host.expect("F001 > ", "4C1000s > 1n", "5C1000n31323334 > 2")
    assert tag.memory == other.memory == b"1234"


def test_a_quiet_tag_wakes_when_told_or_at_a_reset_of_the_field(label):
    _, host, _ = label
    quiet = f"6C18{UID} > "
    host.expect(quiet, f"4C1000a{UID} > 1n", f"6C1Aa{UID} > 0", "6C20S > 000001")
    host.expect(quiet, "6C20S > 000000", "6C20s > 000000", "6C20s > 000001")
    host.expect(quiet, "1C310E0001 > ", "6C20s > 000001")


def test_words_are_read_and_written_up_to_the_end_of_their_bank(gen2):
    _, expect, tag = gen2
    expect(f"5Fx8s3000201aaaaBBBBa{EPC.lower()} > 00", "4Fx8m3000201n > 0yAAAA0yBBBB")
    expect("4Fx8s3000301n > 0yBBBB8n", "4Fx8m3000301n > 8n", "5Fx8s30003011111n > !04")
    expect("5Fx8m20000001111n > 6", "4Fx8s4000000n > !05", "4Fx8s3000000a1234 > 1n")
    assert tag.memory.hex() == "00000000aaaabbbb"


def test_a_tag_answers_to_the_epc_that_was_written(gen2):
    reader, expect, tag = gen2
    expect(f"5Fx8s100010108001234a{EPC} > 00", "6FxFs > 00000108001234")
    reader.remove(tag)
    expect("6FxCs > 000000")


def test_a_locked_bank_needs_the_password_within_one_selection(gen2):
    _, expect, tag = gen2
    tag.access_password = b"\x11" * 4
    select, access, write = f"8Fx0u1002020{EPC}", "8Fx411111111s > 0", "5Fx8s30000001234"
    expect("8Fx3003002n > 1", f"{select} > 0y5A011000{EPC}", access, "8Fx30C3082s > 0")
    expect(f"{write}h5A01 > 0", f"{write}a{EPC} > 6", "4Fx8s0000101n > 0y00006n")
    expect("8Fx0h1002004B > 1n", "8Fx0h1002004A > 0y5A02", "8Fx422222222s > 1")
    expect("8Fx0h1002000 > 0y5A03", access, "8Fx3003003s > 0", f"{write}s > 6", "8Fx3003000s > 6")


def test_only_its_own_nonzero_password_kills_a_tag(gen2):
    _, expect, _ = gen2
    expect("8Fx2000000000n > A", "5Fx8m000000112345678n > 0", "8Fx2087654321n > 1")
    expect("8Fx2012345678n > 0", "6FxCs > 000000")


def test_a_legacy_reader_has_other_requests_and_no_lock(start):
    reader, host = start(families=["epc-gen2"], legacy_epc=True)
    reader.place(Tag(bytes.fromhex(EPC), "epc-gen2"))
    host.expect(f"5F38a30001ABCD{EPC} > 0", "4F38n3000001 > 0y00000yABCD", "8F33003002n > !03")


def test_pages_need_a_selected_card_and_its_password(start):
    reader, host = start(families=["iso14443a"])
    reader.place(card := iso14443a(1, b"abcd"))
    select = f"6F42{card.hex} > 0"
    host.expect("4F4000 > 1n", f"6F42{card.hex}000000 > 1", select, "5F410F31323334 > 0")
    host.expect(f"4F400F > 0y3132333461626364{'00' * 8}", "4F4010 > 8n", "5F400000000000 > 6")
    host.expect("8F410E01 > 0y000000000y31323334", "8F410F01 > 8n")
    card.access_password = b"\x11" * 4
    host.expect("5F400400000000 > 6", "8F4322222222 > 1n", select, "8F4311111111 > 0y0000")
    host.expect("5F400400000000 > 0")


@settings(derandomize=True, max_examples=25, deadline=None)
@given(st.data())
def test_any_request_of_good_syntax_is_answered_or_refused(data):
    families = ["iso15693", "epc-gen2", "iso14443a"]
    reader = ScemtecReader(families=families)
    for family in families:
        reader.place(make_tag(family, 1))
    function = data.draw(st.sampled_from([name for name in reader.commands if name[0] in "4568"]))
    parameters = data.draw(st.from_regex(reader.commands[function].syntax, fullmatch=True))
    with suppress(RefusedError):
        assert reader.handle(function, parameters) is not None
