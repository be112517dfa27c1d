"""What fuzzing and the measure of growth have found stays mended."""

from adapters.feig.protocol import codes
from adapters.feig.protocol.frames import Frame
from adapters.feig.protocol.scan.frame_finder import MAX_LONG_FAILURES, FrameFinder


def test_false_starts_of_long_frames_are_checked_only_so_often_for_a_request():
    finder = FrameFinder()
    long, short = (Frame(0, codes.TAG_COMMAND, bytes(size)) for size in (300, 3))
    finder.expect(codes.TAG_COMMAND)
    noise = b"\x02\x01\x00\x00\xb0" * MAX_LONG_FAILURES + bytes(256)
    assert finder.first(noise, 0, len(noise)) is None
    assert finder.at(long.encode(), 0) is None
    assert finder.at(short.encode(), 0)[0] == short
    finder.expect(codes.TAG_COMMAND)
    assert finder.at(long.encode(), 0)[0] == long
