"""What the parts of a reader share: settings, field, measurements and the table of functions."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence

from adapters.simulators.faults import Faults
from adapters.simulators.link import SimulatedReader, Sounding
from adapters.simulators.presence import Presence
from adapters.simulators.scemtec import settings
from adapters.simulators.scemtec.field import TagField
from adapters.simulators.scemtec.frames import Answer, Command, Error, RefusedError
from adapters.simulators.scemtec.peripherals import OUTPUTS
from adapters.simulators.scemtec.settings import Settings
from adapters.simulators.tags import Tag

POWER_ON, SOFTWARE_RESET = 0x10, 0x20  # Causes of a reset (101F).
SERIAL_NUMBER = 0x0001E240


class BaseReader(SimulatedReader):
    """`ScemtecReader` adds the parts, which fill `commands`, and the modes."""

    def __init__(
        self,
        families: Sequence[str],
        system: Mapping[int, int],
        interface: Mapping[int, int],
        iso15693: Mapping[int, int],
        *,
        old: bool,
        antennas: int,
        faults: Faults | None,
    ) -> None:
        super().__init__(faults)
        self.families = tuple(families)
        self.old = old
        self.inputs = 0  # Input 1 is bit 0.
        self.swr = 1.2
        self.temperature_c = 35.0
        self.tuning_status = 0  # How 1015 ends.
        self.reset_cause = POWER_ON
        self.serial_number = SERIAL_NUMBER
        self.ids = self.stored_ids = 0, SERIAL_NUMBER  # Of its group, and its own (1016).
        self.password = self.stored_password = b""  # The buffer of 6010.
        self.eas_active = False
        self.warning = 0  # Flags that every inventory carries.
        self.inventory_size = 1024
        # Makers, by a UID's second byte, whose tags only the advanced functions can reach (16.3).
        self.custom_makers: set[int] = set()
        self.counts: Counter[str] = Counter()  # The host's requests by function; "ESC"; "NAK".
        self.commands: dict[str, Command] = {}
        self._refused: dict[str, str] = {}

        self.system = Settings(settings.SYSTEM, system, old=old)
        self.interface = Settings(settings.INTERFACE, interface, old=old)
        self.iso15693 = Settings(settings.ISO15693, iso15693, old=old)
        self.all_settings = self.system, self.interface, self.iso15693
        self.baud_code = self._configured_baud()
        self.air = TagField(antennas, self.system[settings.ANTENNA])

    @property
    def baud(self) -> int:
        return settings.BAUD_RATES[self.baud_code]

    @property
    def input_active(self) -> bool:
        """Input 1."""
        return bool(self.inputs & 1)

    @input_active.setter
    def input_active(self, active: bool) -> None:
        self.inputs = self.inputs & ~1 | active

    @property
    def kelvin(self) -> int:
        return round(self.temperature_c + 273.15)

    def refuse(self, *functions: str, error: str = Error.NOT_SUPPORTED) -> None:
        """These functions get an error from now on, in place of those named before."""
        self._refused = dict.fromkeys(functions, error)

    def recover(self) -> None:
        """Brings back what was stored (E001)."""
        self.password = self.stored_password
        for group in self.all_settings:
            group.recover()

    def reset(self, cause: int = SOFTWARE_RESET) -> None:
        self.reset_cause = cause
        self.ids = self.stored_ids
        self.recover()
        self.baud_code = self._configured_baud()
        self.air.reset(self.system[settings.ANTENNA])

    def handle(self, function: str, parameters: str) -> Answer:
        if function in self._refused:
            raise RefusedError(self._refused[function])
        command = self.commands.get(function)
        if command is None:
            raise RefusedError(Error.INVALID_FUNCTION if self.old else Error.NOT_SUPPORTED)
        match = re.fullmatch(command.syntax, parameters, re.DOTALL)
        if match is None:
            raise RefusedError(Error.SYNTAX)
        if command.uses_field and (error := self._carrier_error()):
            raise RefusedError(error)
        self.air.carrier |= command.uses_field  # F000 holds only until a tag function.
        return command.run(*match.groups())

    def passes_filters(self, presence: Presence) -> bool:
        """Those of the ISO 15693 settings (16.4), which only an inventory has."""
        tag, iso = presence.tag, self.iso15693
        return tag.protocol != "iso15693" or (
            tag.matches_afi(iso[settings.AFI])
            and (not iso[settings.DSFID_FILTER] or tag.dsfid == iso[settings.DSFID_VALUE])
            and presence.rssi >= iso[settings.MIN_RSSI]
        )

    def signal(self, tag: Tag) -> None:
        """The Tag Detect event (3.2)."""
        ports = self.system[settings.TAG_DETECT_PORTS]
        outputs = [f"output{index + 1}" for index in range(OUTPUTS) if ports >> index & 1]
        if self.system[settings.RELAY_USAGE] == settings.RELAY_ON_TAG:
            outputs.append("relay")
        if duration_s := self.system[settings.TAG_DETECT_MS] / 1000:
            self.soundings.extend(Sounding(each, tag.hex, duration_s) for each in outputs)

    def _carrier_error(self) -> Error | None:
        if self.swr * 1000 > self.system[settings.SWR_ERROR]:
            return Error.ANTENNA
        if self.kelvin > self.system[settings.ERROR_KELVIN]:
            return Error.OVERHEAT
        return None

    def _configured_baud(self) -> int:
        """An old reader has no interface part."""
        return self.system[settings.SYSTEM_BAUD] if self.old else self.interface[settings.HOST_BAUD]
