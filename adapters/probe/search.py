"""The order of a probe: listen, ask with the likeliest settings first, then call the bus.

A port on which bytes arrive is not written to before they can be understood or every baud rate
has been listened at. Once they are understood, no other baud rate is tried.
"""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass

from adapters.errors import NoReplyError
from adapters.feig.settings import FACTORY_PORT
from adapters.links.addresses import Endpoint, Port, SerialPath, UsbDevice
from adapters.links.line import Line
from adapters.links.serial import LineSettings
from adapters.probe import feig, scemtec
from adapters.probe.escape import SCEMTEC_BAUDS
from adapters.probe.finding import Finding
from adapters.probe.wire import Patience, Wire

MAX_PROBE_S = 180
# Replies that collide are at least as long as the shortest one. A NAK or a glitch is shorter.
MIN_COLLISION_BYTES = 6
# On a noisy line every setting looks like a collision; only the likeliest get a roll call.
MAX_BLIND_ROLL_CALLS = 2


@dataclass(frozen=True)
class Attempt:
    make: str
    settings: LineSettings | None = None

    def __str__(self) -> str:
        line = self.settings
        return f"{self.make} at {line.baud} baud, parity {line.parity}" if line else self.make


def attempts(port: Port) -> list[Attempt]:
    """Likeliest first: each make's factory settings, then its other rates, then other parities."""
    if isinstance(port, UsbDevice):
        return [Attempt("FEIG")]
    if isinstance(port, Endpoint):
        return [Attempt("Scemtec"), Attempt("FEIG")][:: -1 if port.port == FACTORY_PORT else 1]
    ranked = [
        (rank, Attempt("Scemtec", LineSettings(baud, "none")))
        for rank, baud in enumerate(SCEMTEC_BAUDS)
    ] + [
        (rank + 2 * step, Attempt("FEIG", LineSettings(baud, parity)))
        for step, parity in enumerate(feig.PARITIES)
        for rank, baud in enumerate(feig.BAUDS)
    ]
    return [attempt for _, attempt in sorted(ranked, key=lambda pair: pair[0])]


async def probe(
    port: Port, tell: Callable[[str], None], patience: Patience, *, bus: bool = False
) -> list[Finding]:
    """The readers on `port`, at least one. With `bus`, call each address even if one answers."""
    line = Line(port, LineSettings(SCEMTEC_BAUDS[0], "none"))
    await line.open()
    try:
        async with asyncio.timeout(MAX_PROBE_S):
            return await _Search(Wire(line, patience), tell, bus).run()
    except TimeoutError:
        raise NoReplyError(f"gave up on {port} after {MAX_PROBE_S} s; is the line noisy?") from None
    finally:
        line.close()


class _Search:
    def __init__(self, wire: Wire, tell: Callable[[str], None], bus: bool) -> None:
        self._wire = wire
        self._tell = tell
        self._bus = bus
        self._port = wire.line.port
        self._attempts = attempts(self._port)
        # The first bytes that came unasked and were understood, and the settings for that.
        self._heard = b""
        self._heard_at: LineSettings | None = None
        self._noise = False
        self._no_parity = False
        self._collisions: list[tuple[Attempt, bool]] = []

    async def run(self) -> list[Finding]:
        found = await self._find()
        place: dict[str, str | int] = {"port": str(self._port)}
        if isinstance(self._port, Endpoint):
            place["port"] = f"tcp://{self._port}"
        if line := self._wire.settings:
            place |= {"baud": line.baud, "parity": line.parity}
        for each in found:
            # A Scemtec reader that dials is asked on that connection.
            if (each.model, each.mode) != ("scemtec", "notification"):
                each.keys = place | each.keys
            if self._no_parity and each.model != "scemtec":
                each.notes.append("This port has no parity, as a pseudo-terminal has none.")
        return found

    async def _find(self) -> list[Finding]:
        wire = self._wire
        wire.may_be_scemtec = not isinstance(self._port, UsbDevice)
        if isinstance(self._port, SerialPath):
            self._drop_parity_if_missing()
        if wire.may_be_scemtec:
            await self._listen()
        # One that is busy with tags may miss a request, so it gets each twice.
        todo = list(filter(self._possible, self._attempts)) * (2 if self._heard else 1)
        for number, attempt in enumerate(todo, 1):
            if self._possible(attempt) and wire.tune(attempt.settings):
                self._tell(f"asking for {attempt} ({number} of {len(todo)})")
                ask = self._ask_feig if attempt.make == "FEIG" else self._ask_scemtec
                if found := await ask(attempt):
                    return found
        if line := scemtec.text_line(self._heard):
            wire.tune(self._heard_at)
            return [scemtec.only_talks(line)]
        for attempt, advanced in self._collisions[:MAX_BLIND_ROLL_CALLS]:
            wire.tune(attempt.settings)
            if found := await self._describe(await self._roll_call(attempt, advanced)):
                return found
        raise NoReplyError(f"found no reader on {self._port}; {self._advice()}")

    def _drop_parity_if_missing(self) -> None:
        self._no_parity = not self._wire.tune(LineSettings(SCEMTEC_BAUDS[0], "even"))
        if self._no_parity:
            plain = (
                Attempt(each.make, each.settings and LineSettings(each.settings.baud, "none"))
                for each in self._attempts
            )
            self._attempts = list(dict.fromkeys(plain))

    async def _listen(self) -> None:
        wire = self._wire
        # Parity is not checked on receiving, so the baud rate alone decides what is understood.
        lines = (a.settings and LineSettings(a.settings.baud, "none") for a in self._attempts)
        for line in filter(wire.tune, dict.fromkeys(lines)):
            self._tell(f"listening at {line.baud} baud" if line else "listening")
            heard = await wire.listen(wire.patience.listen_s, _understood)
            self._note(heard)
            if self._heard or not (heard or self._noise):
                return
            self._noise = True

    def _note(self, heard: bytes) -> None:
        if not self._heard and _understood(heard):
            self._heard, self._heard_at = heard, self._wire.settings

    def _possible(self, attempt: Attempt) -> bool:
        """What was understood settles the baud rate, and frames settle the make too."""
        if attempt.make != "Scemtec" and scemtec.frames(self._heard):
            return False
        ours, theirs = attempt.settings, self._heard_at
        return ours is None or theirs is None or ours.baud == theirs.baud

    async def _ask_scemtec(self, _: Attempt) -> list[Finding]:
        wire = self._wire
        talks = bool(scemtec.frames(self._heard))
        wait_s = wire.patience.answer_s if talks else max(wire.reply_s, wire.patience.forget_s)
        heard = await wire.ask(scemtec.GREETINGS, wait_s, scemtec.answered)
        if not (talks or scemtec.frames(heard)):
            self._note(heard)
            return []
        self._tell("found a Scemtec reader")
        wire.settings_are_right = True
        return [await scemtec.Interview(wire, self._heard + heard).describe()]

    async def _ask_feig(self, attempt: Attempt) -> list[Finding]:
        wire = self._wire
        found: dict[int, bool] = {}
        crowded = []
        # A bus may have readers for either kind of frame. Most take both.
        for advanced in (False, True):
            heard = await feig.broadcast(wire, advanced)
            found |= (senders := feig.senders(heard))
            wire.may_be_scemtec &= not found
            self._note(heard)
            talks = self._noise or self._heard
            garbled = len(heard) >= MIN_COLLISION_BYTES and not feig.from_one_reader(heard)
            if self._bus or len(senders) > 1 or (garbled and not talks):
                crowded.append(advanced)
        if not found:
            self._collisions += [(attempt, advanced) for advanced in crowded]
            return []
        for advanced in crowded:
            found |= await self._roll_call(attempt, advanced)
        return await self._describe(found)

    async def _roll_call(self, attempt: Attempt, advanced: bool) -> dict[int, bool]:
        def calling(address: int) -> None:
            if address % 32 == 0:
                kind = "advanced" if advanced else "standard"
                self._tell(f"calling bus addresses from {address}: {attempt}, {kind} frames")

        return await feig.roll_call(self._wire, advanced, calling)

    async def _describe(self, senders: dict[int, bool]) -> list[Finding]:
        found = []
        for address, advanced in sorted(senders.items()):
            self._tell(f"found a FEIG reader at address {address}")
            on_bus = len(senders) > 1
            found.append(await feig.describe(self._wire, address, advanced, on_bus=on_bus))
        return found

    def _advice(self) -> str:
        if self._noise or self._collisions:
            return (
                "bytes arrive, but none that a FEIG or Scemtec reader would send; check that this "
                "is the reader's port, and on RS-485 the polarity and that no address is used twice"
            )
        if isinstance(self._port, SerialPath):
            return (
                "check the reader's power and the cable: RX and TX, or A and B, may be swapped; "
                "a reader that only sends is found while a tag passes"
            )
        if isinstance(self._port, UsbDevice):
            return "plug the reader in anew; in scan mode it is a keyboard"
        return (
            f"FEIG readers listen on port {FACTORY_PORT} and Scemtec readers on 2101, for one "
            "program at a time; a serial device server needs the reader's baud rate and parity"
        )


def _understood(heard: bytes) -> bool:
    return bool(scemtec.frames(heard) or scemtec.text_line(heard))
