"""The requests to the FIFO (1078 to 107C), and what its settings mean for the reads."""

import math
from dataclasses import dataclass
from weakref import WeakKeyDictionary

from adapters.interface.adapter import Sink
from adapters.interface.commands.mailbox import Mailbox
from adapters.interface.errors import DecodeError, RefusedError
from adapters.scemtec.operations.queries import Queries
from adapters.scemtec.protocol import codes, replies
from adapters.scemtec.protocol.frames import Frame

# The value of interface setting 36 with which the FIFO waits to be asked.
ON_REQUEST = 3
# The values of interface setting 3A with which a full FIFO keeps what it holds.
BLOCKS_WHEN_FULL, DISCARDS_NEW = 0, 2
_RESET = "if that lasts, switch the reader off and on"


@dataclass
class History:
    """What outlasts a connection."""

    # All that the reader read before this time is committed, or announced as lost.
    empty_at: float | None = None
    # When our own command reset the reader, having announced all that it held.
    reset_at: float = -math.inf
    # The last two times that another program was seen to take from the FIFO.
    shared_at: tuple[float, float] = (-math.inf, -math.inf)


_HISTORIES: WeakKeyDictionary[Mailbox, History] = WeakKeyDictionary()


def history(sink: Sink) -> History:
    return _HISTORIES.setdefault(sink.mailbox, History())


class Fifo:
    def __init__(self, queries: Queries, sink: Sink, name: str) -> None:
        self.size_bytes: int | None = None
        self.on_request = self.purges = True
        self._queries = queries
        self._sink = sink
        self._setup = f"run `rfid-gateway reader setup {name}`"
        # The manual does not say whether the FIFO's bytes travel as they are or as hex digits.
        self._as_hex: bool | None = None

    async def check_settings(self) -> None:
        mode = await self._queries.number(*codes.FIFO_MODE)
        self.on_request = mode in (None, ON_REQUEST)
        wrong = f"its FIFO is in mode {mode}, and keeps no reads for us; {self._setup}"
        self._sink.problem("fifo_mode", None if self.on_request else wrong, unready=True)

        policy = await self._queries.number(*codes.FIFO_OVERFLOW_POLICY)
        self.purges = policy not in (BLOCKS_WHEN_FULL, DISCARDS_NEW)
        drops = f"its FIFO drops reads when it is full; to make it wait, {self._setup}"
        self._sink.problem("fifo_overflow", drops if policy else None)

        self.size_bytes = await self._queries.number(codes.FIFO_SIZE)
        blind = self.on_request and not (self.size_bytes and await self.used_bytes() is not None)
        unseen = "it does not tell how full its FIFO is, so an overflow may go unannounced"
        self._sink.problem("fifo_size", unseen if blind else None)

    async def used_bytes(self) -> int | None:
        return await self._queries.number(codes.FIFO_USED)

    async def peek(self, size: int) -> bytes:
        data = await self._peek_characters(size)
        if data and self._as_hex is None:
            if not (one_byte := await self._peek_characters(1)):
                return b""
            self._as_hex = len(one_byte) == 2
        return self.content(data)

    async def read_off(self, size: int) -> Frame | None:
        """Unanswered, it is never repeated: the next peek shows whether it took effect."""
        reply = await self._queries.session.request(codes.FIFO_READ, f"{size:04X}")
        if reply:
            text = reply.error and f"cannot empty the FIFO: {codes.describe(reply.error)}; {_RESET}"
            self._sink.problem("read_off", text, unready=True)
        return reply

    def content(self, data: str) -> bytes:
        if not self._as_hex:
            return data.encode("latin-1")
        if len(data) % 2:
            raise DecodeError("the FIFO's content has an odd number of hex digits")
        return bytes.fromhex(replies.hex_digits(data))

    async def _peek_characters(self, size: int) -> str:
        reply = await self._queries.insist(codes.FIFO_PEEK, f"{size:04X}")
        if reply.error in codes.UNSUPPORTED:
            raise RefusedError('the reader has no FIFO; use mode = "host" or "scan"')
        if reply.error:
            raise RefusedError(f"cannot look into the FIFO: {codes.describe(reply.error)}")
        return reply.data
