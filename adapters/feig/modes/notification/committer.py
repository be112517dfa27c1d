"""Gets notifications into the sink, as far as the reader's own keeping of them allows.

With acknowledgement on, the reader repeats what we could not store. With it off, such records are
lost, and must be counted. Where we cannot ask which it is, the reader's next frame tells.
"""

from collections import deque
from dataclasses import dataclass, replace
from itertools import pairwise

from adapters.feig.protocol.frames import Frame
from adapters.feig.protocol.repeats import DecodedFrame, RecordDecoder, doubted, fitting
from adapters.interface.adapter import Sink
from adapters.interface.reports import Report

# Where two readers call under one name, a repeat may belong to any of so many checkpoints, and to
# any that is this young: the other reader may send hundreds in the 5 s until a repeat.
EARLIER_CHECKPOINTS = 32
EARLIER_S = 15


@dataclass(frozen=True, slots=True)
class Notification:
    frame: Frame
    arrived_at: float


class Committer:
    def __init__(self, decoder: RecordDecoder, sink: Sink) -> None:
        # Whether the reader waits for acknowledgements; None unless its parameters have told.
        self.acknowledged: bool | None = None
        self._decoder = decoder
        self._sink = sink
        # The last notification, if the journal had no room for it and the reader may have no copy.
        self._unsaved: Notification | None = None
        self._seen_repeating = False
        # Whether another reader's notifications may come between one and its repeat.
        self.interleaved = False
        self._earlier: deque[tuple[float, bytes]] = deque()
        self._doubted = b""

    def doubt(self) -> None:
        """Say that the reader has probably cleared the records of the checkpoint."""
        self._doubted = self._sink.checkpoint

    async def save_doubt(self) -> None:
        if self._doubted and self._doubted == self._sink.checkpoint:
            checkpoint, self._doubted = doubted(self._doubted), b""
            await self._sink.store([], checkpoint=checkpoint)

    async def save(self, notifications: list[Notification]) -> DecodedFrame | None:
        """Commit them together. Returns the last one if that may now be acknowledged."""
        notifications = self._behind_unsaved(notifications)
        if self.acknowledged is False:
            await self._deliver(notifications, b"")
            return None
        checkpoints = [*(each for _, each in self._earlier), self._checkpoint]
        if (decoded := self._merged(notifications, checkpoints)) is None:
            return None
        if await self._sink.store(
            decoded.reports, checkpoint=decoded.checkpoint, received_at=notifications[-1].arrived_at
        ):
            self._keep(checkpoints[len(self._earlier) : -1], notifications[-1].arrived_at)
            self._doubted = b""
            return decoded
        if not self.acknowledged:
            self._unsaved = notifications[-1]
            gone = [old for old, new in pairwise(notifications) if not self._repeats(old, new)]
            await self._deliver(gone, self._sink.checkpoint)
        return None

    async def retry(self) -> None:
        """Try again what had no room, unless the reader is going to send it again itself."""
        if self._unsaved and not self._seen_repeating:
            await self.save([])

    async def give_up(self) -> None:
        """On stopping: what still has no room, and may have no copy, counts as lost."""
        if self._unsaved and not self._seen_repeating:
            await self._deliver(self._behind_unsaved([]), self._sink.checkpoint)

    def _keep(self, checkpoints: list[bytes], now: float) -> None:
        earlier = self._earlier
        earlier.extend((now, each) for each in checkpoints)
        while len(earlier) > EARLIER_CHECKPOINTS and now - earlier[0][0] > EARLIER_S:
            earlier.popleft()
        if not self.interleaved:
            earlier.clear()

    def _behind_unsaved(self, notifications: list[Notification]) -> list[Notification]:
        unsaved, self._unsaved = self._unsaved, None
        self._seen_repeating = bool(
            unsaved and notifications and self._repeats(unsaved, notifications[0])
        )
        return [unsaved, *notifications] if unsaved and not self._seen_repeating else notifications

    def _repeats(self, old: Notification, new: Notification) -> bool:
        return self._take(new, self._take(old, b"").checkpoint).repeats

    @property
    def _checkpoint(self) -> bytes:
        checkpoint = self._sink.checkpoint
        return doubted(checkpoint) if checkpoint == self._doubted else checkpoint

    def _merged(
        self, notifications: list[Notification], checkpoints: list[bytes]
    ) -> DecodedFrame | None:
        """The last one that is not empty, with the reports of all. Each adds its checkpoint."""
        reports: list[Report] = []
        last = None
        for notification in notifications:
            candidates = checkpoints if self.interleaved else checkpoints[-1:]
            decoded = self._take(notification, fitting(notification.frame, candidates))
            if decoded.dropped:
                self._sink.dropped_repeats(decoded.dropped)
            if not decoded.empty:
                reports += decoded.reports
                checkpoints.append(decoded.checkpoint)
                last = decoded
        return last and replace(last, reports=reports)

    async def _deliver(self, notifications: list[Notification], checkpoint: bytes) -> None:
        reports = [each for one in notifications for each in self._take(one, checkpoint).reports]
        if reports:
            await self._sink.deliver(reports, received_at=notifications[-1].arrived_at)

    def _take(self, notification: Notification, checkpoint: bytes) -> DecodedFrame:
        return self._decoder.decode(notification.frame, checkpoint, notification.arrived_at)
