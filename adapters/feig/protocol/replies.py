"""What the replies to our queries mean (7.5 to 7.11, 5.2, 5.26). Pure functions of their data."""

from dataclasses import dataclass

from adapters.common.cursor import Cursor
from adapters.interface.reports import Alarm, Input

LR1002 = "ID ISC.LR1002"
# Section 7.5 gives this SW-TYPE to the LR1002, and Annex G to the LR2500-B.
SHARED_TYPE = 43
# SW-TYPE (Annex G; CPR Annex B).
_PRODUCTS = {
    20: "ID RW40.30-U",
    30: "ID ISC.M01",
    31: "ID ISC.M02",
    33: "ID ISC.M02M8",
    40: "ID ISC.LR100",
    41: "ID ISC.LR200",
    42: "ID ISC.LR2000",
    SHARED_TYPE: f"{LR1002} or ID ISC.LR2500-B",
    44: "ID ISC.LR2500-A",
    45: LR1002,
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
LR1002_TYPES = frozenset({SHARED_TYPE, 45})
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
# Those of them that switch RF off (7.9).
_RF_OFF = 0x1000 | 0x8000 | 0x0004
# For the flags of a reader whose manual we do not have.
UNEXPLAINED = "diagnostic_flags"


@dataclass(frozen=True)
class Version:
    firmware: str
    software_type: int

    @property
    def product(self) -> str:
        return _PRODUCTS.get(self.software_type, f"FEIG reader of type {self.software_type}")

    @property
    def family(self) -> str | None:
        """None unless the type leaves no doubt."""
        if self.software_type in CPR_TYPES:
            return "cpr"
        return "lr1002" if self.product == LR1002 else None

    @property
    def model(self) -> str:
        """The one to put in the configuration."""
        if self.software_type in CPR_TYPES:
            return "feig-cpr"
        return "feig-lr1002" if self.software_type in LR1002_TYPES else "feig-generic"


def version(data: bytes) -> Version:
    """[0x65], or [0x66] in mode 0."""
    major, minor, development, _, software_type, _, _ = Cursor(data).take(7)
    return Version(f"{major:02d}.{minor:02d}.{development:02d}", software_type)


def device_id(data: bytes) -> str:
    return Cursor(data).take(4).hex().upper()


def flags(data: bytes) -> int:
    """[0x6E] in mode 1, which is also the keepalive. Some models send FLAGS A alone."""
    return Cursor(data).number() << 8 | int.from_bytes(data[1:2])


def alarms(data: bytes, *, known: bool = True) -> list[Alarm]:
    return alarms_of(flags(data), known=known)


def alarms_of(bits: int, *, known: bool) -> list[Alarm]:
    """By their meaning only for a reader that is `known` to be an LR1002.

    Every name is listed either way, so that none stays active from a time when we thought so.
    """
    named = [Alarm(name, known and bool(bits & bit), text) for bit, (name, text) in _ALARMS.items()]
    text = f"the reader reports the diagnostic flags {bits.to_bytes(2).hex(' ').upper()}"
    advice = f"{text}; its own manual explains them, under [0x6E]"
    return [*named, Alarm(UNEXPLAINED, not known and bits != 0, advice)]


def warns_and_reads(bits: int) -> bool:
    """Whether an LR1002's flags show an alarm, and none that switches RF off."""
    return any(bits & bit for bit in _ALARMS) and not bits & _RF_OFF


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


def lan_address(cfg40: bytes) -> tuple[str, int]:
    return ".".join(map(str, cfg40[:4])), int.from_bytes(cfg40[8:10])


def afi_filter(cfg4: bytes, *, several: bool) -> list[int]:
    """The AFIs that inventories ask for. An LR1002 has three more, where 0 means unused (5.5)."""
    if not cfg4[4] & 0x20:
        return []
    return [cfg4[5], *(filter(None, cfg4[8:11]) if several else ())]


def multiplexed_antennas(cfg15: bytes) -> set[int]:
    """With two inputs, output 1 goes with 8, 2 with 7, and so on (5.14)."""
    if not cfg15[0] & 0x01:
        return {1}
    outputs = set(range(1, cfg15[1] + 1))
    return outputs | {9 - each for each in outputs} if cfg15[13] == 2 else outputs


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
