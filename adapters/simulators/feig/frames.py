"""The reader's side of FEIG's framing (4.2): requests in, replies out."""

from binascii import crc_hqx
from dataclasses import dataclass
from enum import IntEnum

from adapters.simulators.tags import TagError

STX = 0x02
BROADCAST = 0xFF
MAX_REQUEST_BYTES = 2048
# The manual gives no figure for the pause after which half a frame is forgotten.
FRAME_GAP_S = 0.5

_MIRRORED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


class Status(IntEnum):
    """Annex E."""

    OK = 0x00
    NO_TAG = 0x01
    WRITE_ERROR = 0x03
    ADDRESS_ERROR = 0x04
    WRONG_TAG_TYPE = 0x05
    AUTHENT_ERROR = 0x08
    GENERAL_ERROR = 0x0E
    PARAMETER_RANGE = 0x11
    LOGIN_REQUEST = 0x13
    LOGIN_ERROR = 0x14
    READ_PROTECT = 0x15
    WRITE_PROTECT = 0x16
    UNKNOWN_COMMAND = 0x80
    LENGTH_ERROR = 0x81
    NOT_AVAILABLE = 0x82
    RF_ERROR = 0x83
    NO_VALID_DATA = 0x92
    OVERFLOW = 0x93
    MORE_DATA = 0x94
    TAG_ERROR = 0x95
    ISO14443_ERROR = 0x96


class RefusedError(Exception):
    """Ends a command with a status other than OK."""

    def __init__(self, status: int) -> None:
        super().__init__(f"status 0x{status:02X}")
        self.status = status


@dataclass(frozen=True, slots=True)
class Request:
    address: int
    command: int
    data: bytes = b""
    advanced: bool = True


@dataclass(frozen=True, slots=True)
class Reply:
    status: int = Status.OK
    data: bytes = b""
    earlier: tuple["Reply", ...] = ()  # Replies to the same request that are sent first.
    pause_s: float = 0.0  # Before the next of them.


def refusal(error: RefusedError | TagError) -> Reply:
    """The reader passes on a tag's error code (Annex F), and takes its silence for no tag."""
    if isinstance(error, RefusedError):
        return Reply(error.status)
    if error.code is None:
        return Reply(Status.NO_TAG)
    return Reply(Status.TAG_ERROR, bytes((error.code,)))


def checksum(data: bytes | bytearray) -> bytes:
    """FEIG's CRC is the mirror image of the one in `binascii`, and is sent low byte first."""
    return crc_hqx(data.translate(_MIRRORED), 0xFFFF).to_bytes(2).translate(_MIRRORED)


def encode(address: int, command: int, reply: Reply, *, advanced: bool = True) -> bytes:
    """A reply that is too long for a standard frame goes in an advanced one."""
    body = bytes((address, command, reply.status)) + reply.data
    if advanced or len(body) + 3 > 0xFF:
        frame = bytes((STX,)) + (len(body) + 5).to_bytes(2) + body
    else:
        frame = bytes((len(body) + 3,)) + body
    return frame + checksum(frame)


class RequestParser:
    """Finds requests in a stream. What fails its checksum is skipped without a reply."""

    def __init__(self, *, standard_frames: bool) -> None:
        self._standard_frames = standard_frames
        self._pending = bytearray()
        self._heard_at = 0.0

    @property
    def between_requests(self) -> bool:
        return not self._pending

    def feed(self, data: bytes, now: float) -> list[Request]:
        if now - self._heard_at > FRAME_GAP_S:
            self._pending.clear()
        self._heard_at = now
        pending = self._pending
        pending += data
        requests = []
        while len(pending) >= 5:
            advanced = pending[0] == STX
            header, length = (3, int.from_bytes(pending[1:3])) if advanced else (1, pending[0])
            if (advanced or self._standard_frames) and header + 4 <= length <= MAX_REQUEST_BYTES:
                if len(pending) < length:
                    break
                if checksum(pending[: length - 2]) == pending[length - 2 : length]:
                    body = bytes(pending[header : length - 2])
                    requests.append(Request(body[0], body[1], body[2:], advanced))
                    del pending[:length]
                    continue
            del pending[0]
        return requests
