"""Notification Mode (10.2): the reader dials us and sends its records; we commit, then acknowledge.

An acknowledgement clears whatever the reader sent last, and after 5 s without one the reader sends
again, with more records. So we acknowledge only a frame that is young and has nothing behind it.
Otherwise we let the reader repeat itself, and recognise the records that we have.

That we have sent an acknowledgement does not show that it arrived. Only the reader shows that: by
answering it, by sending on before a repeat is due, or by hanging up with no repeat.
"""

import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

from adapters.common.dialin import TICK_S, DialInAdapter
from adapters.common.tasks import finish, race
from adapters.feig.modes.notification.committer import Committer, Notification
from adapters.feig.modes.notification.control import Control
from adapters.feig.modes.notification.stream import FrameStream
from adapters.feig.modes.warnings import SettingWarnings
from adapters.feig.protocol import codes, records, replies, status
from adapters.feig.protocol.frames import BROADCAST, Frame
from adapters.feig.protocol.repeats import DecodedFrame, RecordDecoder
from adapters.feig.protocol.timer import ReaderTimer
from adapters.feig.settings import FeigSettings
from adapters.interface.adapter import Sink
from adapters.interface.errors import DecodeError, LinkClosedError, LinkError
from adapters.interface.reports import Alarm, Undecodable
from adapters.links.link import Link
from adapters.links.listener import Caller
from adapters.links.pool import Links

ACKNOWLEDGEMENT = Frame(BROADCAST, codes.CLEAR_BUFFER).encode()
# Well inside the reader's 5 s, to leave time for the way there and back.
ACKNOWLEDGE_WITHIN_S = 3.5
# How long an acknowledgement is given to reach the reader and show its effect.
SETTLE_S = 1
STOP_GRACE_S = 1
REPEAT_S = 5


@dataclass(frozen=True, slots=True)
class _Acknowledged:
    decoded: DecodedFrame
    # What comes before this may have crossed the acknowledgement.
    settled_at: float
    # What comes after this may be a repeat, or have been held up together with one.
    repeat_due_at: float


class NotificationAdapter(DialInAdapter[FeigSettings]):
    def __init__(self, name: str, settings: FeigSettings, sink: Sink, links: Links) -> None:
        super().__init__(name, settings, sink, links)
        timer = ReaderTimer()
        self._warnings = SettingWarnings(name, settings, sink)
        self._control = Control(self, timer, self._learn, self._warnings)
        self._committer = Committer(RecordDecoder(settings.dialect, timer), sink)
        # What has arrived and is not yet with the sink.
        self._notifications: list[Notification] = []
        self._alarms: list[Alarm] = []
        self._undecodable: list[Undecodable] = []
        # What we acknowledged on this connection, until the reader shows that it has heard.
        self._acknowledged: _Acknowledged | None = None

    @property
    def answers(self) -> bool:
        return self._control.queries is not None

    async def run(self) -> None:
        if self.settings.port:
            await race(super().run(), self._control.run())
        else:
            await super().run()

    async def serve(self, link: Link, caller: Caller) -> None:
        stream = FrameStream(link, self.sink.count)
        self._control.reader_called()
        try:
            with suppress(LinkError):
                while True:
                    if not self._notifications:
                        await self._receive(stream, TICK_S)
                    if self.settings.port and self._timer_needed():
                        await self._control.update_timer()
                    if self._notifications:
                        # A clean stop waits for this, so that the next start has no repeats.
                        await finish(self._commit_and_acknowledge(stream, caller), STOP_GRACE_S)
                    if not self._notifications:
                        self._control.release_commands()
                    await self.tick(link)
            if isinstance(link.failure, LinkClosedError) and self._settled(time.monotonic()):
                self._acknowledgement_heard()
        finally:
            self._acknowledged = None
            self._sort(stream.drain(), stream.arrived_at)
            self._control.release_commands()

    async def tick(self, link: Link | None = None) -> None:
        await self._report()
        await self._committer.retry()
        self._warnings.tick()
        await super().tick(link)

    async def hand_over(self, unserved: Sequence[Link]) -> None:
        for link in unserved:
            stream = FrameStream(link, self.sink.count)
            self._sort(stream.drain(), stream.arrived_at)
        # A commit that the stop has cut short goes on, and moves the checkpoint when it ends.
        await self.sink.store([])
        await self._commit()
        await self._committer.give_up()
        await self._report()

    def _learn(self, channel: replies.Channel | None) -> None:
        if channel is None:
            # A reader that waits for acknowledgements by now would repeat itself for ever.
            self._committer.acknowledged = self._committer.acknowledged or None
            return
        self._committer.acknowledged = channel.acknowledge
        self.watch.expect(channel.keepalive_s)
        self._warnings.channel(channel)

    def _timer_needed(self) -> bool:
        return any(records.has_timer(each.frame.data) for each in self._notifications)

    async def _receive(self, stream: FrameStream, timeout_s: float) -> None:
        self._sort(await stream.read(timeout_s), stream.arrived_at)

    def _sort(self, frames: list[Frame], arrived_at: float) -> None:
        for frame in frames:
            self.heard()
            try:
                self._sort_one(frame, arrived_at)
            except DecodeError as error:
                self._undecodable.append(Undecodable(frame.encode(), str(error)))

    def _sort_one(self, frame: Frame, arrived_at: float) -> None:
        if frame.command == codes.READ_BUFFER:
            if not (frame.data or frame.status in status.BUFFER_READ):
                raise DecodeError(f"no records: {status.describe(frame.status)}")
            self._reader_went_on(arrived_at)
            self._acknowledged = None
            self._notifications.append(Notification(frame, arrived_at))
            self.catching_up_until = arrived_at + SETTLE_S
            if self._committer.acknowledged is not False:
                self.catching_up_until += REPEAT_S
                self._control.hold_commands()
            self._warnings.notification(frame)
            if self._control.queries and records.has_inputs(frame.data):
                self._control.queries.inputs.told_by_records()
        elif frame.command == codes.DIAGNOSTIC:
            if self._settled(arrived_at):
                self._reader_went_on(arrived_at)
            self.watch.keepalive()
            self._warnings.keepalive()
            self._alarms += replies.alarms(frame.data)
        elif frame.command == codes.CLEAR_BUFFER:
            if frame.status in status.DONE:
                self._acknowledgement_heard()
        else:
            raise DecodeError(f"[0x{frame.command:02X}] is neither a notification nor a keepalive")

    async def _report(self) -> None:
        if self._undecodable:
            undecodable, self._undecodable = self._undecodable, []
            await self.sink.deliver(undecodable)
        if self._alarms:
            alarms, self._alarms = self._alarms, []
            await self.sink.store(alarms)

    async def _commit(self) -> DecodedFrame | None:
        notifications, self._notifications = self._notifications, []
        return await self._committer.save(notifications) if notifications else None

    async def _commit_and_acknowledge(self, stream: FrameStream, caller: Caller) -> None:
        deadline = self._notifications[-1].arrived_at + ACKNOWLEDGE_WITHIN_S
        if (decoded := await self._commit()) is None:
            return
        # A repeat may have crossed our last acknowledgement, which has then cleared it already.
        settled_at = time.monotonic() + (SETTLE_S if decoded.repeats else 0)
        while not (self._notifications or caller.waiting) and (now := time.monotonic()) < deadline:
            if now >= settled_at and not stream.more_coming:
                stream.link.write(ACKNOWLEDGEMENT)
                self._warnings.acknowledged()
                self._acknowledged = _Acknowledged(decoded, now + SETTLE_S, deadline + SETTLE_S)
                self.catching_up_until = now + SETTLE_S
                return
            await self._receive(stream, (settled_at if now < settled_at else deadline) - now)

    def _settled(self, at: float) -> bool:
        return self._acknowledged is not None and at >= self._acknowledged.settled_at

    def _reader_went_on(self, at: float) -> None:
        if self._acknowledged and at < self._acknowledged.repeat_due_at:
            self._acknowledgement_heard()

    def _acknowledgement_heard(self) -> None:
        """A checkpoint with timers matches no new read, so it stays until the next one."""
        if self._acknowledged:
            decoded, self._acknowledged = self._acknowledged.decoded, None
            if not decoded.has_timer and not decoded.leftover:
                self.sink.forget_checkpoint()
