"""Turns a record's Unix time back into the monotonic one, though the clock was set in between."""

from collections import deque
from dataclasses import dataclass

# The clock's setting has changed if it differs by more than this.
_STEP_S = 1
_MAX_SPANS = 100


@dataclass(slots=True)
class _Span:
    epoch: float
    first_at: float
    last_at: float


class Epochs:
    """Each setting of the clock under which this run has stored events, and for which times."""

    def __init__(self) -> None:
        self._spans: deque[_Span] = deque(maxlen=_MAX_SPANS)

    def note(self, epoch: float, first_at: float, last_at: float) -> None:
        if self._spans and abs((span := self._spans[-1]).epoch - epoch) <= _STEP_S:
            span.first_at, span.last_at = min(span.first_at, first_at), max(span.last_at, last_at)
        else:
            self._spans.append(_Span(epoch, first_at, last_at))

    def monotonic(self, unix_s: float, present_epoch: float) -> float:
        for span in self._spans:
            if span.first_at - _STEP_S <= unix_s - span.epoch <= span.last_at + _STEP_S:
                return unix_s - span.epoch
        return unix_s - present_epoch
