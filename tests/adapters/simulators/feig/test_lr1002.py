"""The simulated LR1002 against its manual and against real frames."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from adapters.simulators.feig import frames
from adapters.simulators.feig.frames import Reply, Request, RequestParser
from adapters.simulators.feig.generic import GenericReader
from adapters.simulators.feig.lr1002 import Lr1002
from adapters.simulators.tags import Tag, iso15693, iso18000_3m3
from tests.support.samples import samples


def ask(reader, text, address=255):
    request = bytes.fromhex(text)
    return reader.handle(Request(address, request[0], request[1:]))


def serials(reply):
    """Of the records in a reply without TR-DATA2."""
    found, rest = [], reply.data[3:]
    while rest:
        found.append(int.from_bytes(rest[8:13]))
        rest = rest[int.from_bytes(rest[:2]) :]
    return found


def holding(count, **options):
    reader = Lr1002(**options)
    reader.fill(map(iso15693, range(count)))
    return reader


def real_frames(sender):
    return [sample["bytes"] for sample in samples("feig-frames") if sample["from"] == sender]


def test_real_replies_are_framed_byte_for_byte():
    for frame in real_frames("reader"):
        advanced = frame[0] == 2
        body = frame[3 if advanced else 1 : -2]
        assert frames.encode(*body[:2], Reply(body[2], body[3:]), advanced=advanced) == frame


def test_real_requests_parse_one_byte_at_a_time():
    parser = RequestParser(standard_frames=True)
    for frame in real_frames("host"):
        (request,) = [found for byte in frame for found in parser.feed(bytes([byte]), 0)]
        assert frame[:-2].endswith(bytes([request.address, request.command]) + request.data)


def test_a_real_notification_is_reproduced_from_its_tag():
    real = next(frame for frame in real_frames("reader") if frame[4:7] == b"\x22\x00\x13")
    memory = b"".join(real[at : at + 4][::-1] for at in range(25, 61, 4))
    reader = Lr1002(timer=False, antenna=True, data_blocks=9)
    reader.present(Tag(real[14:22], memory=bytearray(memory)), antenna=3)
    assert frames.encode(0, 0x22, ask(reader, "22 00FF")) == real


@given(st.binary(max_size=300), st.binary(max_size=40), st.booleans())
def test_a_request_is_understood_after_noise_and_a_pause(noise, data, standard_frames):
    parser = RequestParser(standard_frames=standard_frames)
    parser.feed(noise, 0)
    frame = b"\x02" + (len(data) + 7).to_bytes(2) + b"\x05\x66" + data
    assert parser.feed(frame + frames.checksum(frame), 1) == [Request(5, 0x66, data)]


def test_records_are_sent_until_cleared_and_a_clear_takes_what_was_last_sent():
    reader = holding(5)
    assert serials(ask(reader, "22 0002")) == [0, 1]
    assert serials(ask(reader, "22 0003")) == [0, 1, 2]
    ask(reader, "32")
    ask(reader, "32")
    assert serials(ask(reader, "22 00FF")) == [3, 4]
    ask(reader, "32")
    assert ask(reader, "22 00FF") == Reply(0x92)


def test_a_full_frame_says_that_there_is_more():
    reply = ask(holding(50, tx_buffer_bytes=200), "22 00FF")
    assert (reply.status, len(serials(reply))) == (0x94, 11)
    assert len(frames.encode(0, 0x22, reply)) <= 200


def test_overflow_takes_the_oldest_and_is_reported_until_cleared():
    reader = holding(5, buffer_size=3)
    assert ask(reader, "31") == Reply(0x93, bytes.fromhex("0003 0002 0003"))
    reply = ask(reader, "22 0002")
    assert (reply.status, serials(reply), reader.buffer.overwritten) == (0x93, [2, 3], 2)
    ask(reader, "32")
    assert ask(reader, "22 0002").status == 0


def test_overflow_between_read_and_clear_costs_no_further_record():
    reader = holding(3, buffer_size=3)
    ask(reader, "22 0002")
    reader.present(iso15693(3))
    ask(reader, "32")
    reply = ask(reader, "22 00FF")
    assert (reply.status, serials(reply), reader.buffer.overwritten_unsent) == (0x93, [2, 3], 0)


def test_a_warning_comes_with_the_records():
    reader = holding(1)
    reader.warning = 0x84
    reply = ask(reader, "22 00FF")
    assert (reply.status, serials(reply)) == (0x84, [0])


def test_hooks_surround_the_clear_and_can_lose_it():
    reader, seen = holding(2), []
    ask(reader, "22 00FF")
    reader.before_clear = lambda: False
    assert ask(reader, "32") is None
    reader.before_clear = reader.after_clear = lambda: seen.append(len(reader.buffer))
    ask(reader, "32")
    assert seen == [2, 0]


def test_valid_time_and_rf_off_keep_a_tag_out():
    reader = Lr1002(valid_time_s=600)
    assert [reader.present(iso15693(n)) for n in (1, 1, 2)] == [True, False, True]
    ask(reader, "6A 00")
    assert not reader.present(iso15693(3))
    ask(reader, "6A 01")
    assert reader.present(iso15693(3))


def test_an_old_record_is_dated_back_across_midnight():
    reader = Lr1002()
    ask(reader, "85 01 0A 0000")
    reader.present(iso15693(1), age_s=7200)
    assert ask(reader, "86").data[0] == 1
    assert ask(reader, "22 0001").data[-4] == 23


@pytest.mark.parametrize(
    ("make", "lsb_first", "blocks", "wire"),
    [
        (iso15693, False, 1, b"dcba"),
        (iso15693, True, 1, b"abcd"),
        (iso18000_3m3, False, 2, b"abcd"),
    ],
)
def test_byte_order_of_data(make, lsb_first, blocks, wire):
    reader = Lr1002(timer=False, data_blocks=blocks, lsb_first=lsb_first)
    reader.present(make(1, b"abcd"))
    assert ask(reader, "22 0001").data.endswith(wire)


def test_input_and_rssi_follow_in_the_extension():
    reader = Lr1002(timer=False, rssi=True, inputs=True)
    reader.input_active = True
    reader.present(iso15693(1), antenna=3, rssi=0x4A)
    expected = "81 11 0001 0016 03 00 08 E004010000000001 01 00 01 03 4A 00000000"
    assert ask(reader, "22 0001").data == bytes.fromhex(expected)


def test_options_are_where_the_manual_has_them():
    reader = Lr1002("notification", destination=("127.0.0.1", 10005), keepalive_s=7, hold_s=9)
    assert ask(reader, "80 B1").data == bytes.fromhex("80 000000 01 0007 7F000001 2715 09")
    assert ask(reader, "80 01").data[13] == 0xC0
    fresh = Lr1002.factory_fresh().parameters
    assert fresh.eeprom == fresh.factory


def test_a_reset_keeps_only_what_is_in_eeprom():
    reader = holding(2)
    ask(reader, "81 3F" + "AA" * 14)
    ask(reader, "81 81 07" + ask(reader, "80 01").data[1:].hex())
    assert (ask(reader, "80 3F").data[0], ask(reader, "52 00", address=7)) == (0xAA, None)
    ask(reader, "63")  # It leaves the interface as it is.
    assert (ask(reader, "80 3F").data[0], ask(reader, "52 00", address=7)) == (0, None)
    ask(reader, "64 00")
    assert ask(reader, "52 00", address=7) == Reply()
    assert (len(reader.buffer), reader.buffer.wiped) == (0, 2)


def test_defaults_bring_back_host_mode_which_has_no_buffer():
    reader = Lr1002()
    assert ask(reader, "83 C0") == Reply()
    assert ask(reader, "22 0001") == Reply(0x82)


def test_a_password_guards_the_parameters_but_not_the_reads():
    reader = holding(1, password=0x01020304)
    requests = ["22 0001", "80 01", "A0 01020304", "80 01", "A0 00000000", "80 01"]
    assert [ask(reader, text).status for text in requests] == [0, 0x13, 0, 0, 0x14, 0x13]


@pytest.mark.parametrize(
    ("text", "status"),
    [
        ("EE", 0x80),
        ("22 01", 0x81),
        ("72 01 02 81 01 0002", 0x81),
        ("72 01 01 81 01 0002", 0),
        ("80 87", 0x15),
        ("81 87" + "00" * 14, 0x16),
        ("81 01" + "00" * 14, 0x11),
        ("85 18 00 0000", 0x11),
    ],
)
def test_status_of_a_request(text, status):
    assert ask(Lr1002(), text) == Reply(status)


def test_identity_health_and_refusal():
    reader = Lr1002()
    reader.flags_a, reader.noise_mv = 0x04, (1, 2, 3)
    assert (ask(reader, "66 00").data[4], ask(GenericReader(), "66 00").data[4]) == (45, 42)
    assert ask(reader, "6E 01").data + ask(reader, "6D").data == bytes([4, 0, 0, 1, 0, 2, 0, 3])
    reader.refuse(0x6D)
    assert ask(reader, "6D") == Reply(0x80)
    assert reader.received() == [0x66, 0x6E, 0x6D, 0x6D]
