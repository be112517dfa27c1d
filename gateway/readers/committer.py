"""Commits what one reader reports, in order, and accounts for what the journal refuses.

One entry at a time is with the journal, so that each is drafted on the state that the last one
left. What could not be stored is counted on disk, and announced ahead of the next event. If the
disk does not even take the count, the broker is told at once.
"""

import asyncio
import math
import time
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

from adapters.interface.reports import Read, Report
from gateway.deadline import Deadline
from gateway.journal import Entry, Journal
from gateway.journal.rescue import STATE_IN_DOUBT
from gateway.readers import decisions, device, leftovers, loss_count, outages, restarts
from gateway.readers.batch import Batch
from gateway.readers.processor import ReadProcessor, Watched
from gateway.settings import ReaderConfig

# How soon to try again to announce a loss, and how often the broker is told of one directly.
CATCH_UP_S = 1

_CHECKPOINT = "checkpoint"


@dataclass(slots=True)
class _Call:
    reports: Sequence[Report | Watched]
    received_at: float
    done: asyncio.Future[bool]
    # Whether the reader still holds the reports.
    held: bool
    followed_until: float
    checkpoint: bytes | None = None


class Committer:
    """Each entry takes along what is due from `outages`, `restarts` and `device_id`."""

    def __init__(
        self,
        gateway: str,
        name: str,
        settings: ReaderConfig,
        journal: Journal,
        tell_loss: loss_count.TellLoss,
    ) -> None:
        self._gateway = gateway
        self._name = name
        self._journal = journal
        self._state = journal.state(name)
        self.processor = ReadProcessor(settings, self._state)
        self.outages = outages.Outages(self._state, settings.mode)
        self.restarts = restarts.Restarts(self._state.get(restarts.STATE_KEY))
        self.device_id = self._state.get(device.STATE_KEY, b"").decode(errors="replace")
        self.checkpoint = self._state.get(_CHECKPOINT, b"")
        # When this run stored the checkpoint.
        self.checkpoint_at = -math.inf
        self._lost = loss_count.LossCount(gateway, name, self._state)
        self._tell_loss = tell_loss
        self._tell_at = 0.0
        self._closing = False
        self._started_at = time.monotonic()
        self._calls: deque[_Call] = deque()
        self._called = asyncio.Event()
        self._catch_up = Deadline(self.store_what_is_due)

    def enqueue(
        self,
        reports: Sequence[Report | Watched],
        received_at: float | None,
        *,
        held: bool,
        checkpoint: bytes | None = None,
    ) -> asyncio.Future[bool]:
        done = asyncio.get_running_loop().create_future()
        at, followed_until = received_at or time.monotonic(), self.outages.followed_until
        self._calls.append(_Call(reports, at, done, held, followed_until, checkpoint))
        self._called.set()
        return done

    def watch(self, watched: Watched) -> None:
        """While a commit is slow, the latest word replaces one that still waits."""
        last = self._calls[-1].reports if self._calls else ()
        if last and isinstance(last[0], Watched) and last[0].until is not None:
            self._calls.pop()
        self.enqueue([watched], None, held=False)

    def flush(self) -> asyncio.Future[bool]:
        return self.enqueue([], None, held=True)

    def store_what_is_due(self) -> None:
        self.outages.end_gap()
        self.flush()

    def catch_up(self, within_s: float = CATCH_UP_S) -> None:
        self._catch_up.within(within_s)

    def forget_checkpoint(self) -> None:
        """This needs no sync of its own: a checkpoint that outlives a crash only marks repeats."""
        if self.checkpoint:
            self.checkpoint = b""
            self._journal.forget(self._name, _CHECKPOINT)

    async def close(self) -> None:
        self.outages.end_gap()
        await self.flush()
        self._closing = True
        self.processor.presence.save_all()
        await self.flush()
        self._lost.tell(self._tell_loss)
        self._lost.hand_over(self._state)

    async def run(self) -> None:
        self.catch_up()
        try:
            while True:
                await self._called.wait()
                self._called.clear()
                while self._calls:
                    calls = self._next_calls()
                    stored = await self._commit(calls)
                    for call in calls:
                        if not call.done.cancelled():
                            call.done.set_result(stored)
        finally:
            self._catch_up.clear()

    def _next_calls(self) -> list[_Call]:
        """Calls that nobody will repeat can share an entry."""
        calls = [self._calls.popleft()]
        while not calls[0].held and self._calls and not self._calls[0].held:
            calls.append(self._calls.popleft())
        return calls

    async def _commit(self, calls: list[_Call]) -> bool:
        """One journal entry: losses that are due, then the reports, and their checkpoint."""
        batch = Batch(self._gateway, self._name, self._state, self.processor, self._journal.stream)
        self._lost.add_to(batch)
        self.restarts.add_to(batch)
        self.outages.add_loss(batch)
        batch.remember(device.STATE_KEY, self.device_id.encode() or None)
        self._mark_repeats(batch, calls[0])
        self._add_reports(batch, calls)
        self._add_checkpoint(batch, calls[0])
        self.outages.add_note(batch, calls[-1].followed_until, closing=self._closing)
        stored = batch.empty or await self._journal.submit(batch.entry)
        reports = (report for call in calls for report in call.reports)
        decisions.committed(self._name, batch, reports, stored=stored, held=calls[0].held)
        if stored:
            self._after_commit(batch, calls[0])
            return True
        await self._after_refusal(batch, calls)
        return False

    def _mark_repeats(self, batch: Batch, call: _Call) -> None:
        """A rescue leaves no sound checkpoint, so the first reads may be the last over again."""
        if STATE_IN_DOUBT not in self._state:
            return
        for read in call.reports:
            if isinstance(read, Read):
                batch.remember(STATE_IN_DOUBT, None)
                if call.checkpoint and (read.read_at or 0) < self._started_at:
                    read.possible_repeat = True

    def _add_reports(self, batch: Batch, calls: list[_Call]) -> None:
        leftovers.end_due(batch, self._state, self.processor)
        for call in calls:
            uncertain = (
                self.outages.uncertain_times(call.reports, call.received_at) if call.held else None
            )
            batch.add(call.reports, call.received_at, held=call.held, uncertain=uncertain)
        batch.changes |= self.processor.changes()
        leftovers.note_origin(batch, self._state, self.processor)

    def _add_checkpoint(self, batch: Batch, call: _Call) -> None:
        """And drop the count of losses, which the batch announces. An idle poll writes neither."""
        if batch.drafts or call.checkpoint is not None or not call.reports:
            checkpoint = self.checkpoint if call.checkpoint is None else call.checkpoint
            batch.remember(_CHECKPOINT, checkpoint or None)
            batch.remember(loss_count.STATE_KEY, None)

    def _after_commit(self, batch: Batch, call: _Call) -> None:
        self.processor.settle(stored=True)
        batch.count()
        self._lost.announced()
        self.restarts.announced()
        self.outages.stored()
        if call.checkpoint is not None:
            self.checkpoint, self.checkpoint_at = call.checkpoint, call.received_at

    async def _after_refusal(self, batch: Batch, calls: list[_Call]) -> None:
        """What the reader keeps no copy of is lost. The count goes to disk, or to the broker."""
        self.processor.settle(stored=False)
        self.outages.fall_behind()
        self.catch_up()
        if batch.perishable and not calls[0].held:
            self._lost.count(batch.perishable, calls[0].received_at, calls[-1].received_at)
        if (note := self._lost.note) and note != self._state.get(loss_count.STATE_KEY):
            if await self._journal.submit(Entry(self._name, state={loss_count.STATE_KEY: note})):
                self._lost.noted()
            elif time.monotonic() >= self._tell_at and self._lost.tell(self._tell_loss):
                self._tell_at = time.monotonic() + CATCH_UP_S
