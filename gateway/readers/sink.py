"""The sink of one reader: commits what its adapter reports, in order, and accounts for the rest.

One entry at a time is with the journal, so that each is drafted on the state that the last one
left. What could not be stored is counted on disk, and announced ahead of the next event. If the
disk does not even take the count, the broker is told at once.
"""

import asyncio
import math
import time
from collections import deque
from collections.abc import Awaitable, Sequence
from dataclasses import dataclass

from adapters.interface.commands.mailbox import Mailbox
from adapters.interface.pin import pin_of
from adapters.interface.reports import (
    Alarm,
    Detail,
    Fault,
    Gap,
    Identity,
    Measurement,
    Moment,
    Read,
    Report,
)
from adapters.registry import BUILT_IN
from gateway import metrics
from gateway.deadline import Deadline
from gateway.journal import Entry, Journal
from gateway.journal.rescue import STATE_IN_DOUBT
from gateway.readers import device, leftovers, loss_count, needs, outages, restarts
from gateway.readers.batch import Batch
from gateway.readers.processor import OnSighting, ReadProcessor, Watched
from gateway.readers.status import ReaderState
from gateway.settings import ReaderConfig

# How soon to try again to announce a loss, and how often the broker is told of one directly.
CATCH_UP_S = 1

# While one of these is active, the reader has switched its field off. A plug-in may mean
# something else by these names.
_FIELD_OFF_ALARMS = frozenset({"temperature", "rf_power", "dc_short_circuit"})

_CHECKPOINT = "checkpoint"
_DEBTS = "debts"


@dataclass(slots=True)
class _Call:
    reports: Sequence[Report | Watched]
    received_at: float
    done: asyncio.Future[bool]
    # Whether the reader still holds the reports.
    held: bool
    followed_until: float
    checkpoint: bytes | None = None


class JournalSink:
    def __init__(
        self,
        gateway: str,
        name: str,
        settings: ReaderConfig,
        journal: Journal,
        reader_state: ReaderState,
        tell_loss: loss_count.TellLoss = loss_count.tell_nobody,
    ) -> None:
        self.mailbox = Mailbox()
        self._gateway = gateway
        self._name = name
        self._journal = journal
        self._reader_state = reader_state
        self._state = journal.state(name)
        self._processor = ReadProcessor(settings, self._state)
        self._checkpoint = self._state.get(_CHECKPOINT, b"")
        self._lost = loss_count.LossCount(gateway, name, self._state)
        self._tell_loss = tell_loss
        self._tell_at = 0.0
        self._restarts = restarts.Restarts(self._state.get(restarts.STATE_KEY))
        # When this run stored the checkpoint.
        self._checkpoint_at = -math.inf
        self._outages = outages.Outages(self._state, settings.mode)
        self._closing = False
        self._device_id = self._state.get(device.STATE_KEY, b"").decode(errors="replace")
        self._first_device_id = self._device_id
        self._remedies: dict[Detail, str | None] = {}
        self._started_at = time.monotonic()
        self._calls: deque[_Call] = deque()
        self._called = asyncio.Event()
        self._catch_up = Deadline(self._store_what_is_due)

    @property
    def checkpoint(self) -> bytes:
        return self._checkpoint

    @property
    def debts(self) -> bytes:
        return self._state.get(_DEBTS, b"")

    async def owe(self, debts: bytes) -> None:
        if debts != self.debts:
            await self._journal.submit(Entry(self._name, state={_DEBTS: debts or None}))

    def store(
        self,
        reports: Sequence[Report],
        *,
        checkpoint: bytes | None = None,
        received_at: Moment | None = None,
    ) -> Awaitable[bool]:
        return self._enqueue(reports, received_at, held=True, checkpoint=checkpoint)

    def deliver(
        self, reports: Sequence[Report], *, received_at: Moment | None = None
    ) -> Awaitable[bool]:
        self._outages.end_gap()
        self._outages.heard((received_at or time.monotonic()) - outages.HELD_UP_S)
        return self._enqueue(reports, received_at, held=False)

    def forget_checkpoint(self) -> None:
        """This needs no sync of its own: a checkpoint that outlives a crash only marks repeats."""
        if self._checkpoint:
            self._checkpoint = b""
            self._journal.forget(self._name, _CHECKPOINT)

    def watched(self, until: Moment, resting: Sequence[Read] = ()) -> None:
        self._outages.watched(until)
        if self._outages.due:
            self._catch_up.within(CATCH_UP_S)
        if not self._processor.settings.presence or not (resting or self._processor.presence):
            return
        # While a commit is slow, the latest word replaces one that still waits.
        last = self._calls[-1].reports if self._calls else ()
        if last and isinstance(last[0], Watched) and last[0].until is not None:
            self._calls.pop()
        self._enqueue([Watched(until, resting)], None, held=False)

    def keeps_copy(self, keeps: bool) -> None:
        if keeps != self._outages.keeps_copy:
            self._outages.set_keeps_copy(keeps)
            self._catch_up.within(0)

    def missed(self, cause: Gap) -> None:
        """It is announced with the next reads, or after a pause that a flood of them shares."""
        self._outages.miss(cause)
        self._catch_up.within(CATCH_UP_S)

    def timer_wraps(self, after_s: float) -> None:
        self._outages.timer_wraps_s = after_s

    def lacks(self, detail: Detail, remedy: str | None) -> None:
        self._remedies[detail] = remedy
        self._show_needs()

    def repeats_after(self, valid_time_s: float) -> None:
        self._processor.valid_time_s = valid_time_s
        self.configure(self._processor.settings)

    def timer_started(self, at: Moment | None) -> None:
        if self._restarts.see(at, time.monotonic(), self._outages.followed_until):
            # What a restarted reader sends is new, even if its timer gives the same bytes again.
            if self._restarts.loss and at is not None and self._checkpoint_at < at:
                self.forget_checkpoint()
            self.store([])

    def configure(self, settings: ReaderConfig) -> None:
        self.problem("presence", self._processor.configure(settings))
        self._show_needs()

    def tell_sightings(self, on_sighting: OnSighting | None) -> None:
        self._processor.on_sighting = on_sighting

    def online(self) -> None:
        if not self._reader_state.online:
            self._outages.online()
            self._store_what_is_due()
        self._reader_state.set_online()

    def offline(self, why: str) -> None:
        self._outages.offline()
        self._enqueue([Watched(None)], None, held=False)
        self._reader_state.set_offline(why)

    def identified(self, identity: Identity) -> None:
        self._reader_state.set_identity(identity)
        if identity.device_id and identity.device_id != self._device_id:
            self._first_device_id = first = self._first_device_id or identity.device_id
            if not pin_of(self._processor.settings):
                self.problem("device", device.changed(first, identity.device_id))
            self._device_id = identity.device_id
            self.store([])

    def problem(self, key: str, text: str | None, *, unready: bool = False) -> None:
        self._reader_state.set_problem(key, text, unready=unready)

    def count(self, fault: Fault, times: int = 1) -> None:
        metrics.FAULTS.labels(self._name, fault).inc(times)

    def measure(self, name: Measurement, value: float) -> None:
        metrics.measure(self._name, name, value)

    async def flush(self) -> None:
        """Wait until all that was reported so far is stored or refused."""
        await self.store([])

    async def close(self) -> None:
        self._outages.end_gap()
        await self.flush()
        self._closing = True
        self._processor.presence.save_all()
        await self.flush()
        self._lost.tell(self._tell_loss)
        self._lost.hand_over(self._state)

    async def run(self) -> None:
        self._catch_up.within(CATCH_UP_S)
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

    def _store_what_is_due(self) -> None:
        self._outages.end_gap()
        self.store([])

    def _enqueue(
        self,
        reports: Sequence[Report | Watched],
        received_at: float | None,
        *,
        held: bool,
        checkpoint: bytes | None = None,
    ) -> asyncio.Future[bool]:
        done = asyncio.get_running_loop().create_future()
        at, followed_until = received_at or time.monotonic(), self._outages.followed_until
        self._calls.append(_Call(reports, at, done, held, followed_until, checkpoint))
        self._called.set()
        return done

    def _next_calls(self) -> list[_Call]:
        """Calls that nobody will repeat can share an entry."""
        calls = [self._calls.popleft()]
        while not calls[0].held and self._calls and not self._calls[0].held:
            calls.append(self._calls.popleft())
        return calls

    async def _commit(self, calls: list[_Call]) -> bool:
        """One journal entry: losses that are due, then the reports, and their checkpoint."""
        batch = Batch(self._gateway, self._name, self._state, self._processor)
        self._lost.add_to(batch)
        self._restarts.add_to(batch)
        self._outages.add_loss(batch)
        batch.remember(device.STATE_KEY, self._device_id.encode() or None)
        self._mark_repeats(batch, calls[0])
        self._add_reports(batch, calls)
        self._add_checkpoint(batch, calls[0])
        self._outages.add_note(batch, calls[-1].followed_until, closing=self._closing)
        if batch.empty or await self._journal.submit(batch.entry):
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
        leftovers.end_due(batch, self._state, self._processor)
        for call in calls:
            uncertain = (
                self._outages.uncertain_times(call.reports, call.received_at) if call.held else None
            )
            batch.add(call.reports, call.received_at, held=call.held, uncertain=uncertain)
            self._show_alarms(call.reports)
        batch.changes |= self._processor.changes()
        leftovers.note_origin(batch, self._state, self._processor)

    def _add_checkpoint(self, batch: Batch, call: _Call) -> None:
        """And drop the count of losses, which the batch announces. An idle poll writes neither."""
        if batch.drafts or call.checkpoint is not None or not call.reports:
            checkpoint = self._checkpoint if call.checkpoint is None else call.checkpoint
            batch.remember(_CHECKPOINT, checkpoint or None)
            batch.remember(loss_count.STATE_KEY, None)

    def _after_commit(self, batch: Batch, call: _Call) -> None:
        self._processor.settle(stored=True)
        batch.count()
        self._lost.announced()
        self._restarts.announced()
        self._outages.stored()
        if call.checkpoint is not None:
            self._checkpoint, self._checkpoint_at = call.checkpoint, call.received_at

    async def _after_refusal(self, batch: Batch, calls: list[_Call]) -> None:
        """What the reader keeps no copy of is lost. The count goes to disk, or to the broker."""
        self._processor.settle(stored=False)
        self._outages.fall_behind()
        self._catch_up.within(CATCH_UP_S)
        if batch.perishable and not calls[0].held:
            self._lost.count(batch.perishable, calls[0].received_at, calls[-1].received_at)
        if (note := self._lost.note) and note != self._state.get(loss_count.STATE_KEY):
            if await self._journal.submit(Entry(self._name, state={loss_count.STATE_KEY: note})):
                self._lost.noted()
            elif time.monotonic() >= self._tell_at and self._lost.tell(self._tell_loss):
                self._tell_at = time.monotonic() + CATCH_UP_S

    def _show_needs(self) -> None:
        for detail, remedy in self._remedies.items():
            self.problem(f"lacks/{detail}", needs.unmet(self._processor.settings, detail, remedy))

    def _show_alarms(self, reports: Sequence[Report | Watched]) -> None:
        for alarm in reports:
            if isinstance(alarm, Alarm):
                metrics.READER_ALARM.labels(self._name, alarm.name).set(alarm.active)
                text = alarm.advice or f"alarm: {alarm.name}"
                self.problem(
                    f"alarm/{alarm.name}",
                    text if alarm.active else None,
                    unready=alarm.name in _FIELD_OFF_ALARMS
                    and self._processor.settings.model in BUILT_IN,
                )
