"""What every mode asks a reader about itself. An old reader that cannot tell is not asked again."""

import re
import time
from contextlib import suppress

from adapters.interface.adapter import Sink
from adapters.interface.errors import DecodeError, NoReplyError, RefusedError
from adapters.interface.reports import Identity
from adapters.scemtec.operations import gate
from adapters.scemtec.protocol import codes, replies
from adapters.scemtec.protocol.families import ISO15693, Family
from adapters.scemtec.protocol.frames import Frame
from adapters.scemtec.protocol.records import IsoFormat
from adapters.scemtec.session import Session
from adapters.scemtec.settings import ScemtecSettings

ATTEMPTS = 5
MAX_AUTOEXEC_LINES = 64
# Identity and settings are asked for again after this many health intervals.
RECHECK_INTERVALS = 6
# Antennas beyond these are on the secondary multiplexer.
PRIMARY_ANTENNAS = 8

# All that this module asks for, and so all the frames that can stand between lines of text.
FUNCTIONS = frozenset(
    {codes.VERSION, codes.INTERFACE_TEST, codes.SERIAL_NUMBER, codes.FIELD_ANALYSIS}
    | {codes.TEMPERATURE, codes.INPUTS, codes.HANDSHAKE[0], codes.KEEPS_CONNECTION[0]}
    | {codes.ISO_AFI[0]}
)
_STARTING = "the reader is not ready; it may be starting"


class Queries:
    def __init__(self, session: Session, sink: Sink, settings: ScemtecSettings) -> None:
        self.session = session
        self._sink = sink
        self._is_gate = settings.security_gate
        self._health_interval_s = settings.health_interval_s
        self._health_due_at = 0.0
        # False at first, and again once a command may have changed the reader's settings.
        self.introduced = False
        self.identity: Identity | None = None
        self.recheck_s = RECHECK_INTERVALS * settings.health_interval_s
        self._recheck_at = 0.0
        self._timeouts = 0
        self._facts: dict[tuple[str, str], str] = {}
        self.iso = IsoFormat()
        self._ports_swapped: bool | None = None

    async def insist(self, function: str, parameters: str = "") -> Frame:
        """The reply to a request that does no harm when it is repeated."""
        for _ in range(ATTEMPTS):
            if reply := await self.session.request(function, parameters):
                return reply
        raise NoReplyError(f"the reader does not answer function {function}; check the cable")

    async def ask(self, function: str, parameters: str = "") -> str | None:
        """None if the reader will not tell."""
        if function in self.session.unsupported:
            return None
        reply = await self.insist(function, parameters)
        if reply.error == codes.NOT_READY:
            raise RefusedError(_STARTING)
        return None if reply.error else reply.data

    async def number(self, function: str, key: str = "") -> int | None:
        return replies.number(await self.ask(function, key))

    async def introduce(self, *, iso: bool = False) -> bool:
        """Learn who the reader is and how it talks, unless that is known. Returns whether it asked.

        After an unanswered request, the reader may have restarted or be another.
        """
        unbroken = self.session.timeouts == self._timeouts
        if self.introduced and unbroken and time.monotonic() < self._recheck_at:
            return False
        if iso:
            self.iso = await self.iso_format()
        identity = replies.identity(
            await self._fact(codes.VERSION), await self._fact(codes.SERIAL_NUMBER)
        )
        self._sink.identified(identity)
        self.identity = identity
        self.session.handshake = await self._flag(*codes.HANDSHAKE)
        self.session.delays_ack = await self._flag(*codes.DELAYED_ACK)
        if self._is_gate:
            await gate.check_filter(self.session, self._sink)
            signals = await self.number(*codes.RELAY_USE), await self.number(*codes.OUTPUTS_ON_TAG)
            gate.tell_signal(self._sink, *signals)
        self.introduced, self._timeouts = True, self.session.timeouts
        self._recheck_at = time.monotonic() + self.recheck_s
        return True

    async def iso_format(self) -> IsoFormat:
        return IsoFormat(
            turned=await self._flag(*codes.ISO_TURNED, untold=self.iso.turned),
            dsfid=await self._flag(*codes.ISO_DSFID),
            security_byte=await self._flag(*codes.ISO_SECURITY_BYTE),
        )

    async def command_buffer(self) -> set[str] | None:
        """The functions that AutoExec would run. None if the reader will not list them."""
        functions: set[str] = set()
        for line in range(MAX_AUTOEXEC_LINES):
            if not (request := await self.ask(codes.COMMAND_BUFFER, f"m{line:02X}")):
                return None if request is None and not line else functions
            functions.add(re.sub(f"^{codes.WRAPPERS}", "", request.upper())[:4])
        return functions

    async def _fact(self, function: str, key: str = "") -> str | None:
        """Like `ask`, for what must not change with an error that passes."""
        for _ in range(ATTEMPTS):
            if function in self.session.unsupported:
                return None
            reply = await self.insist(function, key)
            if reply.error in codes.UNKNOWN:
                return None
            if not reply.error:
                self._facts[function, key] = reply.data
                break
            if reply.error == codes.NOT_READY:
                raise RefusedError(_STARTING)
        return self._facts.get((function, key))

    async def _flag(self, function: str, key: str, *, untold: bool = False) -> bool:
        value = replies.number(await self._fact(function, key))
        return untold if value is None else bool(value)

    async def families(self) -> list[Family]:
        """Those that the reader says it supports, else ISO 15693."""
        for function, decode in (
            (codes.TAG_TYPE_LIST, replies.families_listed),
            (codes.TAG_TYPE_BITS, replies.families_flagged),
        ):
            with suppress(DecodeError):
                if families := decode(await self._fact(function) or ""):
                    return families
        return [ISO15693]

    async def antenna_choice(self, antenna: int) -> str:
        """For 200D. Power and phase stay as they are."""
        ports = f"0{antenna}" if antenna <= PRIMARY_ANTENNAS else f"{antenna - PRIMARY_ANTENNAS}0"
        return "00" + await self._in_port_order(ports)

    async def antenna(self, status: str) -> int:
        """From the reply to 200C. With no port chosen, a reader uses its first (setting 01)."""
        secondary, primary = replies.numbers(await self._in_port_order(status[2:4]), 1, 1)
        if max(secondary, primary) > PRIMARY_ANTENNAS:
            raise DecodeError("the reply names no antenna")
        return primary or (PRIMARY_ANTENNAS + secondary if secondary else 1)

    async def _in_port_order(self, ports: str) -> str:
        """Secondary, then primary. Version 1, which lacks 100F, has them the other way round."""
        if self._ports_swapped is None:
            version = await self.number(codes.PROTOCOL_VERSION)
            self._ports_swapped = version == 1 or codes.PROTOCOL_VERSION in self.session.unsupported
        return ports[::-1] if self._ports_swapped else ports

    async def check_health(self) -> bool:
        """Ask for the inputs, and for SWR and temperature when due. Returns whether they were.

        `Health` sees the replies.
        """
        requests = [(codes.INPUTS, "")]
        if due := time.monotonic() >= self._health_due_at:
            self._health_due_at = time.monotonic() + self._health_interval_s
            requests += [(codes.FIELD_ANALYSIS, ""), (codes.TEMPERATURE, "00")]
        for function, parameters in requests:
            if function not in self.session.unsupported:
                await self.session.request(function, parameters)
        if due and self._is_gate:
            await gate.check_filter(self.session, self._sink)
        await self.session.health.report()
        return due
