"""The reader: its parts, what it sends unasked in each mode, and what a test does to it."""

import asyncio
from collections.abc import Mapping, Sequence
from ipaddress import IPv4Address

from adapters.simulators.dialler import Dialler
from adapters.simulators.faults import Faults
from adapters.simulators.link import Link, Listener
from adapters.simulators.presence import Presence
from adapters.simulators.scemtec import settings
from adapters.simulators.scemtec.antenna import Antenna
from adapters.simulators.scemtec.base import POWER_ON, SOFTWARE_RESET, BaseReader
from adapters.simulators.scemtec.fifo import Fifo
from adapters.simulators.scemtec.frames import Command
from adapters.simulators.scemtec.gen2 import FUNCTION_DIGITS, Gen2
from adapters.simulators.scemtec.inventory import Inventory
from adapters.simulators.scemtec.iso14443a import Iso14443a
from adapters.simulators.scemtec.iso15693 import Iso15693
from adapters.simulators.scemtec.low_frequency import LowFrequency
from adapters.simulators.scemtec.peripherals import Clock, Outputs
from adapters.simulators.scemtec.session import Session
from adapters.simulators.scemtec.standalone import AUTOEXEC, LINE, Standalone
from adapters.simulators.scemtec.system import System
from adapters.simulators.tags import Tag

MODES = ("host", "buffered", "notification", "scan")
CYCLE_S = 0.05
WINDOW_BYTES = 4096  # A host that is further behind holds the reader up.


class ScemtecReader(BaseReader):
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
        if mode not in MODES:
            raise ValueError(f"no mode {mode!r}; there are {', '.join(MODES)}")
        smartread = mode == "buffered" or (smartread and mode != "host")
        if mode == "host" or smartread:
            autoexec = ()
        super().__init__(
            families,
            {settings.AUTOEXEC_LINES: len(autoexec), **(system or {})},
            {**_interface(mode, destination), **(interface or {})},
            iso15693 or {},
            old=old,
            antennas=antennas,
            faults=faults,
        )
        self.mode = mode
        self.conversations: list[Session] = []
        self.outputs = Outputs()
        self.clock = Clock()
        self.fifo = Fifo(fifo_bytes, self.interface)
        self.standalone = Standalone(
            autoexec, line if smartread else None, self.interface, self.fifo
        )
        self.inventories = [
            Inventory(self, name, legacy=legacy_epc and name == "epc-gen2") for name in families
        ]
        self.low_frequency = LowFrequency(self.air)
        self._dialler = Dialler(self, source)
        self.commands = self._commands(legacy_epc)

    def _commands(self, legacy_epc: bool) -> dict[str, Command]:
        commands = System(self).commands() | self.fifo.commands() | self.standalone.commands()
        commands |= Antenna(self).commands() | self.outputs.commands() | self.clock.commands()
        commands["1018"] = Command.plain(self._flush_inventories)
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
            commands |= Iso15693(self.air, self.iso15693, self.custom_makers).commands()
        return {key: each for key, each in commands.items() if not (self.old and each.recent)}

    def present(self, tag: Tag, *, antenna: int = 1, rssi: int = 70) -> bool:
        """The tag stays until the reader has sent its id."""
        return self._enter(Presence(tag, antenna, rssi, passing=True))

    def place(self, tag: Tag, *, antenna: int = 1, rssi: int = 70) -> bool:
        """The tag rests until it is removed. SmartRead tells of it once."""
        return self._enter(Presence(tag, antenna, rssi, passing=False))

    def remove(self, tag: Tag) -> None:
        with self.lock:
            self.air.remove(tag)

    def reboot(self) -> None:
        """A power cut."""
        self.reset(POWER_ON)
        self.cut()

    def reset(self, cause: int = SOFTWARE_RESET) -> None:
        with self.lock:
            super().reset(cause)
            self._flush_inventories()
            for session in self.conversations:
                session.abandon()
            self.outputs.reset()
            self.fifo.discard()
            self.standalone.reset()
            self.low_frequency.reset()

    def listen(self, link: Link) -> Listener:
        session = Session(self, self.standalone, link)
        with self.lock:
            self.conversations = [each for each in self.conversations if not each.link.closed]
            self.conversations.append(session)
        return session.hear

    async def run(self) -> None:
        try:
            while True:
                await asyncio.sleep(CYCLE_S)
                if self.faults.silent:
                    continue
                if self.mode == "notification":
                    await self._dial_or_hang_up()
                with self.lock:
                    if self.standalone.running and (host := self._host()):
                        host.send_unasked()
        finally:
            self._dialler.abort()

    async def _dial_or_hang_up(self) -> None:
        """As the interface settings say (102A)."""
        interface, link = self.interface, self._dialler.link
        with self.lock:
            wanted = interface[settings.KEEP_UP] or self.standalone.unsent or len(self.air)
        address = interface[settings.HOST_HIGH] << 16 | interface[settings.HOST_LOW]
        if link and not link.closed:
            if not (wanted or link.backlog_bytes):
                link.close()
        elif wanted and address:
            await self._dialler.dial(address, interface[settings.HOST_PORT], self.listen)

    def _host(self) -> Session | None:
        for each in self.conversations:
            chosen = self.mode != "notification" or each.link is self._dialler.link
            if chosen and not each.link.closed and each.link.backlog_bytes < WINDOW_BYTES:
                return each
        return None

    def _flush_inventories(self) -> None:
        for inventory in self.inventories:
            inventory.flush()

    def _enter(self, presence: Presence) -> bool:
        with self.lock:
            if presence.tag.protocol not in self.families or presence.tag.killed:
                return False
            if presence.passing and not self.passes_filters(presence):
                return False
            if self.standalone.line is None:
                return self.air.add(presence)
            if not presence.passing:
                self.air.add(presence)
            if self._carrier_error() or not self.passes_filters(presence):
                return False
            if self.standalone.running:
                self.signal(presence.tag)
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
