"""The reader: its state, its table of functions, and what a test does to it."""

import re
import threading
from collections import Counter
from collections.abc import Mapping, Sequence
from ipaddress import IPv4Address

from adapters.simulators.faults import Faults
from adapters.simulators.link import Link, Listener, SimulatedReader
from adapters.simulators.scemtec import settings
from adapters.simulators.scemtec.air import Air, Presence
from adapters.simulators.scemtec.antenna import Antenna
from adapters.simulators.scemtec.conversation import Conversation
from adapters.simulators.scemtec.fifo import Fifo
from adapters.simulators.scemtec.frames import Answer, Command, Error, RefusedError
from adapters.simulators.scemtec.gen2 import FUNCTION_DIGITS, Gen2
from adapters.simulators.scemtec.inventory import Inventory
from adapters.simulators.scemtec.iso14443a import Iso14443a
from adapters.simulators.scemtec.iso15693 import Iso15693
from adapters.simulators.scemtec.low_frequency import LowFrequency
from adapters.simulators.scemtec.periphery import Clock, Outputs
from adapters.simulators.scemtec.settings import Settings
from adapters.simulators.scemtec.standalone import AUTOEXEC, LINE, Standalone
from adapters.simulators.scemtec.system import System
from adapters.simulators.tags import Tag

MODES = ("host", "buffered", "notification", "scan")
POWER_ON, SOFTWARE_RESET = 0x10, 0x20  # Causes of a reset (101F).


class ScemtecReader(SimulatedReader):
    """`system`, `interface` and `iso15693` are the stored settings that are not the factory's.

    In scan and notification mode the reader runs `autoexec`, or with `smartread` sends a `line` for
    each tag. In buffered mode those lines go to the FIFO.
    """

    def __init__(
        self,
        mode: str = "host",
        *,
        families: Sequence[str] = ("iso15693",),
        old: bool = False,
        legacy_epc: bool = False,
        antennas: int = 0,
        autoexec: Sequence[str] = AUTOEXEC,
        smartread: bool = False,
        line: str = LINE,
        fifo_bytes: int = 32_768,
        system: Mapping[int, int] | None = None,
        interface: Mapping[int, int] | None = None,
        iso15693: Mapping[int, int] | None = None,
        destination: tuple[str, int] | None = None,
        source: str | None = None,
        faults: Faults | None = None,
    ) -> None:
        super().__init__(faults)
        if mode not in MODES:
            raise ValueError(f"no mode {mode!r}; there are {', '.join(MODES)}")
        self.mode = mode
        self.families = tuple(families)
        self.old = old
        self.address = None  # STX/ETX has no bus.
        self.inputs = 0  # Input 1 is bit 0.
        self.swr = 1.2
        self.temperature_c = 35.0
        self.tuning_status = 0  # How 1015 ends.
        self.reset_cause = POWER_ON
        self.password = self.stored_password = b""  # The buffer of 6010.
        self.eas_active = False
        self.warning = 0  # Flags that every inventory carries.
        self.inventory_size = 1024
        self.counts: Counter[str] = Counter()  # The host's requests by function; "ESC"; "NAK".
        self.lock = threading.RLock()
        self.conversations: list[Conversation] = []

        smartread = mode == "buffered" or (smartread and mode != "host")
        executes = mode != "host" and not smartread
        self.standalone = Standalone(
            self, autoexec if executes else (), line if smartread else None, source
        )
        self.system = Settings(
            settings.SYSTEM,
            {settings.AUTOEXEC_LINES: len(self.standalone.autoexec), **(system or {})},
            lacking=(settings.IDS_PER_REPLY, settings.HANDSHAKE) if old else (),
        )
        self.interface = Settings(
            settings.INTERFACE, {**_interface(mode, destination), **(interface or {})}
        )
        self.iso15693 = Settings(
            settings.ISO15693, iso15693 or {}, lacking=(settings.DSFID_OUTPUT,) if old else ()
        )
        self.all_settings = self.system, self.interface, self.iso15693
        self.baud_code = self._configured_baud()

        self.outputs = Outputs()
        self.clock = Clock()
        self.air = Air(antennas, self.system[settings.ANTENNA])
        self.fifo = Fifo(fifo_bytes, self.interface)
        self.inventories = [
            Inventory(self, name, legacy=legacy_epc and name == "epc-gen2") for name in families
        ]
        self.low_frequency = LowFrequency(self.air)
        self._refused: dict[str, str] = {}
        self.commands = self._commands(legacy_epc)

    def _commands(self, legacy_epc: bool) -> dict[str, Command]:
        commands = System(self).commands() | self.fifo.commands() | self.standalone.commands()
        commands |= Antenna(self).commands() | self.outputs.commands() | self.clock.commands()
        commands |= self.system.commands("1010", "1011")
        commands |= self.interface.commands("102A", "102B", recent=True)
        for name, inventory in zip(self.families, self.inventories, strict=True):
            commands |= inventory.commands() | self.low_frequency.commands(name)
            if name in FUNCTION_DIGITS:
                commands |= Gen2(self.air, name).commands(legacy=legacy_epc and name == "epc-gen2")
        if "iso14443a" in self.families:
            commands |= Iso14443a(self.air).commands()
        if "iso15693" in self.families:
            commands |= self.iso15693.commands("1C30", "1C31")
            commands |= Iso15693(self.air, self.iso15693).commands()
        return {key: each for key, each in commands.items() if not (self.old and each.recent)}

    def _configured_baud(self) -> int:
        """An old reader has no interface part."""
        return self.system[settings.SYSTEM_BAUD] if self.old else self.interface[settings.HOST_BAUD]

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

    def present(self, tag: Tag, *, antenna: int = 1, rssi: int = 70) -> bool:
        """The tag stays until the reader has sent its id."""
        return self._enter(Presence(tag, antenna, rssi, passing=True))

    def place(self, tag: Tag, *, antenna: int = 1, rssi: int = 70) -> bool:
        """The tag rests until it is removed. SmartRead tells of it once."""
        return self._enter(Presence(tag, antenna, rssi, passing=False))

    def remove(self, tag: Tag) -> None:
        with self.lock:
            self.air.remove(tag)

    def refuse(self, *functions: str, error: str = Error.NOT_SUPPORTED) -> None:
        """These functions get an error from now on, in place of those named before."""
        self._refused = dict.fromkeys(functions, error)

    def reboot(self) -> None:
        """A power cut."""
        self.reset(POWER_ON)
        self.cut()

    def reset(self, cause: int = SOFTWARE_RESET) -> None:
        with self.lock:
            self.reset_cause = cause
            self.password = self.stored_password
            for group in self.all_settings:
                group.recover()
            self.baud_code = self._configured_baud()
            for inventory in self.inventories:
                inventory.flush()
            for conversation in self.conversations:
                conversation.abandon()
            self.air.reset(self.system[settings.ANTENNA])
            self.outputs.reset()
            self.fifo.discard()
            self.standalone.reset()
            self.low_frequency.reset()

    def listen(self, link: Link) -> Listener:
        conversation = Conversation(self, link)
        with self.lock:
            self.conversations = [each for each in self.conversations if not each.link.closed]
            self.conversations.append(conversation)
        return conversation.hear

    async def run(self) -> None:
        await self.standalone.run()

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

    def _carrier_error(self) -> Error | None:
        if self.swr * 1000 > self.system[settings.SWR_ERROR]:
            return Error.ANTENNA
        if self.kelvin > self.system[settings.ERROR_KELVIN]:
            return Error.OVERHEAT
        return None

    def _enter(self, presence: Presence) -> bool:
        with self.lock:
            if presence.tag.protocol not in self.families or presence.tag.killed:
                return False
            if self.standalone.line is None:
                return self.air.add(presence)
            if not presence.passing:
                self.air.add(presence)
            if self._carrier_error():
                return False
            return self.standalone.smartread(presence.tag, presence.antenna, presence.rssi)


def _interface(mode: str, destination: tuple[str, int] | None) -> dict[int, int]:
    values = {}
    if mode == "buffered":
        values[settings.FIFO_MODE] = settings.FIFO_BY_REQUEST
    if destination:
        high, low = divmod(int(IPv4Address(destination[0])), 1 << 16)
        values |= {settings.HOST_HIGH: high, settings.HOST_LOW: low}
        values[settings.HOST_PORT] = destination[1]
    return values
