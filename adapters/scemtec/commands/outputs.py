"""Relays, outputs, LEDs and the buzzer (2.2). Only the buzzer has a timer in the reader."""

import asyncio
import re
import time

from adapters.interface.commands import catalogue
from adapters.interface.commands.declaration import CommandError, Result
from adapters.scemtec.operations.console import Console, Switch
from adapters.scemtec.protocol import codes

# The reader does nothing else while it beeps.
MAX_BEEP_MS = 2000

_KINDS = {"relay": (codes.RELAYS, 16), "output": (codes.OUTPUTS, 16), "led": (codes.LEDS, 2)}


async def set_output(console: Console, arguments: catalogue.Output) -> Result:
    on, duration_ms = arguments.state == "on", arguments.duration_ms
    if arguments.state == "flash":
        raise CommandError("unsupported", "a Scemtec reader cannot flash an output")
    if duration_ms and not on:
        raise CommandError("bad_arguments", 'duration_ms goes with the state "on" only')
    if arguments.output == "buzzer":
        await _beep(console, duration_ms)
    elif duration_ms:
        await _pulse(console, _switch(arguments.output), duration_ms / 1000)
    else:
        await console.switch(switch := _switch(arguments.output), on=on)
        await console.set_release(switch, None)
    return {}


def _switch(name: str) -> Switch:
    if (found := re.fullmatch(r"([a-z]+)[-_]?([0-9]+)", name)) and found[1] in _KINDS:
        function, count = _KINDS[found[1]]
        if 1 <= int(found[2]) <= count:
            return Switch(function, 1 << int(found[2]) - 1)
    names = ", ".join(f"{kind}1 to {kind}{count}" for kind, (_, count) in _KINDS.items())
    raise CommandError("bad_arguments", f"output must be one of {names}, buzzer")


async def _beep(console: Console, duration_ms: int | None) -> None:
    if not duration_ms or duration_ms > MAX_BEEP_MS:
        raise CommandError("bad_arguments", f"the buzzer needs a duration_ms up to {MAX_BEEP_MS}")
    await console.call(codes.BUZZER, f"{duration_ms:04X}", takes_s=duration_ms / 1000)


async def _pulse(console: Console, switch: Switch, duration_s: float) -> None:
    """The end is noted first: a request whose reply is lost may have switched all the same."""
    before = console.state.release_at.get(switch)
    await console.set_release(switch, time.monotonic() + duration_s)
    try:
        await console.switch(switch, on=True)
        await console.set_release(switch, time.monotonic() + duration_s)
        if not console.in_service:
            await asyncio.sleep(duration_s)
            await console.switch(switch, on=False)
            await console.set_release(switch, None)
    except CommandError:
        await console.set_release(switch, before)
        raise
    finally:
        if not console.in_service:
            await console.release_all()
