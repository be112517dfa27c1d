"""Gets notifications into the sink, as far as the reader's own keeping of them allows.

With acknowledgement on, the reader repeats what we could not store. With it off, such records are
lost, and must be counted. Where we cannot ask which it is, the reader's next frame tells.
"""

from dataclasses import dataclass, replace
from itertools import pairwise

from adapters.feig.protocol.frames import Frame
from adapters.feig.protocol.repeats import DecodedFrame, RecordDecoder
from adapters.interface.adapter import Sink
from adapters.interface.reports import Report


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

    async def save(self, notifications: list[Notification]) -> DecodedFrame | None:
        """Commit them together. Returns the last one if that may now be acknowledged."""
        notifications = self._behind_unsaved(notifications)
        if self.acknowledged is False:
            await self._deliver(notifications, b"")
            return None
        if (decoded := self._merged(notifications)) is None:
            return None
        if await self._sink.store(
            decoded.reports, checkpoint=decoded.checkpoint, received_at=notifications[-1].arrived_at
        ):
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

    def _behind_unsaved(self, notifications: list[Notification]) -> list[Notification]:
        unsaved, self._unsaved = self._unsaved, None
        self._seen_repeating = bool(
            unsaved and notifications and self._repeats(unsaved, notifications[0])
        )
        return [unsaved, *notifications] if unsaved and not self._seen_repeating else notifications

    def _repeats(self, old: Notification, new: Notification) -> bool:
        return self._take(new, self._take(old, b"").checkpoint).repeats

    def _merged(self, notifications: list[Notification]) -> DecodedFrame | None:
        """The last one that is not empty, with the reports of all."""
        reports: list[Report] = []
        last = None
        for notification in notifications:
            decoded = self._take(notification, last.checkpoint if last else self._sink.checkpoint)
            if not decoded.empty:
                reports += decoded.reports
                last = decoded
        return last and replace(last, reports=reports)

    async def _deliver(self, notifications: list[Notification], checkpoint: bytes) -> None:
        reports = [each for one in notifications for each in self._take(one, checkpoint).reports]
        if reports:
            await self._sink.deliver(reports, received_at=notifications[-1].arrived_at)

    def _take(self, notification: Notification, checkpoint: bytes) -> DecodedFrame:
        return self._decoder.decode(notification.frame, checkpoint, notification.arrived_at)
