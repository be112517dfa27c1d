"""Which records of a frame are new, given what was stored before."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from adapters import Loss, Read, Undecodable
from adapters.feig.protocol.repeats import RecordDecoder
from adapters.feig.protocol.tags import Dialect
from adapters.feig.protocol.timer import ReaderTimer
from tests.adapters.feig.wire_bytes import batch, id_field, reads, record, reply, uid


def take(*frames):
    """The last frame as decoded, where each was stored and no clear was confirmed."""
    decoder, checkpoint = RecordDecoder(Dialect(), ReaderTimer()), b""
    for frame in frames:
        decoded = decoder.decode(frame, checkpoint, 100.0)
        checkpoint = decoded.checkpoint
    return decoded


def serials(decoded):
    """Those of possible repeats are negative."""
    return [
        int.from_bytes(read.tag_id[2:]) * (-1 if read.possible_repeat else 1)
        for read in decoded.reports
        if isinstance(read, Read)
    ]


@pytest.mark.parametrize(
    ("before", "now", "with_timer", "without"),
    [
        ([], [1, 1], [1, 1], [1, 1]),
        ([1, 2], [1, 2], [], [-1, -2]),
        ([1, 2], [1, 2, 3], [3], [-1, -2, 3]),
        ([1, 2], [1], [], [-1]),
        ([1, 2], [3, 4], [3, 4], [3, 4]),
        ([1, 2], [1, 3], [1, 3], [1, 3]),
        ([1, 2], [2, 3], [-2, 3], [-2, 3]),
    ],
)
def test_a_sure_repeat_is_left_out_and_a_doubtful_one_marked(before, now, with_timer, without):
    assert serials(take(reads(*before), reads(*now))) == with_timer
    assert serials(take(reads(*before, timer=False), reads(*now, timer=False))) == without


@given(st.lists(st.tuples(st.integers(1, 6), st.booleans()), max_size=12))
def test_timed_records_go_out_once_whatever_the_frame_sizes_and_whichever_clears_fail(steps):
    frames, out, oldest, newest = [], [], 1, 0
    for size, cleared in steps:
        frames.append(reads(*range(oldest, oldest + size)))
        out += serials(take(*frames))
        newest = max(newest, oldest + size - 1)
        oldest += size * cleared
    # Where an unconfirmed clear took only part of what was stored, the rest may come marked.
    assert [serial for serial in out if serial > 0] == list(range(1, newest + 1))


def test_an_overflow_is_announced_once_however_often_its_frame_comes():
    frame = reads(1, 2, status=0x93)
    assert take(frame).reports[0] == Loss("reader_overflow", until=100.0)
    assert take(frame, frame).reports == []


def test_stored_records_are_known_again_after_an_overflow_has_taken_the_oldest():
    decoded = take(reads(1, 2, 3), reads(3, 4, 5, status=0x93))
    assert (type(decoded.reports[0]), serials(decoded)) == (Loss, [4, 5])


def test_an_overflow_without_records_is_announced():
    assert take(reply(b"", 0x93)).reports == [Loss("reader_overflow", until=100.0)]


@pytest.mark.parametrize("status", [0x92, 0x84, 0x01], ids=hex)
@pytest.mark.parametrize("data", [b"", b"\x21\x00\x00"])
def test_an_empty_buffer_leaves_nothing_to_do(status, data):
    assert take(reply(data, status)).empty


def test_a_senseless_record_is_passed_on_raw_and_costs_no_other():
    frame = reply(
        batch([0x01], record(id_field(uid(1))), record(b"\x03"), record(id_field(uid(2))))
    )
    decoded = take(frame)
    assert serials(decoded) == [1, 2]
    assert decoded.reports[-1].raw == frame.encode()
    assert decoded.reports[-1].reason.startswith("record 2:")


@pytest.mark.parametrize("data", [b"\x21", reads(1, 2).data[:-1], reads(1).data + b"\x00"])
def test_a_senseless_frame_is_passed_on_once_and_may_be_cleared(data):
    frame = reply(data)
    assert isinstance(take(frame).reports[-1], Undecodable)
    again = take(frame, frame)
    assert (again.reports, again.empty) == ([], False)
