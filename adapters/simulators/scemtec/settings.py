"""The system, interface and ISO 15693 settings, with their factory values."""

from collections.abc import Container, Mapping
from dataclasses import dataclass

from adapters.simulators.scemtec.frames import BYTE, WORD, Command, Error, RefusedError

# By their codes (1003).
BAUD_RATES = {rate: rate for rate in (1200, 4800, 9600, 19200, 28800, 38400, 57600)}
BAUD_RATES |= {0xFFFF: 115200, 0xFFFE: 230400}


@dataclass(frozen=True, slots=True)
class Table:
    factory: dict[int, int]
    allowed: dict[int, Container[int]]  # For the keys that do not take any number.
    recent: tuple[int, ...]  # Keys that an old reader lacks.


def _table(
    last: int,
    values: str,
    switches: str,
    allowed: dict[int, Container[int]],
    recent: tuple[int, ...] = (),
) -> Table:
    """Keys run from 01 to `last`. Those that `values` does not name start at zero."""
    pairs = (each.split("=") for each in values.split())
    named = {int(key, 16): int(value, 16) for key, value in pairs}
    return Table(
        dict.fromkeys(range(1, last + 1), 0) | named,
        {**dict.fromkeys(bytes.fromhex(switches), (0, 1)), **allowed},
        recent,
    )


# System settings (3.2)
ANTENNA = 0x01
SYSTEM_BAUD = 0x03
BYTE_TIMEOUT_MS = 0x04
SWR_ERROR = 0x09
RELAY_USAGE = 0x10
INVENTORY_RESETS = 0x13
TAG_DETECT_MS = 0x15
WARNING_KELVIN = 0x1B
TUNING = 0x21
TAG_DETECT_PORTS = 0x2E
DELAYED_ACK = 0x33
AUTOEXEC_LINES = 0x37
ERROR_KELVIN = 0x3F
IDS_PER_REPLY = 0x4B
HANDSHAKE = 0x4C
RELAY_ON_TAG = 2  # A RELAY_USAGE
SYSTEM = _table(
    0x55,
    """03=2580 04=01F4 06=01F4 09=1F40 0B=0001 0E=000A 0F=0001 12=0001 13=0001 15=01F4 16=01F4
    17=000A 18=0005 19=09C4 1A=09C4 1B=014D 29=01F4 2A=06A4 2C=0001 38=0064 3B=0064 3D=0001
    3E=0001 3F=0161 42=0064 43=01F4 44=012C 45=0080 46=000A 47=0064 48=0003 49=0001 4B=0010
    4E=0052 4F=0070 50=0030 51=0031 52=01F4""",
    switches="0A 0B 0C 11 13 14 22 23 24 25 2C 33 3A 3D 3E 40 4C 4D",
    allowed={SYSTEM_BAUD: BAUD_RATES},
    recent=(IDS_PER_REPLY, HANDSHAKE),
)

# Interface settings (102A)
HOST_BAUD = 0x01
ESC_STOPS = 0x1F
KEEP_UP = 0x2D
HOST_HIGH, HOST_LOW, HOST_PORT = 0x2E, 0x2F, 0x30
FIFO_MODE = 0x36
FIFO_PURGE = 0x3A
FIFO_BY_REQUEST = 3  # A FIFO_MODE
PURGE_OLD = 1  # A FIFO_PURGE
INTERFACE = _table(
    0x52,
    """01=2580 03=001E 04=03E8 07=001E 08=0064 0A=0014 0B=0064 0D=001E 14=0835 15=093A 16=0008
    17=2710 18=01F4 1A=0001 1B=2580 1C=001E 1D=01F4 1E=0001 1F=0001 21=0014 24=00F0 26=0064
    28=0004 29=0003 2B=003C 2C=0004 2D=0001 30=2F45 32=003C 34=001E 35=0001 37=01F5 39=0010
    3B=2580 3D=001E 3E=0064 3F=0001 40=00F0 41=2580 43=001E 45=01F4 47=03E8 4A=0031 4B=0014
    4F=0050 51=0001""",
    switches="1A 1E 1F 22 25 27 2D 33 38 3F 48 4C 4D",
    allowed={HOST_BAUD: BAUD_RATES, FIFO_MODE: range(4), FIFO_PURGE: range(3)},
)

# ISO 15693 settings (16.4)
AFI = 0x05
READ_SECURITY = 0x06
REVERT_BYTES = 0x09
RESET_AT_START, RESET_AT_END = 0x0E, 0x0F
DSFID_OUTPUT = 0x1B
DSFID_VALUE, DSFID_FILTER = 0x1C, 0x1D
MIN_RSSI = 0x26
ISO15693 = _table(
    0x26,
    """01=0001 02=0001 03=0001 0A=010C 0B=0120 0C=00C0 0F=0001 11=0001 12=0001 1E=0001 20=0003
    21=00FF 22=0001""",
    switches="02 03 04 06 07 09 0E 0F 10 12 14 16 17 19 1A 1B 1D 1E 1F 22 24",
    allowed={0x01: range(3), **dict.fromkeys((AFI, 0x0C, DSFID_VALUE), range(256))},
    recent=(DSFID_OUTPUT,),
)


class Settings(dict[int, int]):
    """The values in force. A reset brings back the `stored` ones."""

    def __init__(self, table: Table, changed: Mapping[int, int], *, old: bool) -> None:
        super().__init__({**table.factory, **changed})
        self.stored = dict(self)
        self._table = table
        self._lacking = table.recent if old else ()

    def freeze(self) -> None:
        self.stored = dict(self)

    def recover(self) -> None:
        self.update(self.stored)

    def recover_factory(self) -> None:
        self.update(self._table.factory)

    def commands(self, request: str, edit: str, *, recent: bool = False) -> dict[str, Command]:
        return {
            request: Command(lambda key: f"{self[self._key(key)]:04X}", BYTE, recent=recent),
            edit: Command.plain(self._edit, BYTE + WORD, recent=recent),
        }

    def _edit(self, key_text: str, value_text: str) -> None:
        key, value = self._key(key_text), int(value_text, 16)
        if value not in self._table.allowed.get(key, (value,)):
            raise RefusedError(Error.INVALID_VALUE)
        self[key] = value

    def _key(self, text: str) -> int:
        key = int(text, 16)
        if key not in self or key in self._lacking:
            raise RefusedError(Error.INVALID_VALUE)
        return key
