from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from adapters import Antenna, Read
from adapters.feig.protocol.records import Batch, Record, decode_record, split_batch
from adapters.feig.protocol.tags import Dialect
from adapters.interface.errors import DecodeError
from tests.adapters.feig.wire_bytes import batch, id_field, record, uid

octets = st.integers(0, 255)


def decode(data, dialect=None):
    found = split_batch(data)
    assert found.damage is None
    return [decode_record(raw, found.fields, dialect or Dialect()) for raw in found.records]


def sized(size):
    return st.binary(min_size=size, max_size=size)


@given(st.data())
def test_any_choice_of_fields_decodes_whatever_follows_them(data):
    draw = data.draw
    first = draw(octets) & 0xFA | 0x01
    second = draw(octets) & 0x13 if first & 0x80 else 0
    read = Read(draw(sized(8)), "iso15693")
    expected, fields = Record(read), [id_field(read.tag_id)]
    if first & 0x02:
        blocks = draw(st.lists(sized(4), min_size=1, max_size=4))
        read.data = b"".join(blocks)
        fields += [bytes([0, len(blocks), 4])]
        fields += [block if first & 0x08 else block[::-1] for block in blocks]
    if first & 0x20:
        expected.timer_ms = draw(st.integers(0, 86_399_999))
        minutes, ms = divmod(expected.timer_ms, 60_000)
        fields += [bytes(divmod(minutes, 60)), ms.to_bytes(2)]
    if first & 0x40:
        fields += [draw(sized(5))]
    if first & 0x10:
        ports = sorted(draw(st.sets(st.integers(1, 8))))
        read.antennas = tuple(map(Antenna, ports))
        fields += [bytes([sum(1 << port - 1 for port in ports)])]
    if second & 0x01:
        expected.inputs = draw(octets)
        fields += [bytes([expected.inputs, draw(octets)])]
    if second & 0x02:
        fields += [draw(sized(6))]
    if second & 0x10:
        read.antennas = tuple(draw(st.lists(st.builds(Antenna, octets, octets), min_size=1)))
        fields += [bytes([len(read.antennas)])]
        fields += [bytes([each.port, each.rssi, 9, 9, 9, 9]) for each in read.antennas]
    raw = record(*fields, draw(st.binary(max_size=5)))
    flags = [first, second] if first & 0x80 else [first]
    assert decode(batch(flags, raw, raw)) == [expected, expected]


@given(st.binary(max_size=40), st.integers(0, 0xFFFF), st.booleans())
def test_any_bytes_give_a_record_or_a_decode_error(body, fields, pc_word):
    with suppress(DecodeError):
        decoded = decode_record(record(body), fields, Dialect(pc_word=pc_word))
        assert decoded.read or decoded.inputs is not None


@given(st.lists(st.binary(max_size=9).map(record), min_size=1, max_size=5), st.integers(0))
def test_a_batch_that_is_cut_short_keeps_its_whole_records_and_says_so(records, cut):
    data = batch([0x01], *records)
    cut = 1 + cut % (len(data) - 1)
    whole = [raw for n, raw in enumerate(records) if len(batch([0x01], *records[: n + 1])) <= cut]
    found = split_batch(data[:cut])
    assert list(found.records) == whole
    assert found.damage


@pytest.mark.parametrize("data", ["", "21 0000", "A1 0000", "A1 10 0000"])
def test_an_empty_buffer_is_no_damage_in_any_of_its_forms(data):
    found = split_batch(bytes.fromhex(data))
    assert found == Batch(found.fields)


@pytest.mark.parametrize("timer", ["18 00 0000", "00 3C 0000", "00 00 EA60"])
def test_an_impossible_time_does_not_spoil_the_record(timer):
    data = batch([0x21], record(id_field(uid(1)), bytes.fromhex(timer)))
    assert decode(data) == [Record(Read(uid(1), "iso15693"))]


@pytest.mark.parametrize(
    ("pc_word", "sent", "tag_id"),
    [
        (False, "1000 AABBCCDD", "1000 AABBCCDD"),
        (True, "1000 AABBCCDD", "AABBCCDD"),
        (True, "1000 AABBCCDD E2001234", "AABBCCDD"),
    ],
)
def test_the_pc_word_is_taken_off_only_when_configured(pc_word, sent, tag_id):
    data = batch([0x01], record(id_field(bytes.fromhex(sent), 0x84)))
    [found] = decode(data, Dialect(pc_word=pc_word))
    assert found.read.tag_id == bytes.fromhex(tag_id)


def test_an_unknown_type_of_tag_keeps_its_id():
    assert decode(batch([0x01], record(id_field(b"id", 0x7E)))) == [Record(Read(b"id", "unknown"))]


def test_a_record_without_a_tag_tells_of_the_inputs():
    assert decode(batch([0x81, 0x01], record(id_field(b""), b"\x01\x00"))) == [
        Record(None, inputs=1)
    ]
