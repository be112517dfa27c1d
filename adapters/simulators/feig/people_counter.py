"""A gate's people counter, which hangs behind the reader and is reached through [0x9F].

No manual describes it. The layouts are those of captured frames.
"""

import struct
from collections import Counter

from adapters.simulators.feig import frames
from adapters.simulators.feig.frames import Reply, Status

AISLES = 2
PIGGYBACK = 0x9F

_ROUTE = bytes((0x00, 0x0D, 0x02))  # MODE, DEVICE, PORT
_ADDRESS = 1
_GET, _SET = 0x77, 0x78
_TOTALS = struct.Struct(">4I")
_UNREACHABLE = 0x20


class PeopleCounter:
    """It keeps its totals when the reader restarts."""

    def __init__(self, totals: tuple[int, int, int, int] = (0, 0, 0, 0)) -> None:
        self.totals = list(totals)  # In and out of the first aisle, then of the second.
        self.connected = True
        self.damaged = False  # One bit of its replies is wrong by the time the reader has them.
        self.counts: Counter[int] = Counter()  # The requests that reached it, by command.

    def count(self, aisle: int, people_in: int, people_out: int) -> None:
        if not 1 <= aisle <= AISLES or min(people_in, people_out) < 0:
            raise ValueError(f"cannot count {people_in} in and {people_out} out at aisle {aisle}")
        for index, people in enumerate((people_in, people_out), 2 * (aisle - 1)):
            self.totals[index] = (self.totals[index] + people) % 2**32

    def piggyback(self, data: bytes) -> Reply:
        """The reader's answer to [0x9F]: the counter's whole frame, in the form of the request."""
        route, inner = data[: len(_ROUTE)], data[len(_ROUTE) :]
        if len(route) < len(_ROUTE):
            return Reply(Status.LENGTH_ERROR)
        requests = frames.RequestParser(standard_frames=True).feed(inner, 0)
        request = next((r for r in requests if r.address in (_ADDRESS, frames.BROADCAST)), None)
        if not (self.connected and route == _ROUTE and request):
            return Reply(_UNREACHABLE)
        self.counts[request.command] += 1
        reply = self._answer(request.command, request.data)
        frame = bytearray(
            frames.encode(_ADDRESS, request.command, reply, advanced=request.advanced)
        )
        if self.damaged:
            frame[len(frame) // 2] ^= 0x40
        return Reply(data=bytes(frame))

    def _answer(self, command: int, data: bytes) -> Reply:
        if command == _GET and len(data) == 1:
            return Reply(data=_TOTALS.pack(*self.totals))
        if command == _SET and len(data) == 1 + _TOTALS.size:
            self.totals = list(_TOTALS.unpack(data[1:]))
            return Reply()
        return Reply(Status.LENGTH_ERROR if command in (_GET, _SET) else Status.UNKNOWN_COMMAND)
