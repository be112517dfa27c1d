"""Relay, LEDs and buzzer: what each was last told (LR1002 7.10; CPR 6.8)."""

import struct
from dataclasses import dataclass

from adapters.simulators.feig.frames import RefusedError, Status

_STATES = {1: "on", 2: "off", 3: "flash"}
_LR1002_NAMES = {0x01: "led", 0x81: "relay"}
_CPR_SIGNALS = ("green", "red", "buzzer")  # Two bits each, from the lowest.


@dataclass(frozen=True, slots=True)
class Output:
    state: str
    time_100ms: int  # 0xFFFF: until further notice.
    flash_hz: float | None = None


def of_lr1002(data: bytes) -> dict[str, Output]:
    """What a [0x72] sets."""
    if len(data) < 2 or len(data) != 2 + 4 * data[1]:
        raise RefusedError(Status.LENGTH_ERROR)
    outputs: dict[str, Output] = {}
    for number, bits, time_100ms in struct.iter_unpack(">BBH", data[2:]):
        if number not in _LR1002_NAMES:
            raise RefusedError(Status.PARAMETER_RANGE)
        outputs |= _output(_LR1002_NAMES[number], bits, time_100ms, 8 / 2 ** (bits >> 2 & 3))
    return outputs


def of_cpr(data: bytes) -> dict[str, Output]:
    """What a [0x71] sets."""
    states, rates, signal_time, relay_time = struct.unpack(">4H", data)
    outputs = _output("relay", 1, relay_time, 0)
    for index, name in enumerate(_CPR_SIGNALS):
        flash_hz = 5 / 2 ** (rates >> 2 * index & 3)
        outputs |= _output(name, states >> 2 * index, signal_time, flash_hz)
    return outputs


def _output(name: str, bits: int, time_100ms: int, flash_hz: float) -> dict[str, Output]:
    """A mode or a time of zero leaves the output as it is."""
    state = _STATES.get(bits & 3)
    if not (state and time_100ms):
        return {}
    return {name: Output(state, time_100ms, flash_hz if state == "flash" else None)}
