"""Tag records, records of text, and the FIFO's arithmetic."""

from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from adapters import Read, Undecodable
from adapters.interface.errors import DecodeError
from adapters.scemtec.protocol import fifo, records
from adapters.scemtec.protocol.fifo import Position
from adapters.scemtec.protocol.frames import Frame, Kind
from adapters.scemtec.protocol.records import IsoFormat
from adapters.scemtec.protocol.text import Lines, RecordFormat
from adapters.scemtec.settings import ScemtecSettings

UID, SENT = "E004010203040506", "06050403020104E0"
FORM = RecordFormat()


def decode(function, data, **iso):
    return ids(records.decode(Frame(function, data, Kind.REPLY), IsoFormat(**iso)).reads)


def ids(reports):
    return [each.tag_id.hex().upper() for each in reports if isinstance(each, Read)]


def settings(**keys):
    return ScemtecSettings(model="scemtec", mode="scan", **keys)


@pytest.mark.parametrize(
    ("function", "data", "expected"),
    [
        ("6C21", "0000", []),
        ("6C21", f"0002{'7F' + SENT}{'7F' + SENT}", [UID, UID]),
        ("6C21", f"0001000100027F{SENT}", [UID]),
        ("6C21", f"0001{UID}", [UID]),
        ("6C22", SENT, [UID]),
        ("6C22", f"0001{SENT}", [UID]),
        ("6C23", f"000011{SENT}", [UID]),
        ("6C24", f"080001{SENT}", [UID]),
        ("4C2A", f"0y00{SENT}", [UID]),
        ("4C2A", "1n", []),
        ("6C21", f"00027F{SENT}7F{'01' * 8}", [UID, "01" * 8]),
        ("4B2A", "0y01020304", ["01020304"]),
        ("4AA8", f"0y{'AB' * 12}1234", ["AB" * 12]),
        ("4AB8", f"0y{'00' * 14}01020304051234", ["0102030405"]),
        ("8F3C", f"0000023000{'00' * 4}08{'00' * 3}08000001", ["000000000800000008000001"]),
        ("8F3C", f"0000023000{'00' * 3}{'01' * 9}", [f"000000{'01' * 9}"]),
        ("6F3D", "00020800AAAA1000BBBBCCCC", ["AAAA", "BBBBCCCC"]),
        ("6F3E", "1000BBBBCCCC", ["BBBBCCCC"]),
        ("6F4D", "0002" + "A1B2C300".ljust(20, "0") + "04" * 10, ["A1B2C300", "04" * 10]),
        ("6F4D", "00010411223344556600", ["04112233445566"]),
        ("4D00", "00000004D2" + "114" + "00000001000000", ["4500000004D2"]),
    ],
)
def test_ids_are_found_in_each_layout(function, data, expected):
    assert decode(function, data) == expected


def test_the_setting_decides_the_order_of_a_uid_with_e0_at_both_ends():
    assert decode("6C22", "E0010203040506E0") == ["E0060504030201E0"]
    assert decode("6C22", "E0010203040506E0", turned=True) == ["E0010203040506E0"]


@pytest.mark.parametrize("data", ["", f"0002{SENT}", f"0001{SENT * 2}", f"0000{SENT}", "0001-1"])
def test_a_count_that_does_not_fit_gives_no_tag(data):
    with pytest.raises(DecodeError):
        decode("6C21", data)


@given(st.sampled_from(sorted(records.LAYOUTS)), st.text("0001EFy -", max_size=60))
def test_any_reply_gives_tags_or_a_decode_error(function, data):
    with suppress(DecodeError):
        tags = records.decode(Frame(function, data, Kind.REPLY), IsoFormat())
        assert sum(len(read.tag_id or b"") for read in tags.reads) <= len(data) / 2


@pytest.mark.parametrize(
    ("keys", "text"),
    [
        ({}, f"{UID}\n"),
        ({}, f"{UID.lower()};1\r"),
        ({"record_end": r"\r\n"}, f"{UID}\r\n"),
        ({"record_end": r"\x03", "id_start": 1}, f"\x02{UID}\x03"),
        ({"record_end": "#!", "id_start": 2, "id_length": 16}, f"84{UID}01#!"),
        ({"id_reversed": True, "id_protocol": "ISO 15693"}, f"{SENT}\r\n"),
    ],
)
def test_a_record_is_read_as_the_user_describes_it(keys, text):
    lines = Lines(settings(**keys).record_format)
    assert ids(read for byte in text.encode() * 2 for read in lines.feed(bytes([byte]))) == [
        UID,
        UID,
    ]


@pytest.mark.parametrize("line", [b"E0040", b"E004x1", b"\xffE004", b"No tag", b"AB" * 5000])
def test_a_damaged_line_is_counted_and_the_next_is_read(line):
    lines = Lines(FORM)
    assert ids(lines.feed(line) + lines.feed(b"\r\nE004\r\n")) == ["E004"]
    assert lines.damaged == 1


def test_the_end_of_a_line_that_we_joined_is_no_tag():
    lines = Lines(FORM)
    lines.joined_midway()
    assert ids(lines.feed(f"0506\r\n{UID}\r\n".encode())) == [UID]


@pytest.mark.parametrize(
    "keys",
    [{"tags": ["mifare"]}, {"record_end": ""}, {"id_length": 7}, {"antennas": [0]}, {"address": 1}],
)
def test_keys_that_cannot_work_are_refused(keys):
    with pytest.raises(ValidationError, match=next(iter(keys))):
        settings(**keys)


@given(st.lists(st.binary(min_size=1, max_size=100)), st.integers(1, 700))
def test_every_record_leaves_the_fifo_once_however_it_is_filled(tag_ids, step):
    coming, held, found = "".join(f"{each.hex()}\r\n" for each in tag_ids).encode(), b"", []
    while coming or held:
        held, coming = held + coming[:step], coming[step:]
        batch = fifo.peeked(FORM, held[: fifo.PEEK_BYTES], Position(), overflowed=False)
        found += batch.reports
        held = held.removeprefix(batch.position.committed)
    assert found == [Read(each) for each in tag_ids]


def test_bytes_without_a_record_end_leave_the_fifo_and_make_no_tag():
    held, found = b"AB" * 600 + b"\r\nE004\r\n", []
    while held:
        batch = fifo.peeked(FORM, held[: fifo.PEEK_BYTES], Position(), overflowed=False)
        found += batch.reports
        held = held.removeprefix(batch.position.committed)
    assert ids(found) == ["E004"]
    assert sum(len(each.raw) for each in found if isinstance(each, Undecodable)) == 1200


def test_what_a_read_off_takes_beyond_the_batch_is_saved_even_across_a_restart():
    rest = fifo.read_off(FORM, b"22\r\n3333\r\n44", Position(b"1111\r\n2222\r\n"))
    position = Position.decode(rest.position.encode())
    batch = fifo.peeked(FORM, b"44\r\n5555\r\n", position, overflowed=False)
    assert ids(rest.reports + batch.reports) == ["3333", "4444", "5555"]


def test_a_realtime_size_that_counts_earlier_parts_does_not_cut_the_records_anew():
    assert decode("6C23", "000009" + f"7F{SENT}" * 8, dsfid=True) == [UID] * 8


@pytest.mark.parametrize(
    ("function", "data"),
    [("6C22", "0008" + "7F" * 8), ("4C2A", f"2y00{SENT}"), ("6C23", "000003" + f"0001{SENT}" * 4)],
    ids=["DSFIDs alone", "CRC error", "unknown width"],
)
def test_what_only_has_the_length_of_a_uid_is_no_tag(function, data):
    with pytest.raises(DecodeError):
        decode(function, data)


def test_a_block_with_a_crc_error_is_no_data():
    assert (IsoFormat().block("0y01"), IsoFormat().block("2y01")) == (b"\x01", None)


@pytest.mark.parametrize("size", [3, 5, 12])
def test_an_iso14443a_line_of_an_impossible_length_is_no_tag(size):
    with pytest.raises(DecodeError):
        RecordFormat(protocol="iso14443a").decode(b"04" * size)


@pytest.mark.parametrize(("after", "expected"), [("03040506\r\n", []), (f"{UID}\r\n", [UID])])
def test_the_late_end_of_a_line_that_was_given_up_is_no_tag(after, expected):
    lines = Lines(FORM)
    lines.feed(f"{UID}\r\nE0040102".encode())
    lines.break_off()
    assert ids(lines.feed(after.encode())) == expected


def test_what_a_purge_leaves_of_a_record_is_no_tag():
    alone = fifo.read_off(FORM, b"33\r\n44", Position(b"1111\r\n"))
    before_a_short_one = fifo.peeked(FORM, b"33\r\n44\r\n5555\r\n", Position(), overflowed=True)
    spliced = fifo.peeked(FORM, b"77\r\n8888\r\n", Position(head=b"44"), overflowed=True)
    batches = alone, before_a_short_one, spliced
    assert [ids(batch.reports) for batch in batches] == [[], ["44", "5555"], ["8888"]]
    assert [batch.reports[0].raw for batch in batches] == [b"33", b"33", b"4477"]
