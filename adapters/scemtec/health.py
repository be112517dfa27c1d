"""Alarms, inputs and measurements, from every frame that a reader sends, asked or not."""

from contextlib import suppress

from adapters.interface.adapter import Sink
from adapters.interface.errors import DecodeError
from adapters.interface.reports import Alarm, Input
from adapters.scemtec.protocol import codes, replies
from adapters.scemtec.protocol.frames import Frame

# The factory value of the reader's own warning (system setting 1A).
MAX_SWR = 2.5
# A refused function that this many tag replies have passed by is no longer being tried.
MAX_PASSED_BY = 64

_ADVICE = {
    "antenna_mismatch": "the antenna is mismatched; tune it and check its cable",
    "temperature_warning": "the reader is above its warning temperature; cool it",
    "temperature": "the reader is overheated and has switched RF off; cool it",
    "eas": "a tag with its EAS flag set is in the field",
    "fifo_full": "the reader's FIFO is full, and has no room for new reads",
}


class Health:
    def __init__(self, sink: Sink) -> None:
        self._sink = sink
        self._states: dict[str, bool] = {}
        self._changes: list[Alarm | Input] = []
        # As last measured.
        self.swr, self.kelvin = 1.0, 0
        # The functions that the reader last refused with error 13 or 14, and when.
        self._blocked: dict[str, tuple[str, int]] = {}
        self._tag_replies = 0
        # Those errors since the last report, so that a good antenna does not end a bad one's alarm.
        self._errors: set[str] = set()
        self._field_known = False

    @property
    def active(self) -> dict[str, bool]:
        """The alarms that have begun and not ended."""
        return {name: True for name in _ADVICE if self._states.get(name)}

    def observe(self, frame: Frame) -> None:
        about_tags = codes.is_tag_function(frame.function)
        if frame.error in (codes.BAD_SWR, codes.OVERHEATED):
            self._blocked[frame.function] = frame.data, self._tag_replies
            self._errors.add(frame.data)
        elif frame.error not in (None, codes.NO_TAG):
            return
        elif about_tags:
            # It says nothing of other functions: getting an inventory needs no field.
            self._blocked.pop(frame.function, None)
            self._tag_replies += 1
        else:
            self._blocked.pop(frame.function, None)
            # A malformed figure holds no read, and the next check asks again.
            with suppress(DecodeError):
                self._measure(frame)
        if about_tags or frame.error or frame.function in (codes.FIELD_ANALYSIS, codes.TEMPERATURE):
            self._field_known = True

    def alarm(self, name: str, active: bool) -> None:
        self._note(Alarm(name, active, _ADVICE[name]))

    async def report(self) -> None:
        oldest = self._tag_replies - MAX_PASSED_BY
        lasting = {error for error, at in self._blocked.values() if at >= oldest}
        errors, self._errors = self._errors | lasting, set()
        if self._field_known:
            self.alarm("antenna_mismatch", self.swr > MAX_SWR or codes.BAD_SWR in errors)
            self.alarm("temperature", codes.OVERHEATED in errors)
        changes, self._changes = self._changes, []
        if changes and not await self._sink.store(changes):
            self._changes = list({each.name: each for each in changes + self._changes}.values())

    def _measure(self, frame: Frame) -> None:
        if frame.function == codes.FIELD_ANALYSIS and (swr := replies.swr(frame.data)):
            self._sink.measure("swr", swr)
            self.swr = swr
        elif frame.function == codes.TEMPERATURE:
            celsius, warning = replies.temperature(frame.data)
            self._sink.measure("temperature_celsius", celsius)
            self.kelvin = celsius + replies.ZERO_CELSIUS_K
            self.alarm("temperature_warning", warning)
        elif frame.function == codes.INPUTS:
            for level in replies.inputs(frame.data):
                self._note(level)

    def _note(self, state: Alarm | Input) -> None:
        if self._states.get(state.name) != state.active:
            self._states[state.name] = state.active
            self._changes.append(state)
