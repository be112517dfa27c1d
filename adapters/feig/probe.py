"""Finding FEIG readers. No request here writes, or touches a record, a tag or the RF field."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from adapters.feig.protocol import codes, replies, status
from adapters.feig.protocol.frames import BROADCAST, Frame, FrameParser
from adapters.feig.session import QUIET_S, Session
from adapters.feig.settings import FACTORY_PORT, FeigSettings
from adapters.interface.errors import DecodeError
from adapters.interface.probe.declaration import NOTIFICATION_PORT, Attempt, Finding, Prober
from adapters.interface.probe.wire import Wire
from adapters.interface.reports import Identity
from adapters.links.addresses import SerialPath

T = TypeVar("T")

# CFG1 of both manuals, likeliest first.
BAUDS = (38_400, 115_200, 9600, 19_200, 57_600, 230_400, 4800, 100_000, 125_000, 250_000, 500_000)
# Replies that collide are at least as long as the shortest one. A NAK or a glitch is shorter.
MIN_COLLISION_BYTES = 6
# On a noisy line every setting looks like a collision; only the likeliest get a roll call.
MAX_BLIND_ROLL_CALLS = 2

# Any reply to any of these will do, so there is a choice where one could harm another make.
_GREETINGS = (
    (codes.SOFTWARE_VERSION, b""),
    *((codes.READER_INFO, bytes([mode])) for mode in (0x00, 0x80)),
    *((codes.READ_CONFIGURATION, bytes([block])) for block in range(1, 16)),
)
_GREETING_BYTES = 8


def greetings(address: int, advanced: bool) -> list[bytes]:
    return [Frame(address, *greeting, advanced).encode() for greeting in _GREETINGS]


def senders(heard: bytes) -> dict[int, bool]:
    """The addresses that have replied, each with whether it did so in an advanced frame."""
    parser = FrameParser()
    return {
        frame.address: frame.advanced
        for frame in parser.feed(heard) + parser.resync()
        if frame.command in dict(_GREETINGS)
        and frame.status in status.MEANINGS
        and (frame.command, frame.payload) not in _GREETINGS
    }


def _from_one_reader(heard: bytes) -> bool:
    """On a bus all answer a broadcast, one after the other or all at once."""
    parser = FrameParser()
    return len(parser.feed(heard)) == 1 and not (parser.errors or parser.waiting)


class FeigProber(Prober):
    make = "FEIG"
    tcp_port = FACTORY_PORT
    bauds = BAUDS
    parities = ("even", "none", "odd")
    usb = True
    # A frame ends at its length alone. This is more than a reader's receive buffer should hold.
    filler = bytes(2048)

    def __init__(self, wire: Wire, tell: Callable[[str], None], *, bus: bool) -> None:
        super().__init__(wire, tell, bus=bus)
        # Where several readers may have answered at once, and to which kind of frame.
        self._collisions: list[tuple[Attempt, bool]] = []

    @property
    def garbled(self) -> bool:
        return bool(self._collisions)

    async def ask(self, attempt: Attempt) -> list[Finding]:
        wire = self.wire
        found: dict[int, bool] = {}
        crowded = []
        # A bus may have readers for either kind of frame. Most take both.
        for advanced in (False, True):
            heard = await wire.ask(greetings(BROADCAST, advanced), wire.reply_s)
            found |= (answered := self._senders(heard))
            wire.note(heard)
            garbled = len(heard) >= MIN_COLLISION_BYTES and not _from_one_reader(heard)
            if self.bus or len(answered) > 1 or (garbled and not (wire.noise or wire.unasked)):
                crowded.append(advanced)
        if not found:
            self._collisions += [(attempt, advanced) for advanced in crowded]
            return []
        for advanced in crowded:
            found |= await self._roll_call(attempt, advanced)
        return await self._describe_all(found)

    async def last_try(self) -> list[Finding]:
        for attempt, advanced in self._collisions[:MAX_BLIND_ROLL_CALLS]:
            self.wire.tune(attempt.settings)
            if found := await self._describe_all(await self._roll_call(attempt, advanced)):
                return found
        return []

    def _senders(self, heard: bytes) -> dict[int, bool]:
        """Where a FEIG reader answers, no other make is left to harm."""
        if found := senders(heard):
            self.wire.risks.clear()
        return found

    async def _roll_call(self, attempt: Attempt, advanced: bool) -> dict[int, bool]:
        """Call every address. Those whose call is a risk come last, when the make may be known."""
        wire, found = self.wire, dict[int, bool]()
        wait_s = wire.patience.address_s + _GREETING_BYTES * wire.line.link.byte_time_s
        addresses = range(BROADCAST)
        for address in sorted(addresses, key=lambda a: not wire.harmless(greetings(a, advanced))):
            if address % 32 == 0:
                kind = "advanced" if advanced else "standard"
                self.tell(f"calling bus addresses from {address}: {attempt}, {kind} frames")
            heard = await wire.ask(greetings(address, advanced), wait_s)
            if heard and not senders(heard):
                heard += await wire.listen(wire.reply_s)
            if heard:
                await asyncio.sleep(QUIET_S)
            found |= self._senders(heard)
        return found | senders(await wire.listen(wire.reply_s))

    async def _describe_all(self, addresses: dict[int, bool]) -> list[Finding]:
        found = []
        for address, advanced in sorted(addresses.items()):
            self.tell(f"found a FEIG reader at address {address}")
            found.append(await _describe(self.wire, address, advanced, on_bus=len(addresses) > 1))
        return found


class _AdvancedFirst(FeigSettings):
    frame_kinds = ("advanced", "standard")


class _StandardFirst(FeigSettings):
    frame_kinds = ("standard", "advanced")


async def _describe(wire: Wire, address: int, advanced: bool, *, on_bus: bool) -> Finding:
    settings = (_AdvancedFirst if advanced else _StandardFirst)(
        model="", mode="", address=address, timeout_s=wire.patience.answer_s
    )
    session = Session(wire.line, settings, lambda _fault, _times: None)
    version = await _ask(session, replies.version, codes.SOFTWARE_VERSION)
    version = version or await _ask(session, replies.version, codes.READER_INFO, b"\x00")
    found = _named(version, await _ask(session, replies.device_id, codes.READER_INFO, b"\x80"))
    cfg1 = await _ask(session, replies.block, codes.READ_CONFIGURATION, b"\x01")
    address = cfg1[0] if cfg1 and address == BROADCAST else address
    if address != BROADCAST:
        found.keys["address"] = address
    if cfg1 is None:
        if await _ask(session, replies.buffer_fill, codes.BUFFER_INFO):
            found.mode = "buffered"
        found.notes.append("The mode is assumed: CFG1 cannot be read, perhaps for a `password`.")
        return found
    found.mode = (replies.cpr_mode if found.model == "feig-cpr" else replies.lr1002_mode)(cfg1)
    if found.model == "feig-generic":
        found.notes.append("The mode is what CFG1 would mean on an LR1002.")
    if on_bus and found.mode in ("scan", "notification"):
        found.notes.append(f"It is in {found.mode} mode, unfit for a bus: run `reader setup`.")
        found.mode = "host"
    elif found.mode == "notification":
        cfg49 = await _ask(session, replies.block, codes.READ_CONFIGURATION, bytes([49]))
        tcp_port = int.from_bytes(cfg49[11:13]) if cfg49 else 0
        found.dials(tcp_port or NOTIFICATION_PORT, wire.line.port)
        if cfg49 and tcp_port:
            found.notes.append(f"It notifies {'.'.join(map(str, cfg49[7:11]))}:{tcp_port}.")
        else:
            found.notes.append("`listen` is assumed: the reader names no destination.")
    elif found.mode == "scan" and not isinstance(wire.line.port, SerialPath):
        found.notes.append("Scan output leaves by the serial port: `port` has to lead there.")
    return found


def _named(version: replies.Version | None, device_id: str | None) -> Finding:
    if version is None:
        return Finding("feig-generic", "FEIG", Identity(None, None, device_id))
    return Finding(version.model, "FEIG", Identity(version.product, version.firmware, device_id))


async def _ask(
    session: Session, decode: Callable[[bytes], T], command: int, payload: bytes = b""
) -> T | None:
    reply = await session.insist(command, payload)
    with suppress(DecodeError):
        if reply and reply.status in status.DONE:
            return decode(reply.data)
    return None
