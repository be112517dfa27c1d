"""The carrier (2.8), the multiplexer (2.2), and measuring and tuning the antenna (2.1)."""

from adapters.simulators.scemtec import settings
from adapters.simulators.scemtec.base import BaseReader
from adapters.simulators.scemtec.frames import BYTE, DIGIT, Command, Error, RefusedError

FORWARD_MW = 1000
TUNED_SWR = 1.1
TUNED_RELAYS = 0x2A

_LEAST_REFLECTION, _MOST_TAGS = 0x01, 0x02
_TUNED, _NO_TAGS, _NOT_TUNED = 0, 1, 4


class Antenna:
    def __init__(self, reader: BaseReader) -> None:
        self._reader = reader
        self._field = reader.air

    def commands(self) -> dict[str, Command]:
        return {
            "1014": Command(self._field_analysis),
            "1015": Command(self._tune, BYTE),
            "200C": Command(self._status),
            "200D": Command.plain(self._switch, DIGIT * 4),
            "F000": Command.plain(self._switch_carrier, BYTE),
            "F001": Command.plain(self._field.power_cycle),
        }

    def _field_analysis(self) -> str:
        swr = self._reader.swr
        reflected_mw = round(FORWARD_MW * ((swr - 1) / (swr + 1)) ** 2)
        return f"{FORWARD_MW:04X}{reflected_mw:04X}{min(round(swr * 1000), 0xFFFF):04X}"

    def _tune(self, criteria: str) -> str:
        reader, status = self._reader, self._tuning_status(int(criteria, 16))
        if status == _TUNED:
            reader.swr = min(reader.swr, TUNED_SWR)
            reader.system[settings.TUNING] = TUNED_RELAYS
        return f"{reader.system[settings.TUNING] & 0xFF:02X}{status:02X}"

    def _tuning_status(self, criteria: int) -> int:
        if criteria > _LEAST_REFLECTION | _MOST_TAGS:
            raise RefusedError(Error.INVALID_VALUE)
        if not criteria:
            return _NOT_TUNED
        if criteria == _MOST_TAGS and not self._field.visible("iso15693"):
            return _NO_TAGS
        return self._reader.tuning_status

    def _status(self) -> str:
        pair = "{:X}0" if self._reader.old else "0{:X}"
        return f"11{pair.format(self._field.port)}10{pair.format(self._field.ports)}"

    def _switch(self, power: str, phase: str, secondary: str, primary: str) -> None:
        """There is one power step, no splitter and no second multiplexer."""
        if self._reader.old:  # "PAIE" in place of "PAEI" (100F).
            primary, secondary = secondary, primary
        port = int(primary, 16)
        if power not in "01" or phase not in "01" or secondary != "0" or port > self._field.ports:
            raise RefusedError(Error.INVALID_VALUE)
        if port not in (0, self._field.port):
            self._field.power_cycle()
            self._field.port = port

    def _switch_carrier(self, state: str) -> None:
        if state not in ("00", "01", "02"):
            raise RefusedError(Error.INVALID_VALUE)
        self._field.carrier = state != "00"
        if not self._field.carrier:
            self._field.power_cycle()
