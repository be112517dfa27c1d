"""Reading and storing a Scemtec reader's settings, and what each mode needs of them."""

import os
import re
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager, suppress

from adapters.common.security import POLLED_GATE, idle_filter
from adapters.interface.commands.declaration import CommandError
from adapters.interface.errors import (
    DecodeError,
    LinkError,
    NoReplyError,
    ReaderError,
    RefusedError,
)
from adapters.interface.parameters.declaration import Memory, Parameter, Values
from adapters.interface.parameters.kinds import Value
from adapters.links.addresses import Endpoint, SerialPath
from adapters.links.link import Link
from adapters.scemtec.operations import gate, mark
from adapters.scemtec.operations.console import Console
from adapters.scemtec.parameters.interface import INTERFACE
from adapters.scemtec.parameters.iso15693 import ISO15693
from adapters.scemtec.parameters.system import SYSTEM
from adapters.scemtec.protocol import codes, replies
from adapters.scemtec.protocol.frames import Frame
from adapters.scemtec.settings import ScemtecSettings

FREEZE = "E002"
TAG_SIGNAL_MS = 2000
# For each group of settings, the function that asks and the one that edits.
_FUNCTIONS = {
    "system": ("1010", "1011"),
    "interface": ("102A", "102B"),
    "iso15693": ("1C30", "1C31"),
}

_TOOL = "with the maker's tool, since the manual gives no setting for it"
_OUTPUT = (
    f"you must still switch AutoExec or SmartRead on {_TOOL}",
    'for SmartRead, set output = "smartread" and describe its lines with the `id_` keys',
)
_ADVICE = {
    "host": (f"if AutoExec or SmartRead is on, switch it off {_TOOL}",),
    "buffered": (
        f"you must still switch SmartRead on {_TOOL}",
        "describe its records with `record_end` and the `id_` keys",
    ),
    "scan": (
        *_OUTPUT,
        "see that interface.output_to names the reader's end of `port`: serial behind a device "
        "server, tcp for its own Ethernet, usb for its own USB",
    ),
    "notification": _OUTPUT,
}


class ScemtecMemory(Memory):
    """The manual has no way to read stored settings, so those in force stand for them."""

    parameters = (*SYSTEM, *INTERFACE, *ISO15693)

    def __init__(self, console: Console, settings: ScemtecSettings) -> None:
        super().__init__(console, settings)
        self._console = console
        self._notes: list[str] = []

    @property
    def link(self) -> Link:
        return self._console.session.link

    async def read(self, block: str) -> bytes | None:
        group, key = block.split()
        reply = await self._insist(_FUNCTIONS[group][0], key)
        if reply.error in codes.UNKNOWN:
            return None
        if reply.error:
            raise RefusedError(f"cannot read {block}: {codes.describe(reply.error)}")
        if not re.fullmatch(r"[0-9A-Fa-f]{1,4}", reply.data):
            raise DecodeError(f"the value of {block} is no 16-bit number")
        return int(reply.data, 16).to_bytes(2)

    async def write(self, block: str, data: bytes) -> None:
        group, key = block.split()
        gate.before_request(self._console.sink, _FUNCTIONS[group][1] + key)
        if error := (await self._once(_FUNCTIONS[group][1], key + data.hex().upper())).error:
            raise RefusedError(f"cannot change {block}: {codes.describe(error)}")
        with self.session.commanding(()):
            async with mark.lifted(self._console):
                error = (await self._once(FREEZE)).error
        if error:
            raise RefusedError(f"cannot store {block}: {codes.describe(error)}")

    @asynccontextmanager
    async def changing(self) -> AsyncIterator[None]:
        """How ids are laid out must be known at once. The adapter then looks at the rest."""
        console = self._console
        try:
            yield
        finally:
            if console.in_service:
                console.forget_settings()
                with suppress(ReaderError), self.session.commanding(()):
                    await console.queries.introduce(iso=True)
                console.forget_settings()

    async def reset(self, changed: Sequence[Parameter]) -> None:
        """SmartRead cannot be paused, so an adapter announces this like any other restart."""
        # The reply comes after the restart, when the link may have other settings or be gone.
        with suppress(LinkError, NoReplyError), self.session.commanding(()):
            await self._console.restart()

    async def unread(self) -> str | None:
        reply = await self._insist(codes.FIFO_USED)
        used = None if reply.error else replies.number(reply.data)
        return f"{used} unread bytes" if used else None

    def setup(self, present: Values, destination: Endpoint | None) -> Values:
        mode = self.settings.mode
        needed: dict[str, Value] = {}
        helpful: dict[str, Value] = {}
        if mode == "buffered":
            needed["interface.fifo_mode"] = "by-request"
            helpful["interface.fifo_overflow"] = "block"
        elif mode != "host":
            helpful["interface.fifo_mode"] = "off"
            helpful["interface.output_to_usb_keyboard"] = False
            if output_to := "tcp" if mode == "notification" else self._our_end(present):
                helpful["interface.output_to"] = output_to
        if destination:
            needed["interface.client_address"] = destination.host
            needed["interface.client_port"] = destination.port
            helpful["interface.client_keeps_connection"] = True
        if missing := [name for name in needed if name not in present]:
            raise CommandError("unsupported", f"{mode} mode needs {missing[0]}, which it lacks")
        if self.settings.security_gate:
            needed |= self._gate(present)
        elif present.get("iso15693.afi"):
            self._notes = [idle_filter("iso15693.afi=0")]
        return needed | {name: value for name, value in helpful.items() if name in present}

    def advice(self) -> list[str]:
        return [*_ADVICE[self.settings.mode], *self._notes]

    def _gate(self, present: Values) -> Values:
        """The relay's setting is deprecated, so the first output is set as well (3.2)."""
        if "iso15693.afi" not in present:
            raise CommandError("unsupported", "`security_gate` needs iso15693.afi, which it lacks")
        wanted: dict[str, Value] = {"iso15693.afi": int(self.settings.afi_armed, 16)}
        self._notes = []
        if "system.relay_use" in present:
            wanted["system.relay_use"] = "tag"
        if present.get("system.outputs_on_tag") == "0000":
            wanted["system.outputs_on_tag"] = "0001"
        if present.keys().isdisjoint({"system.relay_use", "system.outputs_on_tag"}):
            self._notes += ["this reader has no setting that makes it sound for a tag"]
        if present.get("system.tag_signal_ms") == 0:
            wanted["system.tag_signal_ms"] = TAG_SIGNAL_MS
        if self.settings.mode == "host":
            self._notes += [POLLED_GATE]
            if list(self.settings.tags) != ["iso15693"]:
                self._notes += ['set tags = ["iso15693"], or other kinds of tag make it sound']
        return wanted

    def _our_end(self, present: Values) -> str | None:
        """The reader's interface that `port` leads to. None if a device server may be between."""
        port = self.settings.port
        if isinstance(port, SerialPath):
            return "usb" if "ttyACM" in os.path.realpath(port.path) else "serial"
        return "tcp" if port.port == present.get("interface.tcp_port") else None

    async def _insist(self, function: str, parameters: str = "") -> Frame:
        with self.session.commanding(()):
            return await self._console.queries.insist(function, parameters)

    async def _once(self, function: str, parameters: str = "") -> Frame:
        with self.session.commanding(()):
            return (await self._console.exchange(function, parameters))[-1]
