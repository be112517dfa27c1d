"""What became of an acknowledgement. That we have sent it does not show that it arrived.

Only the reader shows that: by answering it, by sending on before a repeat is due, or by sending no
repeat. Its hanging up shows nothing yet, since it may repeat on its next call.
"""

from dataclasses import dataclass
from enum import Enum, auto

from adapters.feig.protocol import codes
from adapters.feig.protocol.frames import BROADCAST, Frame
from adapters.feig.protocol.repeats import DecodedFrame

FRAME = Frame(BROADCAST, codes.CLEAR_BUFFER).encode()
REPEAT_S = 5
# How much sooner or later than that a repeat may arrive.
EARLY_S, LATE_S = 0.5, 0.9
# A reader may count from its hanging up. That is waited for up to this much longer.
MAX_HANG_UP_S = 2


class Verdict(Enum):
    CLEARED = auto()
    PROBABLY_CLEARED = auto()
    UNKNOWN = auto()


@dataclass(slots=True)
class Acknowledgement:
    decoded: DecodedFrame
    # When its notification arrived.
    notified_at: float
    # What comes before this may have crossed it.
    settled_at: float
    connected: bool = True
    _connection_worked: bool = False
    _hung_up_after_s: float = 0

    @property
    def repeat_over_at(self) -> float:
        return self.notified_at + self._hung_up_after_s + REPEAT_S + LATE_S

    def keepalive(self, at: float) -> None:
        """A later one may have been held up together with a repeat."""
        self._connection_worked |= self.connected and self.settled_at <= at < self._repeat_due_at

    def connection_ended(self, at: float, *, in_order: bool) -> None:
        if self.connected:
            self.connected = False
            self._connection_worked |= in_order and at >= self.settled_at
            self._hung_up_after_s = min(at - self.notified_at, MAX_HANG_UP_S)

    def verdict(self, at: float) -> Verdict:
        """If no notification has come before this time.

        Records with a timer are worth remembering even then: a repeat of them is told for certain.
        """
        went_on = self.connected and at < self._repeat_due_at
        if not (went_on or at >= self.repeat_over_at) or self.decoded.leftover:
            return Verdict.UNKNOWN
        if self.decoded.has_timer:
            return Verdict.PROBABLY_CLEARED
        return Verdict.CLEARED if went_on or self._connection_worked else Verdict.UNKNOWN

    @property
    def _repeat_due_at(self) -> float:
        return self.notified_at + REPEAT_S - EARLY_S
