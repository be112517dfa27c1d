"""Buffered mode, on the reader's FIFO (1078 to 107C): peek, commit, read off."""

import asyncio
import math
import time

from adapters.common.tasks import finish, until_beat_s
from adapters.interface.adapter import Adapter, Sink
from adapters.interface.errors import DecodeError, RefusedError
from adapters.interface.reports import Loss, Report, bound_age
from adapters.scemtec.operations.console import Console
from adapters.scemtec.operations.queries import Queries
from adapters.scemtec.protocol import codes, fifo, replies
from adapters.scemtec.protocol.fifo import PEEK_BYTES, Position
from adapters.scemtec.protocol.text import RecordFormat
from adapters.scemtec.session import Session
from adapters.scemtec.settings import ScemtecSettings

# How long to leave the records in the reader when they cannot be stored, or not be read off.
RETRY_PAUSE_S = 0.5
STOP_GRACE_S = 1
# A FIFO of this size that is within one read-off of full has most likely been full.
LARGE_BYTES = 8 * PEEK_BYTES
# The value of interface setting 36 with which the FIFO waits to be asked.
ON_REQUEST = 3
# The values of interface setting 3A with which a full FIFO keeps what it holds.
BLOCKS_WHEN_FULL, DISCARDS_NEW = 0, 2
DROPS = "its FIFO drops reads when it is full; `rfid-gateway reader setup` makes it keep them"


class BufferedAdapter(Adapter[ScemtecSettings]):
    async def run(self) -> None:
        settings = self.settings
        async with self.links.line(settings) as line:
            session = Session(line, settings.timeout_s, self.sink)
            queries = Queries(session, self.sink, settings.health_interval_s)
            buffer = _Buffer(queries, self.sink, settings.record_format)
            await queries.introduce()
            await buffer.introduce()
            async with Console(queries, settings, self.sink).attending() as console:
                while True:
                    more = await buffer.take_batch()
                    await queries.check_health()
                    self.sink.online()
                    if not more:
                        self.sink.watched(time.monotonic())
                        await console.rest(until_beat_s(settings.poll_ms / 1000))
                    await console.attend(commands=buffer.settled)


class _Buffer:
    def __init__(self, queries: Queries, sink: Sink, form: RecordFormat) -> None:
        self._queries = queries
        self._sink = sink
        self._form = form
        self._position = Position.decode(sink.checkpoint)
        self._size_bytes: int | None = None
        self._drops_when_full = self._purges = True
        self._loss_told = False
        # Read off since the FIFO was last known to have room. It may have run over just before.
        self._unseen_bytes = len(self._position.committed)
        self._empty_at: float | None = None
        # The manual does not say whether the FIFO's bytes travel as they are or as hex digits.
        self._as_hex: bool | None = None

    @property
    def settled(self) -> bool:
        """Whether all that is committed is known to be read off. Only then may a command run."""
        return self._position == Position()

    async def introduce(self) -> None:
        mode = await self._queries.number(*codes.FIFO_MODE)
        advice = f"its FIFO is in mode {mode}; set interface setting 36 to {ON_REQUEST} (STX/ETX)"
        self._sink.problem("fifo_mode", None if mode in (None, ON_REQUEST) else advice)
        self._size_bytes = await self._queries.number(codes.FIFO_SIZE)
        if (self._size_bytes or 0) >= LARGE_BYTES:
            self._unseen_bytes = PEEK_BYTES  # By the adapter before this one.
        policy = await self._queries.number(*codes.FIFO_OVERFLOW_POLICY)
        self._drops_when_full = policy != BLOCKS_WHEN_FULL
        self._purges = policy not in (BLOCKS_WHEN_FULL, DISCARDS_NEW)
        self._sink.problem("fifo_overflow", DROPS if policy else None)

    async def take_batch(self) -> bool:
        """Returns whether there may be more at once."""
        asked_at = time.monotonic()
        data = await self._peek()
        if not data:
            self._empty_at = asked_at
        room_bytes = await self._room_bytes(data)
        full, was_full = room_bytes < 0, bool(data) and room_bytes < self._unseen_bytes
        if room_bytes < math.inf and not (was_full and self._drops_when_full):
            self._unseen_bytes = 0
        self._queries.session.health.alarm("fifo_full", full)
        self._loss_told &= was_full
        # A read-off whose reply we never saw may have ended in the middle of a record.
        purged = self._purges and (full or not data.startswith(self._position.committed))
        batch = fifo.peeked(self._form, data, self._position, overflowed=purged)
        if not batch.position.committed:
            self._position = batch.position
            if not batch.position.head:
                self._sink.forget_checkpoint()
            return False
        bound_age(batch.reports, self._empty_at)
        # A clean stop waits for the read-off, so that the next start has no repeats to judge.
        overflowed = was_full and self._drops_when_full
        await finish(self._commit_and_read_off(batch, overflowed), STOP_GRACE_S)
        return True

    async def _peek(self) -> bytes:
        data = await self._peek_characters(PEEK_BYTES)
        if data and self._as_hex is None:
            if not (one_byte := await self._peek_characters(1)):
                return b""
            self._as_hex = len(one_byte) == 2
        return self._bytes(data)

    async def _peek_characters(self, size: int) -> str:
        reply = await self._queries.insist(codes.FIFO_PEEK, f"{size:04X}")
        if reply.error in codes.UNSUPPORTED:
            raise RefusedError('the reader has no FIFO; use mode = "host" or "scan"')
        if reply.error:
            raise RefusedError(f"cannot look into the FIFO: {codes.describe(reply.error)}")
        return reply.data

    def _bytes(self, data: str) -> bytes:
        if not self._as_hex:
            return data.encode("latin-1")
        if len(data) % 2:
            raise DecodeError("the FIFO's content has an odd number of hex digits")
        return bytes.fromhex(replies.hex_digits(data))

    async def _room_bytes(self, data: bytes) -> float:
        """What would be free after another record like the last one in `data`."""
        if not self._size_bytes:
            return math.inf
        used = len(data) if len(data) < PEEK_BYTES else await self._queries.number(codes.FIFO_USED)
        if used is None:
            return math.inf
        self._sink.measure("buffer_fill_ratio", used / self._size_bytes)
        records, _ = self._form.split(data)
        return self._size_bytes - used - (len(records[-1]) + len(self._form.end) if records else 0)

    async def _commit_and_read_off(self, batch: fifo.Batch, overflowed: bool) -> None:
        loss: list[Report] = [Loss("reader_overflow")] * (overflowed and not self._loss_told)
        if not await self._sink.store([*loss, *batch.reports], checkpoint=batch.position.encode()):
            await asyncio.sleep(RETRY_PAUSE_S)
            return
        self._position, self._loss_told = batch.position, overflowed
        if overflowed:
            self._unseen_bytes = 0
        self._unseen_bytes += len(batch.position.committed)
        if (data := await self._read_off(len(batch.position.committed))) is None:
            return
        rest = fifo.read_off(self._form, data, batch.position)
        self._position = rest.position
        if not rest.reports and rest.position == Position():
            self._sink.forget_checkpoint()
        elif not await self._sink.store(rest.reports, checkpoint=rest.position.encode()):
            await self._sink.deliver(rest.reports)

    async def _read_off(self, size: int) -> bytes | None:
        """Unanswered, it is never repeated: the next peek shows whether it took effect."""
        while reply := await self._queries.session.request(codes.FIFO_READ, f"{size:04X}"):
            if not reply.error:
                self._sink.problem("read_off", None)
                return self._bytes(reply.data)
            # Nothing was taken. To start anew would publish the same records again each time.
            self._sink.problem("read_off", f"cannot empty the FIFO: {codes.describe(reply.error)}")
            await asyncio.sleep(RETRY_PAUSE_S)
        return None
