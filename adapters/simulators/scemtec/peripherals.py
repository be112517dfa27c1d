"""Outputs, LEDs, the buzzer and the clock (2.2)."""

import time
from collections import deque
from datetime import UTC, datetime, timedelta

from adapters.simulators.scemtec.frames import BYTE, WORD, Command, Error, Looped, RefusedError

OUTPUTS, RELAYS, LEDS = 2, 1, 2
CENTURY = 2000
POWER_ON_RESET = 2  # A state of the clock's oscillator.


class Outputs:
    """In `digital`, `relays` and `leds` the first port is bit 0. Ports beyond those are ignored."""

    def __init__(self) -> None:
        self.beeps_ms: deque[int] = deque(maxlen=1000)
        self.reset()

    def reset(self) -> None:
        self.digital = self.relays = self.leds = 0

    def commands(self) -> dict[str, Command]:
        return {
            "2003": Command.plain(self._set_leds, BYTE),
            "2005": Command.plain(self._set_all, BYTE + BYTE),
            "2008": Command.plain(self._set_digital, WORD + WORD),
            "2009": Command.plain(self._set_relays, WORD + WORD),
            "200F": Command(self._beep, WORD),
        }

    def _set_leds(self, pattern: str) -> None:
        self.leds = _merged(self.leds, "FF", pattern, LEDS)

    def _set_all(self, relays: str, digital: str) -> None:
        self._set_relays("FF", relays)
        self._set_digital("FF", digital)

    def _set_digital(self, mask: str, values: str) -> None:
        self.digital = _merged(self.digital, mask, values, OUTPUTS)

    def _set_relays(self, mask: str, values: str) -> None:
        self.relays = _merged(self.relays, mask, values, RELAYS)

    def _beep(self, duration_ms: str) -> Looped:
        """The reply waits until the buzzer is silent again."""
        self.beeps_ms.append(int(duration_ms, 16))
        end = time.monotonic() + self.beeps_ms[-1] / 1000
        return Looped(lambda: "" if time.monotonic() >= end else None, "")


def _merged(old: int, mask: str, values: str, ports: int) -> int:
    changed = int(mask, 16) % (1 << ports)
    return old & ~changed | int(values, 16) & changed


class Clock:
    """It runs on through a reset. The manual names no encoding, so its fields are hex (1.2)."""

    def __init__(self) -> None:
        self.battery_low = False
        self.oscillator = POWER_ON_RESET
        self._start(datetime(CENTURY, 1, 1, tzinfo=UTC), weekday=6)

    @property
    def now(self) -> datetime:
        return self._set_to + timedelta(seconds=time.monotonic() - self._set_at)

    def commands(self) -> dict[str, Command]:
        return {
            "200A": Command(self._read),
            "200B": Command.plain(self._write, "([0-9A-Fa-f]{14})"),
        }

    def _start(self, moment: datetime, weekday: int) -> None:
        self._set_to, self._set_at, self._weekday = moment, time.monotonic(), weekday

    def _read(self) -> str:
        now = self.now
        days = (now.date() - self._set_to.date()).days
        weekday = (self._weekday + days - 1) % 7 + 1 if days else self._weekday
        fields = now.second, now.minute, now.hour, weekday, now.day, now.month, now.year % 100
        return f"{bytes(fields).hex().upper()}{self.battery_low:d}{self.oscillator}"

    def _write(self, fields: str) -> None:
        second, minute, hour, weekday, day, month, year = bytes.fromhex(fields)
        if weekday > 7 or year > 99:
            raise RefusedError(Error.INVALID_VALUE)
        try:
            moment = datetime(CENTURY + year, month, day, hour, minute, second, tzinfo=UTC)
        except ValueError:
            raise RefusedError(Error.INVALID_VALUE) from None
        self._start(moment, weekday)
        self.oscillator = 0
