"""Reading and writing FEIG's blocks (chapter 6; CPR chapter 5), and what each mode needs."""

import math
from collections.abc import AsyncIterator, Collection, Sequence
from contextlib import asynccontextmanager, nullcontext, suppress
from typing import ClassVar

from adapters.feig.operations.console import Console
from adapters.feig.parameters import cpr, gate, lr1002
from adapters.feig.protocol import codes, replies, status
from adapters.feig.protocol.frames import Frame
from adapters.feig.protocol.records import EXTENDED, MAX_BLOCKS, in_force
from adapters.feig.session import Session
from adapters.feig.settings import FeigSettings
from adapters.interface.errors import LinkError, NoReplyError, ReaderError, RefusedError
from adapters.interface.parameters.declaration import Memory, Parameter, Values
from adapters.interface.parameters.kinds import Value
from adapters.interface.reports import Detail
from adapters.links.addresses import Endpoint

# LOC in CFG-ADR.
EEPROM = 0x80
FACTORY_KEEPALIVE_S = 2
# What a library tag's basic data takes, and what it takes on the smallest tags.
LIBRARY_BLOCKS = 9
LEAST_LIBRARY_BLOCKS = 8
BLOCK_BYTES = 4
# A [0x63] leaves the communication interface as it is (7.3).
_INTERFACE_BLOCKS = frozenset({"CFG1", "CFG33", "CFG40", "CFG41"})
_FILTER_BLOCK = "CFG4"
_GATE_BLOCKS = (
    f"the reader sends {LEAST_LIBRARY_BLOCKS} blocks of each tag, since one that lacks a block "
    "would give no alarm; if alarms do not name their items, set read_blocks = 9 or more"
)


def _number(block: str) -> int:
    return int(block.removeprefix("CFG"))


class FeigMemory(Memory):
    session: Session
    settings: FeigSettings
    software_types: ClassVar[frozenset[int]]

    def __init__(self, console: Console, settings: FeigSettings) -> None:
        super().__init__(console, settings)
        self._console = console
        self._notes: list[str] = []
        self._gate_notes: list[str] = []

    async def check(self) -> None:
        # An adapter that lends its console has logged in by the table that it was started with.
        if (password := self.settings.password) and password != self._console.settings.password:
            login = await self._ask(codes.LOGIN, bytes.fromhex(password.get_secret_value()))
            _data(login, "login failed")
        reply = await self._ask(codes.READER_INFO, b"\x00")
        if reply.status not in status.DONE:
            reply = await self._ask(codes.SOFTWARE_VERSION)
        version = replies.version(_data(reply, "the reader does not say what it is"))
        if version.software_type not in self.software_types:
            raise RefusedError(
                f"the reader is an {version.product}, whose parameters are not those of "
                f'{self.settings.model}; set model = "{version.model}"'
            )
        if version.software_type == replies.SHARED_TYPE and not self.settings.model_confirmed:
            self.doubt = (
                f"the reader is an {version.product}, and only the LR1002's parameters are known. "
                "If its label says LR1002, set model_confirmed = true in its table"
            )

    async def read(self, block: str) -> bytes | None:
        reply = await self._ask(codes.READ_CONFIGURATION, bytes([EEPROM | _number(block)]))
        if reply.status in (status.READ_PROTECTED, status.OUT_OF_RANGE):
            return None
        # With a password, CFG0 is closed even where all the others are open (5.1).
        if (block, reply.status) == ("CFG0", status.LOGIN_NEEDED):
            return None
        return replies.block(_data(reply, f"cannot read {block}"))

    async def write(self, block: str, data: bytes) -> None:
        await self._write(block, data, EEPROM)

    @asynccontextmanager
    async def changing(self) -> AsyncIterator[None]:
        """A scan line does not say which format it has, so none may come while that changes."""
        console = self._console
        if console.direct:
            yield
            return
        async with console.paused() if console.settings.mode == "scan" else nullcontext():
            console.before_change()
            try:
                yield
            finally:
                with suppress(ReaderError):  # The adapter's next check makes up for it.
                    await console.relearn()

    async def _write(self, block: str, data: bytes, location: int) -> None:
        if block == _FILTER_BLOCK:  # Notifications may come before `changing` has looked again.
            self._console.sink.selects([], "it is being changed")
        payload = bytes([location | _number(block)]) + data
        reply = await self.session.request(codes.WRITE_CONFIGURATION, payload)
        if reply is None:
            raise NoReplyError(f"no reply to the writing of {block}, which may have taken effect")
        _data(reply, f"cannot write {block}")

    def _blocks_wanted(
        self, details: Collection[Detail], *, on: Value | None, usable: bool
    ) -> tuple[int, int] | None:
        """The first block and the count, unless the table leaves the reader its own choice."""
        first, count = self.settings.first_block, self.settings.read_blocks
        if self.settings.security_gate and not count:
            # A tag that lacks a block gives no record (5.3), and a gate must miss none.
            self._notes = [_GATE_BLOCKS]
            return 0, LEAST_LIBRARY_BLOCKS
        if not count and ("data" not in details or (on and usable)):
            return None
        if "data" in details and (first or not count):
            first, count = 0, max(first + count if count else 0, LIBRARY_BLOCKS)
        self._notes = [f"a reader sends at most {MAX_BLOCKS} blocks"] if count > MAX_BLOCKS else []
        count = min(count, MAX_BLOCKS)
        self._notes += [f"a tag that lacks blocks {first} to {first + count - 1} may give no read"]
        return first, count

    async def _ask(self, command: int, payload: bytes = b"") -> Frame:
        if reply := await self.session.insist(command, payload):
            return reply
        raise NoReplyError(f"the reader does not answer [0x{command:02X}]; check the cable")

    async def _restart(self, command: int, payload: bytes = b"") -> None:
        # The link may go before the reply does.
        with suppress(LinkError):
            if reply := await self.session.request(command, payload):
                _data(reply, "cannot reset the reader")
        self._console.restarted()


def _data(reply: Frame, failure: str) -> bytes:
    if reply.status not in status.DONE:
        raise RefusedError(f"{failure}: {status.describe(reply.status)}")
    return reply.data


def _at_least(value: Value | None, least: int) -> bool:
    return isinstance(value, int) and value >= least


def _is_whole_line(present: Values) -> bool:
    """Whether a line's data begins with its first block, and has room for a library tag."""
    enough = _at_least(present.get("scan.data_bytes"), LEAST_LIBRARY_BLOCKS * BLOCK_BYTES)
    return present.get("scan.data_start") == 0 and enough


class Lr1002Memory(FeigMemory):
    parameters = lr1002.PARAMETERS
    software_types = replies.LR1002_TYPES
    _hides_password = _stopped_recording = False

    async def read(self, block: str) -> bytes | None:
        data = await super().read(block)
        if block == "CFG0" and data and (password := self.settings.password):
            self._hides_password = data[:4].hex() != password.get_secret_value()
        return in_force(data) if block == "CFG11" and data else data

    async def reset(self, changed: Sequence[Parameter]) -> None:
        if any(each.reset and each.block in _INTERFACE_BLOCKS for each in changed):
            await self._restart(codes.SYSTEM_RESET, b"\x00")
        else:
            await self._restart(codes.CPU_RESET)
            # An adapter switches the field on by itself, also when it connects anew.
            if self._console.direct:
                with suppress(LinkError):
                    await self._console.resume_after_reset()
        self._stopped_recording = False

    async def stop_recording(self) -> None:
        console = self._console
        if console.automatic and not console.field_off:
            self._stopped_recording = True
            await console.switch_field(None)

    async def go_on_recording(self) -> None:
        if self._stopped_recording:
            await self._console.switch_field(self._console.antenna)

    async def unread(self) -> str | None:
        reply = await self._ask(codes.BUFFER_INFO)
        if reply.status in (status.NOT_AVAILABLE, status.NO_DATA):
            return None
        if reply.status not in status.DONE:
            return "any unread records, which the reader would not count"
        held, _ = replies.buffer_fill(reply.data)
        return f"{held} unread record{'s' * (held != 1)}" if held else None

    def setup(self, present: Values, destination: Endpoint | None) -> Values:
        mode, self._gate_notes = self.settings.mode, gate.advice(self.settings, present)
        wanted: dict[str, Value] = {"reader.mode": mode}
        if mode == "scan":
            wanted |= {"records.id": True, "scan.interface": "rs232"}
        elif mode != "host":
            wanted |= {"records.id": True, "records.timer": True}
        if destination:
            wanted |= {
                "notification.acknowledge": True,
                "notification.keepalive": True,
                "notification.keepalive_s": math.ceil(self.settings.keepalive_s or 0)
                or present.get("notification.keepalive_s")
                or FACTORY_KEEPALIVE_S,
                "notification.address": destination.host,
                "notification.port": destination.port,
            }
        if self.settings.security_gate:
            wanted |= gate.lr1002_gate(self.settings, present)
        if self.settings.outside:
            wanted |= gate.lr1002_door(self.settings, present)
        return wanted

    def supply(self, present: Values, details: Collection[Detail]) -> Values:
        if self.settings.mode == "host":
            return {}
        scans = self.settings.mode == "scan"
        wanted: dict[str, Value] = {}
        enough = _at_least(present.get("records.blocks"), LEAST_LIBRARY_BLOCKS)
        usable = present.get("records.complete_bank") or (
            present.get("records.first_block") == 0
            and enough
            and (_is_whole_line(present) or not scans)
        )
        on = present.get("records.data")
        if blocks := self._blocks_wanted(details, on=on, usable=bool(usable)):
            first, count = blocks
            wanted |= {"records.data": True, "records.first_block": first, "records.blocks": count}
            wanted |= {"records.complete_bank": False}
            wanted |= (
                {"scan.data_start": 0, "scan.data_bytes": count * BLOCK_BYTES} if scans else {}
            )
        extended = {"rssi", "order"} & set(details)
        if not scans and (extended or ("antenna" in details and present.get("records.rssi"))):
            wanted |= {"records.rssi": True, "records.antenna": False}
        elif "antenna" in details:
            wanted |= {"records.rssi": False, "records.antenna": True}
        return wanted

    def advice(self) -> list[str]:
        notes = self._notes.copy()
        if self.settings.mode == "notification" and self.settings.keepalive_s == 0:
            notes += [
                "take `keepalive_s = 0` out of the configuration: the reader sends keepalives"
            ]
        if self.settings.mode in ("scan", "host"):
            notes += ["in this mode the reader keeps no copy of a read; buffered mode loses none"]
        return notes + self._gate_notes

    def conflicts(self, values: Values, changed: Sequence[str]) -> list[str]:
        mistakes = []
        both = ("records.antenna", "records.rssi")
        if set(both) & set(changed) and all(values[name] for name in both):
            mistakes.append("records.rssi: it includes the antenna, so set records.antenna = false")
        ports = ("interfaces.rs232", "interfaces.lan", "interfaces.usb")
        if set(ports) & set(changed) and not any(values[name] for name in ports):
            mistakes.append("interfaces: with all of them off, nothing could reach the reader")
        if self._hides_password and any(name.startswith("login_needed.") for name in changed):
            mistakes.append(
                "login_needed: CFG0 does not show the configured `password`, "
                "so writing it could change the reader's"
            )
        return mistakes

    def complete(self, block: str, old: bytes, new: bytes) -> bytes:
        """Sets the extension bits for TR-DATA-2 and -3."""
        if block != "CFG11" or old[1:3] == new[1:3]:
            return new
        data = bytearray(new)
        for byte in (1, 0):
            data[byte] = data[byte] & ~EXTENDED | (EXTENDED if data[byte + 1] else 0)
        return bytes(data)


class CprMemory(FeigMemory):
    """A write to its EEPROM leaves its RAM as it is (CPR 5.2), so `resume` writes that too."""

    parameters = cpr.PARAMETERS
    software_types = replies.CPR_TYPES

    def __init__(self, console: Console, settings: FeigSettings) -> None:
        super().__init__(console, settings)
        self._written: dict[str, bytes] = {}

    async def write(self, block: str, data: bytes) -> None:
        await super().write(block, data)
        self._written[block] = data

    async def resume(self) -> None:
        for block, data in self._written.items():
            await self._write(block, data, 0)

    async def reset(self, changed: Sequence[Parameter]) -> None:
        await self._restart(codes.CPU_RESET)

    async def unread(self) -> str | None:
        return None

    def setup(self, present: Values, destination: Endpoint | None) -> Values:
        self._gate_notes = gate.advice(self.settings, present)
        # A CPR notifies from its host mode.
        wanted: dict[str, Value] = {"reader.mode": "host"}
        if self.settings.mode == "scan":
            wanted = {"reader.mode": "scan", "scan.interface": "serial", "scan.id": True}
        return {**wanted, **gate.cpr_gate(self.settings)} if self.settings.security_gate else wanted

    def supply(self, present: Values, details: Collection[Detail]) -> Values:
        if self.settings.mode != "scan":
            return {}
        usable = present.get("scan.first_block") == 0 and _is_whole_line(present)
        if not (blocks := self._blocks_wanted(details, on=present.get("scan.data"), usable=usable)):
            return {}
        place = {"scan.first_block": blocks[0], "scan.data_bytes": blocks[1] * BLOCK_BYTES}
        return {"scan.data": True, "scan.data_start": 0, **place}

    def advice(self) -> list[str]:
        no_buffer = "a CPR has no buffer: tags that pass while the gateway is down are not read"
        return [*self._notes, no_buffer, *self._gate_notes]
