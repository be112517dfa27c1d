"""What fuzzing and the measure of growth have found stays mended."""

from adapters.feig import codes
from adapters.feig.frames import Frame
from adapters.feig.scan.sieve import MAX_LONG_FAILURES, Sieve


def test_false_starts_of_long_frames_are_checked_only_so_often_for_a_request():
    sieve = Sieve()
    long, short = (Frame(0, codes.TAG_COMMAND, bytes(size)) for size in (300, 3))
    sieve.expect(codes.TAG_COMMAND)
    noise = b"\x02\x01\x00\x00\xb0" * MAX_LONG_FAILURES + bytes(256)
    assert sieve.first(noise, 0, len(noise)) is None
    assert sieve.at(long.encode(), 0) is None
    assert sieve.at(short.encode(), 0)[0] == short
    sieve.expect(codes.TAG_COMMAND)
    assert sieve.at(long.encode(), 0)[0] == long
