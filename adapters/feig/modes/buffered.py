"""Buffered Read Mode (10.1): take the oldest records, drop repeats, commit, clear."""

import time
from enum import Enum, auto

from adapters.common.tasks import finish, until_beat_s
from adapters.feig.modes.other_client import OtherClient
from adapters.feig.modes.warnings import SettingWarnings
from adapters.feig.operations.console import connected
from adapters.feig.protocol import codes, records, status
from adapters.feig.protocol.frames import Frame
from adapters.feig.protocol.repeats import DecodedFrame, RecordDecoder
from adapters.feig.settings import FeigSettings
from adapters.interface.adapter import Adapter
from adapters.interface.errors import NoReplyError, RefusedError
from adapters.interface.reports import bound_age

RECORDS_PER_REQUEST = 255
MAX_UNANSWERED = 5
# How long to leave the records in the reader when the journal has no room for them.
NO_ROOM_PAUSE_S = 0.5
STOP_GRACE_S = 1


class _Outcome(Enum):
    """Of one pass through the steps."""

    EMPTY = auto()
    NO_ROOM = auto()
    CLEARED = auto()
    CLEAR_UNANSWERED = auto()


def _shows_empty(reply: Frame) -> bool:
    """A lasting warning takes the place of 0x92, and comes with a count of zero (10.4)."""
    none_counted = len(reply.data) in (3, 4) and reply.data.endswith(bytes(2))
    return reply.status == status.NO_DATA or (none_counted and reply.status != status.OVERFLOW)


class BufferedAdapter(Adapter[FeigSettings]):
    # When the buffer was last seen empty, which bounds the age of records without a timer.
    _empty_at: float | None = None
    # The checkpoint of the last clear, until the next read has shown that it took effect.
    _just_cleared = b""

    async def run(self) -> None:
        self._warnings = SettingWarnings(self.name, self.settings, self.sink)
        self.sink.keeps_copy(True)
        self.sink.timer_wraps(records.DAY_MS / 1000)
        async with connected(self) as self._console:
            self._other_client = OtherClient(self._console)
            self._decoder = RecordDecoder(self.settings.dialect, self._console.timer)
            with self.sink.mailbox.attended():
                try:
                    await self._poll()
                finally:
                    self._other_client.hand_over()

    async def _poll(self) -> None:
        console, queries = self._console, self._console.queries
        pauses_s = {_Outcome.EMPTY: self.settings.poll_ms / 1000, _Outcome.NO_ROOM: NO_ROOM_PAUSE_S}
        await console.keep_reading()
        console.on_change = self._warnings.read_parameters
        await self._warnings.read_parameters(queries)
        while True:
            await queries.check_health(buffer=True)
            outcome = await self._transfer()
            self.sink.online()
            await self._other_client.report()
            await queries.check_inputs()
            if outcome is _Outcome.CLEAR_UNANSWERED:
                continue  # The next read shows whether it took effect, and no command comes first.
            if not await console.attend() and outcome in pauses_s:
                await console.rest(until_beat_s(pauses_s[outcome]))

    async def _transfer(self) -> _Outcome:
        reply = await self._take()
        received_at = time.monotonic()
        decoded = self._drop_repeats(reply, received_at)
        if decoded.empty:
            if _shows_empty(reply):
                self.sink.forget_checkpoint()
            self._warnings.cleared(decoded)
            self.sink.watched(received_at)
            return _Outcome.EMPTY
        # A clean stop waits for the clear, so that the next start has no repeats to judge.
        return await finish(self._commit_and_clear(decoded, received_at), STOP_GRACE_S)

    async def _commit_and_clear(self, decoded: DecodedFrame, received_at: float) -> _Outcome:
        if not await self._commit(decoded, received_at):
            return _Outcome.NO_ROOM
        return await self._clear(decoded)

    async def _take(self) -> Frame:
        """The oldest records, which the reader keeps until they are cleared."""
        asked_at = time.monotonic()
        reply = await self._ask_for_records()
        if not (reply.data or reply.status in status.BUFFER_READ):
            if reply.status in (status.NOT_AVAILABLE, status.UNKNOWN_COMMAND):
                raise RefusedError(self._console.queries.wrong_mode())
            raise RefusedError(f"cannot read the buffer: {status.describe(reply.status)}")
        if _shows_empty(reply):
            self._empty_at = asked_at
        if records.has_inputs(reply.data):
            self._console.queries.inputs.told_by_records()
        self._warnings.batch(reply)
        self._console.queries.contents.of_batch(reply.data)
        return reply

    async def _ask_for_records(self) -> Frame:
        console, count = self._console, RECORDS_PER_REQUEST.to_bytes(2)
        for _ in range(MAX_UNANSWERED):
            await console.queries.update_timer(console.timer)
            if reply := await console.session.request(codes.READ_BUFFER, count):
                return reply
            console.timer.forget()
        raise NoReplyError("the reader does not answer requests for its buffer; check the cable")

    def _drop_repeats(self, reply: Frame, received_at: float) -> DecodedFrame:
        """The checkpoint lists the records that are committed, and not known to be cleared."""
        checkpoint, self._just_cleared = self.sink.checkpoint or self._just_cleared, b""
        decoded = self._decoder.decode(reply, checkpoint, received_at)
        if decoded.dropped:
            self.sink.dropped_repeats(decoded.dropped)
        bound_age(decoded.reports, self._empty_at)
        return decoded

    async def _commit(self, decoded: DecodedFrame, received_at: float) -> bool:
        return await self.sink.store(
            decoded.reports, checkpoint=decoded.checkpoint, received_at=received_at
        )

    async def _clear(self, decoded: DecodedFrame) -> _Outcome:
        """It is never repeated. The checkpoint stays unless the reply shows that it took effect."""
        await self._other_client.before_clear(decoded.count)
        reply = await self._console.session.request(codes.CLEAR_BUFFER)
        if reply is None:
            return _Outcome.CLEAR_UNANSWERED
        if reply.status not in status.DONE and reply.status != status.NO_DATA:
            raise RefusedError(f"cannot clear the buffer: {status.describe(reply.status)}")
        if reply.status == status.RF_WARNING:
            pass  # Any command can get this (5.4), so only the next read shows what it did.
        elif decoded.leftover:
            await self.sink.store([], checkpoint=decoded.leftover)
        elif decoded.has_records:
            self.sink.forget_checkpoint()
            self._just_cleared = decoded.checkpoint if decoded.has_timer else b""
        self._warnings.cleared(decoded)
        await self._other_client.after_clear()
        return _Outcome.CLEARED
