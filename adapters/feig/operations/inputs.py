"""The digital inputs, as [0x74] tells them (7.11; CPR 6.9)."""

from adapters.feig.protocol import replies
from adapters.interface.adapter import Sink

_LEVELS = 0x0F


class Inputs:
    """Passes on levels when they change."""

    def __init__(self, sink: Sink) -> None:
        self._sink = sink
        self._reported: int | None = None
        self._polled: int | None = None
        self._in_records = False

    def told_by_records(self) -> None:
        """Records are older than a poll, so from now on a level counts once two polls agree."""
        self._reported = self._polled = None
        self._in_records = True

    async def take(self, bits: int, *, change_flags: bool) -> None:
        """With `change_flags`, the high bits mark the inputs that changed since the last poll."""
        levels = bits & _LEVELS
        previous, self._polled = self._polled, levels
        if self._in_records and levels != previous:
            return
        steps = [] if levels == self._reported else [levels]
        # An input that changed and stands as before has had a pulse.
        if change_flags and previous is not None and (pulses := bits >> 4 & ~(levels ^ previous)):
            steps = [levels ^ pulses, levels]
        if steps:
            self._reported = levels
            if not await self._sink.store([each for s in steps for each in replies.inputs(s)]):
                self._reported = None
