"""Inventory and block replies, put together from the manuals' tables, and real ones."""

import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from adapters.feig.protocol import tag_commands
from adapters.feig.protocol.frames import Frame, FrameParser
from adapters.feig.protocol.tags import Dialect
from adapters.interface.errors import DecodeError
from tests.support.samples import samples

DIALECT = Dialect("iso18000-3m3")


def sized(size):
    return st.binary(min_size=size, max_size=size)


def type_a(uid):
    return bytes([4, 4 * (len(uid) == 10), 0]) + uid[::-1].rjust(7, b"\0"), uid, "iso14443a"


# A data set, with the id and protocol that it stands for.
DATA_SETS = st.one_of(
    sized(8).map(lambda uid: (b"\x03\x3e" + uid, uid, "iso15693")),
    sized(4).map(type_a),
    (sized(7) | sized(10)).filter(lambda uid: any(uid[-3:])).map(type_a),
    sized(9).map(lambda rest: (b"\x05" + rest, rest[5:], "iso14443b")),
    sized(4).map(lambda uid: (b"\x08\0\0\x01\x3c" + uid, uid, "jewel")),
    st.tuples(st.sampled_from([0x84, 0x89, 0x09]), st.binary(min_size=2, max_size=62)).map(
        lambda pair: (bytes([pair[0], 0, len(pair[1])]) + pair[1], pair[1], "iso18000-3m3")
    ),
)


def reply_of(sets):
    return bytes([len(sets)]) + b"".join(raw for raw, _, _ in sets)


def only_tag(data_set):
    [tag] = tag_commands.page(b"\x01" + bytes.fromhex(data_set), DIALECT).tags
    return tag


@given(st.lists(DATA_SETS, max_size=12))
def test_any_mix_of_tags_decodes_to_their_ids(sets):
    page = tag_commands.page(reply_of(sets), DIALECT)
    assert [(tag.id, tag.protocol) for tag in page.tags] == [each[1:] for each in sets]
    assert page.damage is None


@given(st.lists(DATA_SETS, min_size=1, max_size=6), st.data())
def test_a_reply_cut_short_keeps_its_whole_tags_and_invents_none(sets, data):
    whole = reply_of(sets)
    cut = data.draw(st.integers(1, len(whole) - 1))
    page = tag_commands.page(whole[:cut], DIALECT)
    kept = [sets[n][1] for n in range(len(sets)) if len(reply_of(sets[: n + 1])) <= cut]
    assert [tag.id for tag in page.tags] == kept
    assert page.damage


@given(st.binary(min_size=1, max_size=80))
def test_any_bytes_give_the_announced_tags_or_name_the_damage(data):
    page = tag_commands.page(data, Dialect(pc_word=True))
    assert page.damage or len(page.tags) == data[0]


@given(st.integers(1, 16).flatmap(lambda size: st.lists(sized(size), min_size=1, max_size=8)))
def test_blocks_lose_their_security_status_and_are_turned_round(blocks):
    data = bytes([len(blocks), len(blocks[0])]) + b"".join(b"\x01" + each[::-1] for each in blocks)
    tag = only_tag("0300 E004010000000001")
    assert tag_commands.blocks(data, tag) == blocks
    with pytest.raises(DecodeError):
        tag_commands.blocks(data[:-1], tag)


@pytest.mark.parametrize(
    ("data_set", "request_hex"),
    [
        ("040000 00000044332211", "25 01 0000000044332211"),
        ("040000 77665544332211", "25 01 0077665544332211"),
        ("040400 AA998877665544332211", "25 11 0A AA998877665544332211"),
        ("0571 A1A2A3A4 11223344", "25 01 0000000011223344"),
    ],
)
def test_a_card_is_selected_by_its_id_in_the_readers_order(data_set, request_hex):
    assert tag_commands.select(only_tag(data_set)) == bytes.fromhex(request_hex)


def real(sender):
    for sample in samples("feig-frames"):
        if (sample["from"], sample["command"]) == (sender, "0xB0"):
            yield FrameParser().feed(sample["bytes"])[0], sample["meaning"]


def test_real_inventory_replies_decode_as_stated():
    protocols = set()
    for frame, meaning in real("reader"):
        if re.search(r"\btags?\b|No transponder|no data", meaning):
            page = tag_commands.page(frame.data, DIALECT)
            stated = re.findall(r"\bE0\w{14}\b|(?<=PUPI )\w{8}", meaning)
            assert ([tag.id.hex().upper() for tag in page.tags], page.damage) == (stated, None)
            assert all(tag.protocol.upper() in meaning.replace("-", "") for tag in page.tags)
            protocols |= {tag.protocol for tag in page.tags} or {None}
    assert protocols == {"iso15693", "iso14443b", None}


def test_our_inventory_request_is_the_one_that_real_readers_got():
    sent = {frame for frame, meaning in real("host") if meaning.startswith("Inventory")}
    assert sent == {
        Frame(255, 0xB0, tag_commands.inventory(), advanced) for advanced in (True, False)
    }


@pytest.mark.parametrize(
    ("data_set", "tag_id"),
    [
        ("04 00 00 000000 33221104", "04112233"),
        ("04 00 01 000000 33221104", "04112233000000"),
        ("04 04 00 000000 665544 33221104", "04112233445566000000"),
    ],
)
def test_a_cascade_level_that_is_told_keeps_the_zeros_of_an_id(data_set, tag_id):
    assert only_tag(data_set).id.hex() == tag_id
