"""Notification Mode (10.2): the reader dials us and sends its records; we commit, then acknowledge.

An acknowledgement clears whatever the reader sent last, and after 5 s without one the reader sends
again, with more records. So we acknowledge only a frame that is young and has nothing behind it.
Otherwise we let the reader repeat itself, and recognise the records that we have.
"""

import math
import time
from collections.abc import Sequence
from contextlib import suppress

from adapters.common.dialin import TICK_S, DialInAdapter
from adapters.common.tasks import finish, race
from adapters.feig.modes.notification import acknowledgement
from adapters.feig.modes.notification.acknowledgement import Acknowledgement, Verdict
from adapters.feig.modes.notification.committer import Committer, Notification
from adapters.feig.modes.notification.control import Control
from adapters.feig.modes.notification.stream import FrameStream
from adapters.feig.modes.warnings import SettingWarnings
from adapters.feig.operations.contents import Contents
from adapters.feig.protocol import codes, records, replies, status
from adapters.feig.protocol.frames import Frame
from adapters.feig.protocol.repeats import DecodedFrame, RecordDecoder
from adapters.feig.protocol.timer import ReaderTimer
from adapters.feig.settings import FeigSettings
from adapters.interface.adapter import Sink
from adapters.interface.errors import DecodeError, LinkClosedError, LinkError
from adapters.interface.reports import Alarm, Fault, Undecodable
from adapters.links.errors import LinkReplacedError
from adapters.links.link import Link
from adapters.links.listener import Caller
from adapters.links.pool import Links

# Well inside the reader's 5 s, to leave time for the way there and back.
ACKNOWLEDGE_WITHIN_S = 3.5
# How long an acknowledgement is given to reach the reader and show its effect.
SETTLE_S = 1
# Longer than from a notification to its repeat.
AWAY_S = 10
# How long a frame may have been on its way, with later ones behind it.
HELD_UP_S = 5
STOP_GRACE_S = 1

_UNDATED_DOOR = (
    "passages may be missed or wrong, since the gateway can neither date records that have "
    "waited nor check the valid time; add `port`"
)


class NotificationAdapter(DialInAdapter[FeigSettings]):
    def __init__(self, name: str, settings: FeigSettings, sink: Sink, links: Links) -> None:
        super().__init__(name, settings, sink, links)
        timer = ReaderTimer()
        self._warnings = SettingWarnings(name, settings, sink)
        self._contents = Contents(name, settings, sink)
        self._control = Control(self, timer, self._learn, self._learn_held, self._warnings)
        self._decoder = RecordDecoder(settings.dialect, timer)
        self._committer = Committer(self._decoder, sink)
        # What has arrived and is not yet with the sink.
        self._notifications: list[Notification] = []
        self._alarms: list[Alarm] = []
        self._undecodable: list[Undecodable] = []
        # Our last one, until the reader shows what became of it.
        self._acknowledged: Acknowledgement | None = None
        self._acknowledged_on: Link | None = None
        # The last notification, and whether it came on the present connection.
        self._last: Frame | None = None
        self._last_is_here = False
        # When the last one that is stored had arrived.
        self._stored_at = -math.inf

    @property
    def answers(self) -> bool:
        return self._control.queries is not None

    async def run(self) -> None:
        self.sink.timer_wraps(records.DAY_MS / 1000)
        self._await_repeat()  # Of what an adapter before this one has left unacknowledged.
        if self.settings.port:
            await race(super().run(), self._control.run())
        else:
            self.sink.selects(None, "add `port`" if self.settings.family else "")
            self.sink.problem("undated", _UNDATED_DOOR if self.settings.outside else None)
            await super().run()

    async def serve(self, link: Link, caller: Caller) -> None:
        stream, heard_at = FrameStream(link, self._count_damage), self.heard_at
        self._last_is_here = False
        if time.monotonic() - heard_at >= AWAY_S:
            self._control.reader_is_back()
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
                    if stream.more_coming:
                        self.catching_up_until = max(
                            self.catching_up_until, time.monotonic() + TICK_S
                        )
                    await self.tick(link)
        finally:
            in_order = isinstance(link.failure, LinkClosedError)
            if self._acknowledged:
                self._acknowledged.connection_ended(time.monotonic(), in_order=in_order)
            self._sort(stream.drain(), stream.arrived_at)
            self._control.release_commands()
            if self.heard_at > heard_at and link.failure and not in_order:
                self.sink.missed("not_listening")
            if isinstance(link.failure, LinkReplacedError):
                self._warnings.interrupted()

    async def tick(self, link: Link | None = None) -> None:
        await self._report()
        await self._committer.retry()
        if (acknowledged := self._acknowledged) and time.monotonic() >= acknowledged.repeat_over_at:
            self._conclude(time.monotonic())
            if not self.settings.port:
                await self._committer.save_doubt()
        if self.callers.two_readers:
            self._warnings.excuse()
        self._warnings.tick()
        await super().tick(link)

    async def hand_over(self, unserved: Sequence[Link]) -> None:
        for link in unserved:
            stream = FrameStream(link, self._count_damage)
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

    def _learn_held(self, records_held: int) -> None:
        self._warnings.holds(records_held)
        if records_held:
            self._await_repeat()
        elif self._last is None:
            self.catching_up_until = 0

    def _await_repeat(self) -> None:
        """Until then the reader's silence does not show that it has sent all it has read."""
        repeat_over_at = time.monotonic() + acknowledgement.REPEAT_S + SETTLE_S
        self.catching_up_until = max(self.catching_up_until, repeat_over_at)

    def _count_damage(self, fault: Fault, times: int) -> None:
        self.sink.count(fault, times)
        self.sink.missed("line_damaged")

    def _timer_needed(self) -> bool:
        """Ahead of the timer comes the word on the AFI filter, for which a gate must wait."""
        gate = self.settings.security_gate
        return any(gate or records.has_timer(each.frame.data) for each in self._notifications)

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
            self._conclude(arrived_at)
            if self._last and not self._last_is_here and self._decoder.went_back(self._last, frame):
                self.callers.sign()
            self._last, self._last_is_here = frame, True
            self._notifications.append(Notification(frame, arrived_at))
            self.catching_up_until = arrived_at + SETTLE_S
            if self._committer.acknowledged is not False:
                self.catching_up_until += acknowledgement.REPEAT_S
                self._control.hold_commands()
            self._warnings.notification(frame)
            if not (queries := self._control.queries):
                self.sink.problem("mode", None)  # Its parameters cannot tell that now.
            (queries.contents if queries else self._contents).of_batch(frame.data)
            if queries and records.has_inputs(frame.data):
                queries.inputs.told_by_records()
        elif frame.command == codes.DIAGNOSTIC:
            if self._acknowledged:
                self._acknowledged.keepalive(arrived_at)
            self.watch.keepalive()
            self._warnings.keepalive()
            self._alarms += replies.alarms(frame.data, known=self._control.kind == "lr1002")
        elif frame.command == codes.CLEAR_BUFFER:
            self._answered(frame)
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
        self._committer.interleaved = self.callers.suspect
        return await self._committer.save(notifications) if notifications else None

    async def _commit_and_acknowledge(self, stream: FrameStream, caller: Caller) -> None:
        last = self._notifications[-1]
        notified_at = last.arrived_at
        deadline = notified_at + ACKNOWLEDGE_WITHIN_S
        if (decoded := await self._commit()) is None:
            return
        self._vouch(last)
        if self._warnings.tests_waiting(decoded):
            return
        # A repeat may have crossed an acknowledgement on this connection, which then cleared it.
        crossed = decoded.repeats and self._acknowledged_on is stream.link
        settled_at = time.monotonic() + (SETTLE_S if crossed else 0)
        while not (self._notifications or caller.waiting) and (now := time.monotonic()) < deadline:
            if now >= settled_at and not stream.more_coming:
                stream.link.write(acknowledgement.FRAME)
                self._warnings.cleared(decoded)
                self._acknowledged = Acknowledgement(decoded, notified_at, now + SETTLE_S)
                self._acknowledged_on = stream.link
                self.catching_up_until = now + SETTLE_S
                return
            await self._receive(stream, (settled_at if now < settled_at else deadline) - now)

    def _vouch(self, stored: Notification) -> None:
        """For a busy reader, which leaves no pause to show that it holds nothing more.

        A frame without "more data" shows that, unless it is the first after a break: that one may
        be as old as the break.
        """
        before, self._stored_at = self._stored_at, stored.arrived_at
        if stored.frame.status == status.OK and stored.arrived_at - before < AWAY_S:
            self.sink.watched(before - HELD_UP_S)

    def _answered(self, frame: Frame) -> None:
        """An RF warning does not say that the clear took effect."""
        if self._acknowledged and frame.status in status.DONE - {status.RF_WARNING}:
            if not self._acknowledged.decoded.leftover:
                self.sink.forget_checkpoint()
            self._acknowledged = None

    def _conclude(self, at: float) -> None:
        verdict = self._acknowledged and self._acknowledged.verdict(at)
        self._acknowledged = None
        if verdict is Verdict.CLEARED:
            self.sink.forget_checkpoint()
        elif verdict is Verdict.PROBABLY_CLEARED:
            self._committer.doubt()
