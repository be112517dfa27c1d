"""The settings that the simulator has, with their factory values. Other keys get error 05."""

from adapters.simulators.scemtec.frames import BYTE, WORD, Command, Error, RefusedError

# System settings (3.2)
BYTE_TIMEOUT_MS = 0x04
SWR_ERROR = 0x09
SWR_WARNING = 0x1A
WARNING_KELVIN = 0x1B
DELAYED_ACK = 0x33
ERROR_KELVIN = 0x3F
IDS_PER_REPLY = 0x4B
HANDSHAKE = 0x4C
SYSTEM = {
    0x01: 0,  # antenna
    0x02: 0,  # power step
    0x03: 9600,  # baud
    BYTE_TIMEOUT_MS: 500,
    SWR_ERROR: 8000,
    SWR_WARNING: 2500,
    WARNING_KELVIN: 333,
    0x1D: 0,  # port sequencer
    DELAYED_ACK: 0,
    ERROR_KELVIN: 353,
    IDS_PER_REPLY: 16,
    HANDSHAKE: 0,
}

# Interface settings (102A)
ESC_STOPS = 0x1F
KEEP_UP = 0x2D
HOST_HIGH, HOST_LOW, HOST_PORT = 0x2E, 0x2F, 0x30
FIFO_MODE = 0x36
FIFO_PURGE = 0x3A
INTERFACE = {
    0x01: 9600,  # baud
    0x14: 2101,  # TCP port
    ESC_STOPS: 1,
    KEEP_UP: 1,
    HOST_HIGH: 0,
    HOST_LOW: 0,
    HOST_PORT: 12101,
    FIFO_MODE: 0,
    FIFO_PURGE: 0,
}
FIFO_BY_REQUEST = 3  # A FIFO_MODE
PURGE_OLD = 1  # A FIFO_PURGE

# ISO 15693 settings (16.4)
AFI = 0x05
READ_SECURITY = 0x06
REVERT_BYTES = 0x09
DSFID_OUTPUT = 0x1B
ISO15693 = {AFI: 0, READ_SECURITY: 0, REVERT_BYTES: 0, DSFID_OUTPUT: 0}


class Settings(dict[int, int]):
    """The values in force. A reset brings back the `stored` ones."""

    def __init__(self, values: dict[int, int], *, lacking: tuple[int, ...] = ()) -> None:
        super().__init__(values)
        self.stored = dict(values)
        self._lacking = lacking

    def freeze(self) -> None:
        self.stored = dict(self)

    def recover(self) -> None:
        self.update(self.stored)

    def commands(self, request: str, edit: str, *, recent: bool = False) -> dict[str, Command]:
        return {
            request: Command(lambda key: f"{self[self._key(key)]:04X}", BYTE, recent=recent),
            edit: Command(self._edit, BYTE + WORD, recent=recent),
        }

    def _edit(self, key: str, value: str) -> str:
        self[self._key(key)] = int(value, 16)
        return ""

    def _key(self, text: str) -> int:
        key = int(text, 16)
        if key not in self or key in self._lacking:
            raise RefusedError(Error.INVALID_VALUE)
        return key
