"""What FEIG readers share in front of the antenna: the field, tag commands and scan mode."""

import asyncio
import time
from abc import abstractmethod
from collections import Counter, deque
from collections.abc import Callable, Mapping
from functools import partial

from adapters.simulators.faults import CommandCode, Faults
from adapters.simulators.feig import scan, transparent
from adapters.simulators.feig.addressing import Arguments
from adapters.simulators.feig.base import Command, FeigReader
from adapters.simulators.feig.field import MAX_TAGS, TagField
from adapters.simulators.feig.frames import Reply, Status
from adapters.simulators.feig.inventory import DataSet, Inventory
from adapters.simulators.feig.outputs import Output
from adapters.simulators.feig.parameters import Field, Parameters
from adapters.simulators.feig.tag_commands import ModelLimits, TagCommand, TagCommands
from adapters.simulators.feig.valid_time import ValidTime
from adapters.simulators.presence import Presence
from adapters.simulators.tags import Tag

TICK_S = 0.01
IDLE_TICK_S = 0.05
SCAN_OUTPUT = "scan"  # What `Faults` calls a line, which has no control byte.

_PAGE_OVERHEAD_BYTES = 9


class TagReader(FeigReader):
    """A model adds its own [0xB0] commands to `tag_commands`."""

    protocols: tuple[str, ...]
    limits: ModelLimits
    tx_buffer_bytes: int
    page_size: int  # The most tags in one reply to an inventory.
    passes_tag_crc = True
    valid_time: Field  # In steps of 100 ms.
    drivers: Mapping[str, Field]  # By protocol. One that is not listed is always on.
    afi_filter: Field
    afis: tuple[Field, ...]  # Each but the first counts only if it is not zero.

    def __init__(self, parameters: Parameters, address: Field, faults: Faults | None) -> None:
        super().__init__(parameters, address, faults)
        self.field = TagField(self._in_reach, self._passes_filter)
        self.inventory = Inventory(self.page_size)
        self.reading = True  # [0x6A] stops and resumes the automatic modes.
        self.rf_on = True  # As [0x6A] left it. A tag command has the field on while it runs.
        self.outputs: dict[str, Output] = {}
        self.warning: int | None = None  # A status that comes with reads, such as 0x84.
        self.tags_in_time: int | None = None  # How many an inventory finds before its time is up.
        self.line_gap_s = 0.1  # Between scan lines that have no end character.
        self.tag_counts: Counter[int] = Counter()  # [0xB0] requests by their first byte.
        self._recent = ValidTime()
        self._lines: deque[bytes] = deque()
        self._line_busy_at = 0.0
        self.tag_commands = TagCommands(self.field, self.limits).table() | {0x01: self._inventory}
        self.commands |= {
            0x63: Command(self._controller_reset),
            0x69: Command(self._rf_reset),
            0xB0: self._on_air(self._tag_command),
            0xBF: self._on_air(
                partial(transparent.iso15693, self.field, with_crc=self.passes_tag_crc)
            ),
        }

    @property
    @abstractmethod
    def mode(self) -> str:
        """Either host, or the name of an automatic mode."""

    @abstractmethod
    def _inventory(self, arguments: Arguments) -> Reply | None: ...

    @abstractmethod
    def _scan_format(self) -> scan.Format | None:
        """None if the output goes to another interface than the serial one."""

    @abstractmethod
    def _scan_fields(self, presence: Presence) -> list[bytes] | None:
        """None if the tag gives no output."""

    @abstractmethod
    def _signal(self, tag: Tag) -> None:
        """Notes in `soundings` what the model switches by itself when it has read an id."""

    @abstractmethod
    def _step(self) -> None:
        """What the model does unasked, at each tick."""

    def present(self, tag: Tag, *, antenna: int = 1, rssi: int = 70) -> bool:
        """In host mode the tag stays until an inventory has reported it."""
        self._check(tag, antenna, rssi)
        presence = Presence(tag, antenna, rssi, passing=True)
        with self.lock:
            if self.mode == "host":
                return self.field.answers(presence) and self.field.enter(presence)
            return self._scan([presence])

    def place(self, tag: Tag, *, antenna: int = 1, rssi: int = 70) -> None:
        """The tag rests in the field until `remove`."""
        self._check(tag, antenna, rssi)
        with self.lock:
            if not self.field.enter(Presence(tag, antenna, rssi)):
                raise ValueError(f"the field holds at most {MAX_TAGS} tags")

    def remove(self, tag: Tag) -> None:
        with self.lock:
            self.field.leave(tag)

    def reboot(self) -> None:
        """A power cut: all that the reader holds outside its EEPROM is lost, connections too."""
        with self.lock:
            self._reset(interface=True)
            self.cut()

    async def run(self) -> None:
        while True:
            with self.lock:
                self._step()
                self._send_lines()
            await asyncio.sleep(TICK_S if self._busy else IDLE_TICK_S)

    @property
    def _busy(self) -> bool:
        return self.mode == "scan"

    def _check(self, tag: Tag, antenna: int, rssi: int) -> None:
        if tag.protocol not in self.protocols:
            raise ValueError(f"this reader cannot read {tag.protocol} tags")
        if not (1 <= antenna <= 8 and 0 <= rssi <= 255):
            raise ValueError(f"no read has antenna {antenna} with RSSI {rssi}")

    def _in_reach(self, presence: Presence) -> bool:
        driver = self.drivers.get(presence.tag.protocol)
        return driver is None or bool(self.parameters[driver])

    def _passes_filter(self, tag: Tag) -> bool:
        if tag.protocol != "iso15693" or not self.parameters[self.afi_filter]:
            return True
        first, *others = (self.parameters[field] for field in self.afis)
        return any(map(tag.matches_afi, (first, *filter(None, others))))

    @property
    def _valid_s(self) -> float:
        return self.parameters[self.valid_time] / 10

    def _scan(self, presences: list[Presence]) -> bool:
        data_sets = []
        for each in filter(self.field.answers, presences if self.reading else ()):
            if self._recent.running(each.tag.id, self._valid_s):
                continue
            self._signal(each.tag)
            if fields := self._scan_fields(each):
                self._recent.start(each.tag.id)
                data_sets.append(fields)
        output = self._scan_format()
        if output is None or not data_sets or len(self._lines) >= MAX_TAGS:
            return False
        self._lines.append(output.encode(data_sets))
        return True

    def _start_inventory(self, presences: list[Presence], data_set: DataSet) -> None:
        self.inventory.start(presences, data_set, self.tags_in_time)
        for presence in presences[: self.tags_in_time]:
            self._signal(presence.tag)

    def _send_lines(self) -> None:
        output = self._scan_format() if self._lines else None
        needs_pause = output is not None and not output.end
        if any(link.backlog_bytes for link in self.links):
            self._line_busy_at = time.monotonic()
        while self._lines:
            if needs_pause and time.monotonic() < self._line_busy_at + self.line_gap_s:
                return
            self._send_unasked(self._lines.popleft(), SCAN_OUTPUT)
            self._line_busy_at = time.monotonic()

    def _send_unasked(self, data: bytes, command: CommandCode) -> None:
        """As on a serial line, it is lost if nobody listens."""
        for link in list(self.links):
            link.send(data, command, self.faults)

    def _next_page(self) -> Reply:
        return self.inventory.next_page(self.tx_buffer_bytes - _PAGE_OVERHEAD_BYTES, self.warning)

    @property
    def _takes_tag_commands(self) -> bool:
        return self.mode == "host"

    def _on_air(self, run: Callable[[bytes], Reply | None]) -> Command:
        """A command that speaks to tags."""
        return Command(
            lambda data: run(data) if self._takes_tag_commands else Reply(Status.NOT_AVAILABLE),
            None,
        )

    def _tag_command(self, data: bytes) -> Reply | None:
        self.tag_counts.update(data[:1])
        return dispatch(self.tag_commands, data)

    def _set_outputs(self, outputs: dict[str, Output]) -> Reply:
        self.outputs |= outputs
        return Reply()

    def _rf_reset(self, _: bytes) -> Reply:
        self.field.reset()
        return Reply()

    def _controller_reset(self, _: bytes) -> Reply:
        self._reset(interface=False)
        return Reply()

    def _reset(self, *, interface: bool) -> None:
        self.parameters.reload(interface=interface)
        self.outputs.clear()
        self.field.reset()
        self.inventory.forget()
        self._recent.clear()
        self._lines.clear()
        self.reading = self.rf_on = True


def dispatch(table: dict[int, TagCommand], data: bytes) -> Reply | None:
    """For a command whose first byte chooses among several."""
    arguments = Arguments(data)
    command = table.get(arguments.number())
    return command(arguments) if command else Reply(Status.UNKNOWN_COMMAND)
