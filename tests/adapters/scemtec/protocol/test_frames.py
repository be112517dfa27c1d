"""Framing, on the samples and on noise."""

import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from adapters.scemtec.protocol import frames, records
from adapters.scemtec.protocol.frames import Frame, FrameParser, Kind
from tests.support.samples import samples

replies = st.builds(
    Frame,
    st.sampled_from(["6C21", "107C", "1001"]),
    st.text("0123456789ABCDEFyn/\r\n", max_size=40),
    st.just(Kind.REPLY),
)
noise = st.lists(st.sampled_from(b"\x02\x03\x06\x15\x160A\r\xff")).map(bytes) | st.binary()


def parse(*pieces, among_text=()):
    parser = FrameParser(among_text)
    return [found for piece in pieces for found in parser.feed(piece)]


def test_the_samples_decode_as_stated_whole_and_split_at_every_byte():
    lines = samples("scemtec-frames")
    assert lines
    for line in lines:
        data = line["bytes"]
        for at in range(len(data)):
            [frame] = parse(data[:at], data[at:])
            assert frame.function == line["function"]
            assert frame.kind is (Kind.REPLY if line["from"] == "reader" else Kind.REQUEST)
        assert parse(*(bytes([byte]) for byte in data)) == [frame]
        if line["function"].encode() in data:
            assert frame.encode() == data
        if "tag_ids" in line:
            reads = records.decode(frame, records.IsoFormat()).reads
            assert [read.tag_id.hex().upper() for read in reads] == line["tag_ids"]


@given(st.lists(replies), st.integers(1, 50))
def test_replies_survive_any_split(sent, size):
    data = b"".join(frame.encode() for frame in sent)
    assert parse(*(data[at : at + size] for at in range(0, len(data), size))) == sent


@given(noise, replies)
def test_the_reply_after_noise_is_found(junk, frame):
    assert parse(junk, frame.encode())[-1] == frame


@given(replies, st.data())
def test_no_wrong_bit_makes_another_reply(frame, data):
    damaged = bytearray(frame.encode())
    damaged[data.draw(st.integers(0, len(damaged) - 1))] ^= 1 << data.draw(st.integers(0, 7))
    assert [each for each in parse(bytes(damaged)) if each.function] in ([], [frame])


@pytest.mark.parametrize("checksum", b"\x02\x03\x06\x15\x16\x1b")
def test_a_checksum_may_be_any_control_character(checksum):
    candidates = (Frame("1001", chr(a) + chr(b), Kind.REPLY) for a in b"@P" for b in range(64, 96))
    frame = next(each for each in candidates if each.encode()[-1] == checksum)
    assert parse(frame.encode() * 2) == [frame, frame]


def test_errors_naks_echoes_and_replies_whose_ack_we_missed_are_told_apart():
    error, echo = Frame("6C20", "13", Kind.ERROR), Frame("6C20", "s")
    reply = Frame("2004", "13", Kind.REPLY)
    found = parse(error.encode(), frames.NAK, echo.encode(), reply.encode()[1:])
    assert found == [error, Frame("", kind=Kind.NOT_UNDERSTOOD), echo, reply]


def test_text_passes_whole_around_our_replies_even_if_it_is_framed_itself():
    reply = Frame("1002", "", Kind.REPLY)
    found = parse(b"AB\r\n" + reply.encode() + b"\x02E004\x03\x02CD\r\n", among_text={"1002"})
    assert [each for each in found if isinstance(each, Frame)] == [reply]
    assert b"".join(each for each in found if each != reply) == b"AB\r\n\x02E004\x03\x02CD\r\n"


def test_a_frame_without_end_is_not_held_for_ever():
    parser = FrameParser()
    parser.feed(b"\x02")
    for _ in range(10):
        parser.feed(b"A" * 100_000)
        assert parser.held_bytes <= frames.MAX_FRAME_BYTES
    assert parser.errors == 1


@pytest.mark.parametrize("among_text", [(), ("1002",)])
@pytest.mark.parametrize("unit", [b"\x02", b"\x02\x03", b"\x06\x021002\x03", b"\x02AAAAAAAA\r"])
def test_the_work_on_noise_is_linear(unit, among_text):
    def calls(times):
        events, parser = [], FrameParser(among_text)
        sys.setprofile(lambda *_: events.append(None))
        try:
            parser.feed(unit * times)
        finally:
            sys.setprofile(None)
        return len(events)

    assert calls(800) <= 4.1 * calls(200)
