"""Finds frames among lines. Any line could pass for the start of one, so the command must fit."""

import re

from adapters.feig.protocol import codes, frames
from adapters.feig.protocol.frames import STX, Frame, crc16

MAX_FRAME_BYTES = 0xFF
# Checking a long candidate costs its length. A limit for each request keeps work on noise linear.
MAX_LONG_FAILURES = 64


class FrameFinder:
    def __init__(self) -> None:
        self._commands: set[int] = set()
        # A CPR sends this one unasked (CPR 4.3.1, IN_MSG).
        self.expect(codes.GET_INPUT)

    def expect(self, command: int) -> None:
        """A reply from tags can be long, and is waited for only until the next request."""
        self._commands.add(command)
        self._long_failures = 0
        to_tags = command in codes.TO_TAGS
        self.max_frame_bytes = frames.MAX_FRAME_BYTES if to_tags else MAX_FRAME_BYTES
        long = rb"|\x02[\x01-\xff].." + re.escape(bytes([command])) if to_tags else b""
        short = rb"(?:\x02\x00[\x07-\xff]|[\x05-\xff]).[%s]" % re.escape(bytes(self._commands))
        self._start = re.compile(rb"(?=%s%s)" % (short, long), re.DOTALL)

    def at(self, data: bytes | bytearray, start: int) -> tuple[Frame, int] | None:
        """The whole frame that begins at `start`, and its end."""
        if not self._start.match(data, start):
            return None
        advanced = data[start] == STX
        header = 3 if advanced else 1
        end = start + int.from_bytes(data[start + advanced : start + header])
        long = end - start > MAX_FRAME_BYTES
        if end > len(data) or (long and self._long_failures >= MAX_LONG_FAILURES):
            return None
        if crc16(data[start:end]):
            self._long_failures += long
            return None
        address, command, *payload = data[start + header : end - 2]
        return Frame(address, command, bytes(payload), advanced), end

    def first(
        self, data: bytes | bytearray, start: int, stop: int
    ) -> tuple[int, Frame, int] | None:
        """The first frame that begins from `start` to before `stop`, between its start and end."""
        for candidate in self._start.finditer(data, start, stop + 4):
            if candidate.start() < stop and (found := self.at(data, candidate.start())):
                return candidate.start(), *found
        return None
