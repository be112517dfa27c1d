"""Buffered Read Mode (10.1): read, commit, clear."""

import time

from adapters.errors import NoReplyError, RefusedError
from adapters.feig import codes, records, status
from adapters.feig.commands.console import Console
from adapters.feig.frames import Frame
from adapters.feig.intake import Intake, Receiver
from adapters.feig.promises import Promises
from adapters.feig.queries import Queries
from adapters.feig.session import Session
from adapters.feig.settings import FeigSettings
from adapters.feig.timer import ReaderTimer
from adapters.interface import Adapter
from adapters.reports import bound_age
from adapters.tasks import finish, until_beat_s

RECORDS_PER_REQUEST = 255
MAX_UNANSWERED = 5
# How long to leave the records in the reader when the journal has no room for them.
NO_ROOM_PAUSE_S = 0.5
STOP_GRACE_S = 1
_BARE_EMPTY = bytes([status.NO_DATA])


def _shows_empty(reply: Frame) -> bool:
    """A lasting warning takes the place of 0x92, and comes with a count of zero (10.4)."""
    none_counted = len(reply.data) in (3, 4) and reply.data.endswith(bytes(2))
    return reply.status == status.NO_DATA or (none_counted and reply.status != status.OVERFLOW)


class BufferedAdapter(Adapter[FeigSettings]):
    _empty_at: float | None = None

    async def run(self) -> None:
        async with self.links.line(self.settings) as line:
            queries = Queries(self.name, Session(line, self.settings, self.sink.count), self.sink)
            await queries.introduce()
            with self.sink.mailbox.attended():
                await self._poll(Console(queries, self.sink))

    async def _poll(self, console: Console) -> None:
        queries, timer = console.queries, console.timer
        receiver = Receiver(self.settings.dialect, timer)
        promises = Promises(self.name, self.settings, self.sink)
        await console.keep_reading()
        await promises.read_parameters(queries)
        while True:
            await queries.check_health(buffer=True)
            asked_at = time.monotonic()
            reply = await self._read(queries, timer)
            if _shows_empty(reply):
                self._empty_at = asked_at
            promises.batch(reply)
            pause_s = await self._take(queries.session, receiver, reply)
            self.sink.online()
            if records.has_inputs(reply.data):
                queries.inputs.told_by_records()
            await queries.check_inputs()
            if pause_s is not None and not await console.attend() and pause_s:
                await console.rest(until_beat_s(pause_s))

    async def _read(self, queries: Queries, timer: ReaderTimer) -> Frame:
        for _ in range(MAX_UNANSWERED):
            await queries.update_timer(timer)
            reply = await queries.session.request(
                codes.READ_BUFFER, RECORDS_PER_REQUEST.to_bytes(2)
            )
            if reply is None:
                timer.forget()
            elif reply.data or reply.status in status.BUFFER_READ:
                return reply
            elif reply.status in (status.NOT_AVAILABLE, status.UNKNOWN_COMMAND):
                raise RefusedError(queries.wrong_mode())
            else:
                raise RefusedError(f"cannot read the buffer: {status.describe(reply.status)}")
        raise NoReplyError("the reader does not answer requests for its buffer; check the cable")

    async def _take(self, session: Session, receiver: Receiver, reply: Frame) -> float | None:
        """Deal with one reply, and say how long at most to pause before the next request.

        None means that the clear is in doubt, so that a read has to come before any command.
        """
        received_at = time.monotonic()
        bare = reply.payload == _BARE_EMPTY
        if bare or (intake := receiver.take(reply, self.sink.checkpoint, received_at)).empty:
            if bare or _shows_empty(reply):
                self.sink.forget_checkpoint()
            self.sink.watched(received_at)
            return self.settings.poll_ms / 1000
        bound_age(intake.reports, self._empty_at)
        # A clean stop waits for the clear, so that the next start has no repeats to judge.
        return await finish(self._commit_and_clear(session, intake, received_at), STOP_GRACE_S)

    async def _commit_and_clear(
        self, session: Session, intake: Intake, received_at: float
    ) -> float | None:
        if not await self.sink.store(
            intake.reports, checkpoint=intake.checkpoint, received_at=received_at
        ):
            return NO_ROOM_PAUSE_S
        # An unanswered clear is not repeated: the next read shows whether it took effect.
        reply = await session.request(codes.CLEAR_BUFFER)
        if reply is None:
            return None
        if reply.status not in status.DONE and reply.status != status.NO_DATA:
            raise RefusedError(f"cannot clear the buffer: {status.describe(reply.status)}")
        if reply.status == status.RF_WARNING:
            return 0  # Any command can get this (5.4), so the next read shows what it did.
        if intake.leftover:
            await self.sink.store([], checkpoint=intake.leftover)
        elif intake.has_records:
            self.sink.forget_checkpoint()
        return 0
