"""Reports on their way into one journal entry. Nothing outside changes until that is stored."""

import math
import time
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import groupby
from operator import attrgetter
from typing import cast

import structlog

from adapters.interface.reports import (
    Alarm,
    Antenna,
    Input,
    Loss,
    PeopleTotals,
    Read,
    Report,
    Undecodable,
)
from gateway import events, metrics, patrons, side_jobs
from gateway.journal import Entry
from gateway.readers import device
from gateway.readers.processor import ReadProcessor, Watched

log = structlog.get_logger()

# The totals of a people counter, up to which its visitors are stored.
PEOPLE_KEY = "people"
_ON = b"1"


class Batch:
    def __init__(
        self,
        gateway: str,
        reader: str,
        state: Mapping[str, bytes],
        processor: ReadProcessor,
        stream: str = "",
    ) -> None:
        self.drafts: list[events.Draft] = []
        self.changes: dict[str, bytes | None] = {}
        # Events that cannot be had again if this batch is refused. Levels are reported anew.
        self.perishable = 0
        self._gateway = gateway
        self._reader = reader
        self._state = state
        self._processor = processor
        self.filtered: list[str] = []
        self._antennas: list[Antenna] = []
        self._losses: list[Loss] = []
        self._stream = stream
        self._visitors: list[tuple[int, int, int]] = []
        self._why_uncounted = ""

    @property
    def entry(self) -> Entry:
        return Entry(self._reader, self.drafts, self.changes)

    @property
    def empty(self) -> bool:
        return not (self.drafts or self.changes)

    def writer(self, received_at: float) -> events.Writer:
        return events.Writer(self._gateway, self._reader, received_at, self.drafts)

    def add(
        self,
        reports: Sequence[Report | Watched],
        received_at: float,
        *,
        held: bool,
        uncertain: events.Span | None = None,
    ) -> None:
        writer = self.writer(received_at)
        writer.uncertain = uncertain
        for kind, run in groupby(reports, type):
            if issubclass(kind, Read):
                self._add_reads(writer, cast(list[Read], list(run)), held=held)
            else:
                for report in run:
                    self._add_other(writer, report)

    def announce(self, loss: Loss) -> None:
        """One that its owner keeps until it is stored, and that therefore cannot perish."""
        self.writer(time.monotonic()).loss(loss)
        self._losses.append(loss)

    def remember(self, key: str, value: bytes | None) -> bool:
        """Returns whether the value is a new one."""
        if self._recall(key) == value:
            return False
        self.changes[key] = value
        return True

    @side_jobs.contained("counting for the metrics")
    def count(self) -> None:
        """Call this once the entry is stored."""
        types = Counter(map(attrgetter("type"), self.drafts))
        for type_, count in types.items():
            metrics.EVENTS.labels(self._reader, type_).inc(count)
        for port, count in Counter(map(attrgetter("port"), self._antennas)).items():
            metrics.count_antenna(self._reader, port, count)
        for reason, count in Counter(self.filtered).items():
            metrics.FILTERED.labels(self._reader, reason).inc(count)
        for loss in self._losses:
            metrics.LOST.labels(self._reader, loss.cause).inc(loss.count or 1)
        for visitors in self._visitors:
            metrics.count_visitors(self._reader, *visitors)
        if self._why_uncounted:
            log.warning(f"visitors may be uncounted: {self._why_uncounted}", reader=self._reader)
        if "read" in types or self.filtered:
            metrics.note_read(self._reader)

    def _recall(self, key: str) -> bytes | None:
        return self.changes.get(key, self._state.get(key))

    def _add_reads(self, writer: events.Writer, reads: list[Read], *, held: bool) -> None:
        for outcome in self._processor.reads(writer, reads, held=held):
            if isinstance(outcome, str):
                self.filtered.append(outcome)
            else:
                self._antennas += outcome.antennas
                self.perishable += 1

    def _add_other(self, writer: events.Writer, report: Report | Watched) -> None:
        if isinstance(report, Watched):
            self._processor.watch(writer, report)
        elif isinstance(report, Input | Alarm):
            self._level(writer, report)
        elif isinstance(report, Loss):
            writer.loss(report)
            self._losses.append(report)
            self.perishable += 1
        elif isinstance(report, PeopleTotals):
            self._add_visitors(report, writer.received_at)
        elif isinstance(report, Undecodable):
            # Nothing can tell that bytes which make no sense hold no part of a patron's card.
            withheld = bool(report.raw) and patrons.hides_bytes(self._processor.settings)
            raw = "" if withheld else report.raw.hex().upper()
            writer.add(events.Undecodable, raw=raw, reason=report.reason, withheld=withheld)
            self.perishable += 1

    def _add_visitors(self, totals: PeopleTotals, at: float) -> None:
        """They cannot perish: the next totals include them."""
        from gateway.readers import visitors

        device_id = (self._recall(device.STATE_KEY) or b"").decode(errors="replace")
        outcome = visitors.judge(
            self._recall(PEOPLE_KEY), totals, at, device_id=device_id, stream=self._stream
        )
        if outcome.note is None:
            return
        self.remember(PEOPLE_KEY, outcome.note)
        if outcome.loss:
            self.announce(outcome.loss)
            self._why_uncounted = outcome.why
        writer = self.writer(at)
        writer.uncertain = (-math.inf, math.inf) if outcome.late else None
        for aisle, came, left in outcome.aisles(self._processor.settings):
            writer.add(events.Visitors, at, aisle=aisle, in_=came, out=left)
            self._visitors.append((aisle, came, left))

    def _level(self, writer: events.Writer, level: Input | Alarm) -> None:
        """What has never been reported counts as not active."""
        kind, at = (
            (events.Input, level.read_at) if isinstance(level, Input) else (events.Alarm, None)
        )
        if self.remember(f"{kind.__name__.lower()}/{level.name}", _ON if level.active else None):
            writer.add(kind, at, name=level.name, active=level.active)
