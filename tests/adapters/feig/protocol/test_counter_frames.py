"""The people counter's frames, against those of real gates."""

from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from adapters.feig.protocol import people_counter
from adapters.feig.protocol.frames import Frame, FrameParser
from adapters.interface.errors import DecodeError
from tests.support.samples import samples


def real(sender):
    found = samples("feig-gate-frames") + samples("feig-frames")
    return [each["bytes"] for each in found if (each["from"], each["command"]) == (sender, "0x9F")]


def test_the_request_is_the_real_one_in_both_frame_forms():
    assert real("host")[:2] == [
        Frame(address, 0x9F, people_counter.request(advanced=advanced), advanced).encode()
        for address, advanced in ((0xFF, True), (0, False))
    ]


def test_real_replies_give_the_totals_that_their_sources_state():
    first, to_a_set, *others = FrameParser().feed(b"".join(real("reader")))
    assert [people_counter.totals(each.data) for each in (first, *others)] == [
        ((443_672, 447_584), (0, 0)),
        ((443_631, 447_560), (0, 0)),
        ((443_749, 447_674), (0, 0)),
    ]
    with pytest.raises(DecodeError, match="0x78"):
        people_counter.totals(to_a_set.data)


def test_of_the_real_requests_only_one_sets_the_totals():
    requests = FrameParser().feed(b"".join(real("host")))
    assert [people_counter.may_set_totals(each.payload) for each in requests] == [0, 0, 1]


@pytest.mark.parametrize(
    "inner",
    [Frame(2, 0x77, bytes(17)), Frame(1, 0x77, b"\x81" + bytes(16)), Frame(1, 0x77, bytes(9))],
)
def test_another_devices_reply_a_refusal_and_a_short_reply_give_no_totals(inner):
    with pytest.raises(DecodeError):
        people_counter.totals(inner.encode())


@given(st.binary(min_size=16, max_size=16), st.booleans(), st.integers(0, 175))
def test_one_wrong_bit_in_the_inner_frame_gives_no_totals(totals, advanced, bit):
    data = bytearray(Frame(1, 0x77, b"\0" + totals, advanced).encode())
    assert people_counter.totals(bytes(data))[1][1] == int.from_bytes(totals[12:])
    data[bit // 8] ^= 1 << bit % 8
    with pytest.raises(DecodeError):
        people_counter.totals(bytes(data))


@given(st.binary(max_size=40))
def test_any_bytes_give_totals_or_a_decode_error(data):
    with suppress(DecodeError):
        assert len(people_counter.totals(data)) == 2
