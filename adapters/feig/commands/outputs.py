"""Relays, outputs, LEDs and the buzzer: [0x72] (7.10), and a CPR's [0x71] (CPR 6.8)."""

import math
from collections.abc import Iterable

from adapters.feig.operations import outcome
from adapters.feig.operations.console import Console
from adapters.feig.protocol import codes
from adapters.interface.commands.catalogue import Output
from adapters.interface.commands.declaration import CommandError, Result

_MODES = {"on": 0b01, "off": 0b10, "flash": 0b11}
# 4 Hz, and 2.5 Hz on a CPR.
_FLASH_RATE = 0b01
_FOR_EVER = 0xFFFF

# OUT-NR. The LR1002's only output is the LED of its antenna.
_LR1002 = {"relay1": 0x81, "output1": 0x01, "led1": 0x01}
_GENERIC = {
    f"{kind}{number}": base + number
    for kind, base in (("relay", 0x80), ("output", 0x00))
    for number in range(1, 5)
}
# Where each has its two bits in OS and OSF.
_CPR_SIGNALS = {"led1": 0, "green": 0, "led2": 2, "red": 2, "buzzer": 4}


def _tenths(wish: Output) -> int:
    """The shortest time is how a lasting state is ended, and the output left to the reader."""
    if wish.duration_ms is None:
        return 1 if wish.state == "off" else _FOR_EVER
    return math.ceil(wish.duration_ms / 100)


def _check_name(wish: Output, names: Iterable[str]) -> None:
    if wish.output not in names:
        raise CommandError("bad_arguments", f"output: must be one of {', '.join(names)}")


def _numbered(wish: Output, numbers: dict[str, int]) -> bytes:
    _check_name(wish, numbers)
    state = _MODES[wish.state] | (_FLASH_RATE << 2 if wish.state == "flash" else 0)
    return bytes([0x01, 1, numbers[wish.output], state]) + _tenths(wish).to_bytes(2)


def _cpr(wish: Output) -> bytes:
    _check_name(wish, ["relay1", *_CPR_SIGNALS])
    if wish.output == "relay1":
        if wish.state == "flash" or (wish.state == "off" and wish.duration_ms):
            raise CommandError("bad_arguments", "a CPR's relay can neither flash nor be held off")
        return bytes(6) + _tenths(wish).to_bytes(2)
    shift = _CPR_SIGNALS[wish.output]
    rate = _FLASH_RATE if wish.state == "flash" else 0
    words = (_MODES[wish.state] << shift, rate << shift, _tenths(wish), 0)
    return b"".join(word.to_bytes(2) for word in words)


async def set_output(console: Console, wish: Output) -> Result:
    if console.queries.is_cpr:
        reply = await console.tell(codes.SET_SIGNALS, _cpr(wish))
    else:
        numbers = _LR1002 if console.settings.family else _GENERIC
        reply = await console.tell(codes.SET_OUTPUT, _numbered(wish, numbers))
    outcome.of_reader(reply)
    return {}
