"""What a reader says of itself (2.1), its inputs (2.2), what it stores (2.7), and EAS."""

import re
from functools import partial

from adapters.simulators.scemtec import settings
from adapters.simulators.scemtec.antenna import FORWARD_MW
from adapters.simulators.scemtec.base import BaseReader
from adapters.simulators.scemtec.families import FAMILIES
from adapters.simulators.scemtec.frames import (
    BYTE,
    BYTES,
    WORD,
    Answer,
    Command,
    Error,
    Looped,
    RefusedError,
)
from adapters.simulators.scemtec.peripherals import OUTPUTS, RELAYS

VERSION = "SHLX/0210/SHL-2100"
OLD_VERSION = "SHL2001/0110"
MAX_PASSWORD_BYTES = 8

_EXTENDED = 1 << 15
# By family: the function, its type id in 1009, and its replies with and without an alarm.
_EAS = {
    "iso15693": ("6CAB", 0x87, "00y", "80n"),
    "icode1": ("6A29", 0x82, "FFy", "80n"),
    "iso18000-3m3": ("6F86", 0x8E, "00y", "00n"),
}


class System:
    def __init__(self, reader: BaseReader) -> None:
        self._reader = reader

    def commands(self) -> dict[str, Command]:
        reader = self._reader
        eas = {
            function: Command(partial(self._eas, family, alarm, quiet), "([nl])", uses_field=True)
            for family, (function, _, alarm, quiet) in _EAS.items()
            if family in reader.families
        }
        return eas | {
            "1000": Command(self._reset),
            "1001": Command(self._version),
            "1002": Command(lambda: ""),
            "1003": Command.plain(self._change_baud, WORD),
            "1009": Command(self._type_list, recent=True),
            "100A": Command(self._type_bits),
            "100E": Command(self._functions, "((?:[0-9A-Fa-f]{4})*)", recent=True),
            "100F": Command(lambda: "0002", recent=True),
            "1016": Command(lambda: "{:04X}{:08X}".format(*reader.ids)),
            "1017": Command.plain(self._set_ids, WORD + "([0-9A-Fa-f]{8})"),
            "1019": Command(lambda: f"{reader.serial_number:08X}", recent=True),
            "101F": Command(lambda: f"{reader.reset_cause:02X}", recent=True),
            "1026": Command(self._ports, recent=True),
            "2004": Command(lambda: f"{reader.inputs:02X}"),
            "200E": Command(self._temperature, BYTE, recent=True),
            "6010": Command.plain(self._set_password, BYTES, recent=True),
            "E000": Command.plain(self._recover_factory),
            "E001": Command.plain(reader.recover),
            "E002": Command.plain(self._freeze),
        }

    def _reset(self) -> str:
        self._reader.reset()
        return self._version()

    def _version(self) -> str:
        return OLD_VERSION if self._reader.old else VERSION

    def _type_list(self) -> str:
        families = self._reader.families
        types = [FAMILIES[name].type_id for name in families]
        types += [_EAS[name][1] for name in families if name in _EAS]
        return bytes(sorted(set(types))).hex().upper()

    def _type_bits(self) -> str:
        bits = sum({1 << FAMILIES[name].bit for name in self._reader.families})
        extended, basic = divmod(bits, 1 << 16)
        return f"{basic | _EXTENDED:04X}{extended:04X}" if extended else f"{basic:04X}"

    def _functions(self, asked: str) -> str:
        known = self._reader.commands
        wanted = re.findall("....", asked.upper()) or sorted(known)
        return "".join(function for function in wanted if function in known)

    def _temperature(self, sensor: str) -> str:
        if sensor != "00":
            raise RefusedError(Error.INVALID_VALUE)
        kelvin = self._reader.kelvin
        excess = max(0, kelvin - self._reader.system[settings.WARNING_KELVIN])
        return f"{kelvin:04X}{(excess + 9) // 10:02X}"

    def _ports(self) -> str:
        """Two inputs, the outputs, the relays, the further antennas, and one power step."""
        counts = 2, OUTPUTS, RELAYS, max(0, self._reader.air.ports - 1), 1
        return f"{bytes(counts).hex().upper()}{FORWARD_MW:04X}"

    def _change_baud(self, code: str) -> None:
        if int(code, 16) not in settings.BAUD_RATES:
            raise RefusedError(Error.INVALID_VALUE)
        self._reader.baud_code = int(code, 16)

    def _set_ids(self, *parts: str) -> None:
        """A part that is all F stays as it is."""
        group, own = (
            int(new, 16) if new.strip("Ff") else old
            for new, old in zip(parts, self._reader.ids, strict=True)
        )
        self._reader.ids = group, own

    def _set_password(self, password: str) -> None:
        if len(password) > 2 * MAX_PASSWORD_BYTES:
            raise RefusedError(Error.INVALID_VALUE)
        self._reader.password = bytes.fromhex(password)

    def _freeze(self) -> None:
        self._reader.stored_ids = self._reader.ids
        self._reader.stored_password = self._reader.password
        for group in self._reader.all_settings:
            group.freeze()

    def _recover_factory(self) -> None:
        for group in self._reader.all_settings:
            group.recover_factory()

    def _eas(self, family: str, alarm: str, quiet: str, mode: str) -> Answer:
        def attempt() -> str | None:
            found = self._reader.air.visible(family)
            armed = any(each.tag.eas and not each.quiet for each in found)
            return alarm if self._reader.eas_active or armed else None

        return Looped(attempt, quiet) if mode == "l" else attempt() or quiet
