"""Buffered mode, on the reader's FIFO (1078 to 107C): peek, commit, read off.

A reader tells of no loss. A restart shows in that our mark is gone from its id. An overflow shows
after the next read-off, in that the FIFO would be full if those bytes were still in it. Either sign
is left as it is until its `loss` is stored.
"""

import asyncio
import math
import time

from adapters.common.tasks import finish, until_beat_s
from adapters.interface.adapter import Adapter, Sink
from adapters.interface.reports import Loss, bound_age
from adapters.scemtec.modes import details
from adapters.scemtec.modes.fifo_format import FormatCheck
from adapters.scemtec.modes.obstacles import check_field
from adapters.scemtec.operations.console import Console
from adapters.scemtec.operations.fifo import Fifo, history
from adapters.scemtec.operations.mark import Mark
from adapters.scemtec.operations.queries import Queries
from adapters.scemtec.protocol import fifo
from adapters.scemtec.protocol.fifo import PEEK_BYTES, Position
from adapters.scemtec.session import Session
from adapters.scemtec.settings import ScemtecSettings

# How long to leave the records in the reader when they cannot be stored, or not be read off.
RETRY_PAUSE_S = 0.5
STOP_GRACE_S = 1
# A reader that is back within this time of our `reset` has lost no more than that announced.
RESET_S = 30
# Another program shows only when it takes what we have just peeked at, so its signs are rare.
SHARED_WITHIN_S = 600

_SHARED = (
    "another program also reads this reader's FIFO, so reads are lost to it; stop that program, "
    "or let the device server take one client only"
)


class BufferedAdapter(Adapter[ScemtecSettings]):
    async def run(self) -> None:
        settings = self.settings
        self.sink.keeps_copy(True)
        details.tell_unpolled(self.sink, settings)
        async with self.links.line(settings) as line:
            session = Session(line, settings.timeout_s, self.sink)
            queries = Queries(session, self.sink, settings)
            buffer = _Buffer(queries, self.sink, settings, self.name)
            await queries.introduce()
            async with Console(queries, settings, self.sink).attending() as console:
                while True:
                    more = await buffer.take_batch()
                    if await queries.check_health():
                        await check_field(queries, self.sink)
                    self.sink.online()
                    if buffer.idle_at:
                        self.sink.watched(buffer.idle_at)
                    if not more:
                        await console.rest(until_beat_s(settings.poll_ms / 1000))
                    await console.attend(commands=buffer.settled)


class _Buffer:
    def __init__(self, queries: Queries, sink: Sink, settings: ScemtecSettings, name: str) -> None:
        # When the last peek was asked for, if it found nothing in a FIFO that collects reads.
        self.idle_at: float | None = None
        self._queries = queries
        self._sink = sink
        self._form = form = settings.record_format
        self._fifo = Fifo(queries, sink, name)
        self._history = history(sink)
        self._format_check = FormatCheck(sink)
        self._settings_interval_s = settings.health_interval_s
        self._settings_due_at = 0.0
        self._position = position = Position.decode(sink.checkpoint)
        self._mark = Mark(queries, sink)
        self._longest_bytes = max(map(len, form.split(position.committed)[0]), default=0)
        # Read off, or maybe so, since we last judged whether the FIFO had run over.
        self._unjudged_bytes = len(position.committed) or PEEK_BYTES * bool(position.head)
        # What became of the last read-off: it was refused, or took other bytes than were peeked.
        self._refused = self._shifted = False

    @property
    def settled(self) -> bool:
        """Whether all that is committed is known to be read off. Only then may a command run."""
        return self._position == Position() and not self._unjudged_bytes

    async def take_batch(self) -> bool:
        """Returns whether there may be more at once."""
        self.idle_at = None
        if time.monotonic() >= self._settings_due_at or not self._queries.introduced:
            await self._check_settings()
        asked_at = time.monotonic()
        data = await self._fifo.peek(PEEK_BYTES)
        # After the peek, so that a mark vouches for what was peeked, and for an empty FIFO too.
        if await self._mark.gone():
            return await self._announce_restart()
        self._history.reset_at = -math.inf
        await self._mark.keep_up(busy=bool(data))
        records, rest = self._form.split(data)
        self._longest_bytes = max([self._longest_bytes, *map(len, records)])
        room_bytes = self._room_bytes(
            len(data) if len(data) < PEEK_BYTES else await self._fifo.used_bytes()
        )
        self._queries.session.health.alarm("fifo_full", room_bytes < 0)
        if not await self._announce_losses(data, room_bytes):
            await asyncio.sleep(RETRY_PAUSE_S)
            return False

        # A clean stop waits for the read-off, so that the next start has no repeats to judge.
        if self._refused and data.startswith(self._position.committed):
            # To commit them anew would publish the same records again each time.
            await finish(self._read_off(None), STOP_GRACE_S)
            return True
        self._refused = False
        # A read-off whose reply we never saw may have ended in the middle of a record.
        moved_on = room_bytes < 0 or not data.startswith(self._position.committed)
        cut = self._fifo.purges and moved_on
        batch = fifo.peeked(self._form, data, self._position, overflowed=cut)
        self._format_check.peeked(batch.reports, rest)
        if batch.position.committed:
            bound_age(batch.reports, self._history.empty_at)
            all_at = asked_at if len(data) < PEEK_BYTES and not rest else None
            await finish(self._commit_and_read_off(batch, all_at), STOP_GRACE_S)
            return True
        self._position = batch.position
        self._sink.problem("read_off", None)
        if not batch.position.head:
            self._sink.forget_checkpoint()
        if not rest and self._fifo.on_request:
            self.idle_at = self._history.empty_at = asked_at
        return False

    async def _check_settings(self) -> None:
        await self._queries.introduce()
        await self._fifo.check_settings()
        self._settings_due_at = time.monotonic() + self._settings_interval_s

    def _room_bytes(self, used_bytes: int | None) -> float:
        """What would be free after another record like the longest so far."""
        if not self._fifo.size_bytes or used_bytes is None:
            return math.inf
        self._sink.measure("buffer_fill_ratio", used_bytes / self._fifo.size_bytes)
        return self._fifo.size_bytes - used_bytes - self._longest_bytes - len(self._form.end)

    async def _announce_restart(self) -> bool:
        """Returns False if the journal has no room for it."""
        # A restart brings back the stored settings, and on a serial line maybe another reader.
        self._queries.introduced = False
        await self._check_settings()
        await self._mark.hold()
        # What was committed is gone, so the same bytes are a new read.
        position = Position(head=self._position.head if self._shifted else b"")
        if (now := time.monotonic()) > self._history.reset_at + RESET_S:
            loss = Loss("reader_restarted", None, self._history.empty_at, now)
            if not await self._sink.store([loss], checkpoint=position.encode()):
                await asyncio.sleep(RETRY_PAUSE_S)
                return False
        self._position, self._unjudged_bytes = position, 0
        self._refused = self._shifted = False
        await self._mark.replace()
        self._history.reset_at = -math.inf
        return True

    async def _announce_losses(self, data: bytes, room_bytes: float) -> bool:
        """Returns False if the journal has no room for them."""
        past, now, committed = self._history, time.monotonic(), self._position.committed
        # What a read-off has refused, or left, must still be at the front.
        moved = (self._shifted or self._refused) and not (committed and data.startswith(committed))
        near_full = room_bytes < 2 * self._unjudged_bytes + len(committed)
        purged = moved and self._fifo.purges and near_full
        losses = []
        if shared := moved and not purged:
            # It may have taken any read since its last sign.
            since = past.empty_at
            if since and now - past.shared_at[1] < SHARED_WITHIN_S:
                since = min(since, past.shared_at[1])
            losses.append(Loss("buffer_shared", None, since, now))
        # A FIFO that is full goes on dropping until the read-off, so its loss has no end before.
        if purged or (self._unjudged_bytes and room_bytes < self._unjudged_bytes):
            losses.append(Loss("reader_overflow", None, past.empty_at, now))
        if losses and not await self._sink.store(losses):
            return False
        if shared:
            past.shared_at = past.shared_at[1], now
        lasts = now - past.shared_at[0] < SHARED_WITHIN_S
        self._sink.problem("other_client", _SHARED if lasts else None, unready=True)
        self._unjudged_bytes, self._shifted = 0, False
        return True

    async def _commit_and_read_off(self, batch: fifo.Batch, all_at: float | None) -> None:
        if not await self._sink.store(batch.reports, checkpoint=batch.position.encode()):
            await asyncio.sleep(RETRY_PAUSE_S)
            return
        self._position = batch.position
        self._format_check.stored(batch.reports)
        # After a restart during the commit, a read-off would take new records.
        if not await self._mark.gone():
            await self._read_off(all_at)

    async def _read_off(self, all_at: float | None) -> None:
        """`all_at` is when the committed records were all that the FIFO held, if they were."""
        size = len(self._position.committed)
        reply = await self._fifo.read_off(size)
        self._refused = bool(reply and reply.error)
        if self._refused:
            await asyncio.sleep(RETRY_PAUSE_S)
            return
        self._unjudged_bytes = size
        if not reply:
            return
        await self._keep_surplus(self._fifo.content(reply.data))
        # Otherwise the checkpoint stays, and tells an adapter after us what is still to be judged.
        if not self._shifted and self._room_bytes(await self._fifo.used_bytes()) >= size:
            self._unjudged_bytes = 0
            self._history.empty_at = all_at or self._history.empty_at
            self._sink.forget_checkpoint()

    async def _keep_surplus(self, data: bytes) -> None:
        """A read-off that took other bytes than were peeked has our only copy of them."""
        self._shifted = data != self._position.committed
        rest = fifo.read_off(self._form, data, self._position)
        self._position = rest.position
        checkpoint = rest.position.encode() or None
        if self._shifted and not await self._sink.store(rest.reports, checkpoint=checkpoint):
            await self._sink.deliver(rest.reports)
