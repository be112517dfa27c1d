"""What the replies to our queries mean (7.5 to 7.11, 5.2, 5.26). Pure functions of their data."""

from dataclasses import dataclass

from adapters.common.cursor import Cursor
from adapters.interface.reports import Alarm, Input

# SW-TYPE (Annex G; CPR Annex B). Section 7.5 gives the LR1002 as 43, the annex's LR2500-B.
_PRODUCTS = {
    20: "ID RW40.30-U",
    30: "ID ISC.M01",
    31: "ID ISC.M02",
    33: "ID ISC.M02M8",
    40: "ID ISC.LR100",
    41: "ID ISC.LR200",
    42: "ID ISC.LR2000",
    43: "ID ISC.LR2500-B",
    44: "ID ISC.LR2500-A",
    45: "ID ISC.LR1002",
    50: "ID ISC.MU02",
    54: "ID ISC.MRU102",
    55: "ID ISC.MRU200",
    56: "ID ISC.MRU200-U",
    60: "ID ISC.PRH101",
    61: "ID ISC.PRH101-U",
    62: "ID ISC.PRHD102",
    63: "ID ISC.PRH102",
    71: "ID ISC.PRH100-U",
    72: "ID ISC.PRH100",
    73: "ID ISC.MR100-U",
    74: "ID ISC.MR100",
    75: "ID ISC.MR200",
    76: "ID ISC.MR101",
    77: "ID ISC.MR102",
    78: "ID ISC.MR101-U",
    80: "ID CPR.M02",
    81: "ID CPR.02",
    82: "ID CPR40.30-U",
    83: "ID CPR40.0x",
    84: "ID CPR.M03",
    85: "ID CPR.03",
    86: "ID CPR30",
    87: "ID CPR.04 or CPR.52",
    88: "ID CPR.04-U",
    91: "ID ISC.LRU1000",
    92: "ID ISC.LRU1000",
    93: "ID ISC.LRU2000",
    94: "ID ISC.LRU3000",
    100: "ID MAX50",
}
LR1002_TYPES = frozenset({43, 45})
CPR_TYPES = frozenset(range(80, 89))

# FLAGS A in the high byte, FLAGS B in the low one.
_ALARMS = {
    0x0200: ("noise", "too much noise at the antenna; look for its source, and check the cable"),
    0x0400: ("antenna_mismatch", "the antenna is mismatched; tune it and check its cable"),
    0x1000: ("rf_power", "RF power is out of range and switched off; check antenna and cable"),
    0x2000: ("temperature_warning", "the reader is above 100 °C and lowers its power; cool it"),
    0x8000: ("temperature", "the reader is above 110 °C and has switched RF off; cool it"),
    0x0001: ("multiplexer", "the multiplexer reports an error or does not answer"),
    0x0002: ("antenna_tuning", "the antenna tuner needs tuning"),
    0x0004: ("dc_short_circuit", "DC power on the antenna is shorted; mend it, then reset"),
}


@dataclass(frozen=True)
class Version:
    firmware: str
    software_type: int

    @property
    def product(self) -> str:
        return _PRODUCTS.get(self.software_type, f"FEIG reader of type {self.software_type}")


def version(data: bytes) -> Version:
    """[0x65], or [0x66] in mode 0."""
    major, minor, development, _, software_type, _, _ = Cursor(data).take(7)
    return Version(f"{major:02d}.{minor:02d}.{development:02d}", software_type)


def device_id(data: bytes) -> str:
    return Cursor(data).take(4).hex().upper()


def alarms(data: bytes) -> list[Alarm]:
    """[0x6E] in mode 1, which is also the keepalive. Some models send FLAGS A alone."""
    flags = Cursor(data).number() << 8 | int.from_bytes(data[1:2])
    return [Alarm(name, bool(flags & bit), advice) for bit, (name, advice) in _ALARMS.items()]


def noise_mv(data: bytes) -> tuple[int, int, int]:
    """Least, mean and greatest."""
    cursor = Cursor(data)
    return cursor.number(2), cursor.number(2), cursor.number(2)


def buffer_fill(data: bytes) -> tuple[int, int]:
    """The records held, and the room for them."""
    cursor = Cursor(data)
    capacity, _, held = cursor.number(2), cursor.number(2), cursor.number(2)
    return held, capacity


def inputs(bits: int, read_at: float | None = None) -> list[Input]:
    return [Input(f"in{bit + 1}", bool(bits >> bit & 1), read_at) for bit in range(8)]


def block(data: bytes) -> bytes:
    """The 14 bytes of a parameter block."""
    return Cursor(data).take(14)


def lr1002_mode(cfg1: bytes) -> str:
    if cfg1[13] & 0x80:
        return "notification" if cfg1[13] & 0x40 else "buffered"
    return "scan" if cfg1[13] & 0x01 else "host"


def cpr_mode(cfg1: bytes) -> str:
    return "scan" if cfg1[13] & 0x01 else "host"


@dataclass(frozen=True)
class Channel:
    """The notification channel (CFG49)."""

    acknowledge: bool
    keepalive_s: int
    has_destination: bool = True


def channel(cfg49: bytes) -> Channel:
    keepalive_s = int.from_bytes(cfg49[5:7]) if cfg49[4] & 0x01 else 0
    return Channel(bool(cfg49[0] & 0x80), keepalive_s, any(cfg49[7:11]) and any(cfg49[11:13]))
