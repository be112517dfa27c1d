from itertools import pairwise
from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from adapters.feig.protocol import frames as module
from adapters.feig.protocol.frames import MAX_FRAME_BYTES, Frame, FrameParser, crc16
from adapters.feig.protocol.status import MEANINGS

octets = st.integers(0, 255)
payloads = st.builds(
    lambda status, data: bytes([status]) + data,
    st.sampled_from(sorted(MEANINGS)),
    st.binary(max_size=40),
)
frames = st.builds(Frame, octets, octets, payloads, st.booleans())
cuts = st.lists(st.integers(0, 200), max_size=8)


def feed(parser, data, cuts):
    edges = [0, *sorted(cuts), len(data) + 200]
    return [frame for start, end in pairwise(edges) for frame in parser.feed(data[start:end])]


@given(st.binary())
def test_the_crc_is_the_manuals_bit_by_bit_one(data):
    crc = 0xFFFF
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0x8408 if crc & 1 else 0)
    assert crc16(data) == crc


@given(st.lists(frames, max_size=5), cuts)
def test_frames_come_back_however_the_stream_is_cut(sent, cuts):
    parser = FrameParser()
    assert feed(parser, b"".join(map(Frame.encode, sent)), cuts) == sent
    assert (parser.errors, parser.waiting) == (0, False)


@given(st.binary(min_size=1, max_size=30), st.lists(frames, min_size=1, max_size=3), cuts)
def test_frames_behind_noise_are_found_by_the_next_pause(noise, sent, cuts):
    parser = FrameParser()
    found = feed(parser, noise + b"".join(map(Frame.encode, sent)), cuts) + parser.resync()
    assert found[-len(sent) :] == sent
    assert parser.errors > 0


@given(frames, frames, st.integers(0))
def test_a_frame_with_a_wrong_bit_is_counted_once_and_costs_no_other(bad, good, bit):
    raw = bytearray(bad.encode())
    raw[bit // 8 % len(raw)] ^= 1 << bit % 8
    parser = FrameParser()
    assert parser.feed(bytes(raw) + good.encode()) + parser.resync() == [good]
    assert parser.errors == 1


@given(st.binary(max_size=10), frames, st.booleans(), cuts)
def test_the_outer_frame_wins_over_one_in_its_data(noise, inner, advanced, cuts):
    outer = Frame(0, 0x22, b"\x00" + inner.encode(), advanced)
    parser = FrameParser()
    assert feed(parser, noise + outer.encode(), cuts) + parser.resync() == [outer]


def test_a_pause_in_mid_frame_does_not_cost_the_frame():
    frame = Frame(0, 0x22, bytes(30))
    parser = FrameParser()
    assert parser.feed(frame.encode()[:20]) + parser.resync() == []
    assert parser.feed(frame.encode()[20:]) == [frame]


@pytest.mark.parametrize(("advanced", "room"), [(False, 250), (True, MAX_FRAME_BYTES - 7)])
def test_the_longest_frame_parses_and_a_longer_one_is_refused(advanced, room):
    frame = Frame(0, 0x22, bytes(room), advanced)
    assert FrameParser().feed(frame.encode()) == [frame]
    with pytest.raises(ValueError, match="do not fit"):
        Frame(0, 0x22, bytes(room + 1), advanced).encode()


@pytest.mark.parametrize(
    "pattern",
    [b"\x02\xff\xff", b"\x02\x40\x00", b"\x02", b"\xff", Random(1).randbytes(9973)],
    ids=["longest frames", "long frames", "STX", "standard frames", "random"],
)
def test_the_work_on_noise_is_linear(pattern, monkeypatch):
    checked = []
    monkeypatch.setattr(module, "crc16", lambda data: checked.append(len(data)) or crc16(data))
    noise = (pattern * 80_000)[:80_000]
    parser = FrameParser()
    for start in range(0, len(noise), 4096):
        parser.feed(noise[start : start + 4096])
    parser.resync()
    assert sum(checked) < 600 * len(noise)
