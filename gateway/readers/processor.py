"""From one reader's reads to what backends are told: filtered, decoded, and followed over time."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from adapters.interface.reports import Read
from gateway import events, side_jobs
from gateway.decode import epc, library
from gateway.events import Writer
from gateway.readers.door import CROSSING_S, Door
from gateway.readers.filters import QuietTimes, Reason, unwanted, unwanted_id
from gateway.readers.gate import Gate
from gateway.readers.presence import Presence
from gateway.readers.stays import Visit
from gateway.settings import ReaderConfig

# Assumed of a reader that does not tell its own: FEIG's factory setting.
USUAL_VALID_TIME_S = 5.5

# Takes a committed read and when it was received; with `presence`, only one that was an arrival.
OnSighting = Callable[[Read, float], None]


@dataclass(frozen=True, slots=True)
class Watched:
    """An adapter's word that the reader was watching until then; without a time, that it is not."""

    until: float | None
    resting: Sequence[Read] = ()


class ReadProcessor:
    def __init__(self, settings: ReaderConfig, state: Mapping[str, bytes]) -> None:
        # A change of their keys restarts the reader, so `configure` leaves them be.
        self.gate, self.door = Gate(settings, state), Door(settings)
        self._follows_visits = self.gate.enabled or self.door.enabled
        self.presence = Presence(state, (self.gate, self.door))
        self.on_sighting: OnSighting | None = None
        self._sightings: list[tuple[Read, float]] = []
        self._quiet = QuietTimes()
        self._written: set[str] = set()
        self.valid_time_s: float | None = None
        # Whether the reader is itself set to send other blocks than decoding needs.
        self.data_is_partial = False
        self.configure(settings)

    def configure(self, settings: ReaderConfig) -> str | None:
        """Returns what the user should know. A resting tag is silent for its valid time."""
        self.settings, valid_s, wanted_s = settings, self.valid_time_s, settings.depart_after_s
        if "epc" in settings.decode:
            epc.decode(b"")  # This loads its library now, and not at the first read.
        self._stays_checked = False
        self._antenna_names = settings.antenna_names
        self._library = settings.decodes_library
        self._decodes = self._library or bool(settings.decode)
        filters = settings.keep_prefixes or settings.drop_prefixes or settings.min_rssi is not None
        self.presence.publishes = settings.presence
        self.follows_tags = settings.presence or self._follows_visits
        self._plain = not (filters or settings.quiet_s or self.follows_tags or self._decodes)
        usual_s = 2 * (USUAL_VALID_TIME_S if valid_s is None else valid_s) + 2
        usual_s = max(usual_s, CROSSING_S * self.door.enabled)
        too_short = wanted_s is not None and valid_s is not None and wanted_s <= valid_s
        self.presence.depart_after_s = (valid_s or 0) + 1 if too_short else wanted_s or usual_s
        self.gate.polled = valid_s == 0
        if not (too_short and self.follows_tags):
            return None
        return (
            f"`depart_after_s` must be longer than the reader's valid time of {valid_s:g} s; "
            f"{self.presence.depart_after_s:g} s is used"
        )

    def reads(
        self, writer: Writer, reads: Sequence[Read], *, held: bool
    ) -> Sequence[Read | Reason]:
        """For each, the read if a `read` was written, and else why none was."""
        if self._plain and not self.on_sighting:
            writer.emit_reads(reads, self._antenna_names)
            return reads
        return [self._read(writer, read, held=held) or read for read in reads]

    def _read(self, writer: Writer, read: Read, *, held: bool) -> Reason | None:
        settings = self.settings
        at = writer.received_at if read.read_at is None else read.read_at
        # An undated read that the reader has held may be of any age.
        telling = read.read_at is not None or not held
        if self.follows_tags and telling:
            self.presence.watched(writer, at)
        if reason := unwanted(read, settings):
            return reason
        event = self._event(writer, read)
        if settings.quiet_s and read.tag_id:
            reason = None if self._quiet.admit(read.tag_id, at, settings.quiet_s) else "repeat"
        if not reason:
            writer.emit(event)
        news = not reason
        if self.follows_tags and (sighting := event.sighting()):
            visit = Visit(read, sighting, at, held)
            # After a crash, a dated read that was not stored would look like a gap between visits.
            save = not reason or (read.read_at is not None and self._follows_visits)
            arrived = self.presence.see(writer, visit, telling=telling, save=save)
            news = arrived if settings.presence else news
        if news and self.on_sighting:
            self._sightings.append((read, writer.received_at))
        return reason

    def watch(self, writer: Writer, watch: Watched) -> None:
        if not self.follows_tags:
            return
        if watch.until is None:
            self.presence.lose_sight()
            return
        for read in watch.resting:
            if not unwanted(read, self.settings) and (seen := self._event(writer, read).sighting()):
                at = writer.received_at
                visit = Visit(read, seen, at, held=False)
                arrived = self.presence.see(writer, visit, telling=False, save=False)
                if arrived and self.on_sighting and self.settings.presence:
                    self._sightings.append((read, at))
        self.presence.watched(writer, min(watch.until, time.monotonic()))

    def tag_written(self, tag_id: bytes) -> None:
        """Its stay names what it held before, and its next read is news."""
        self._quiet.forget(tag_id)
        id_ = tag_id.hex().upper()
        if self._library and any(stay.sighting.tag.id == id_ for stay in self.presence):
            self._written.add(id_)
            self._stays_checked = False

    def end_unwanted_stays(self, writer: Writer) -> None:
        """Those that new settings have no place for, and those of tags that were written."""
        if not self._stays_checked:
            self._stays_checked, settings = True, self.settings
            if not settings.patron_ids:
                self.presence.forget_patron_ids()
            self.presence.end(
                writer, lambda id_: not self.follows_tags or unwanted_id(id_, settings)
            )
            self.presence.end(writer, self._written.__contains__)
            if not settings.presence:
                self.presence.fall_silent(writer)

    def changes(self) -> dict[str, bytes | None]:
        """What must be stored with the events."""
        return self.presence.changes() | self.gate.changes()

    def settle(self, *, stored: bool) -> None:
        for part in (self.presence, self._quiet, self.gate):
            if stored:
                part.commit()
            else:
                part.rollback()
        self._stays_checked &= stored
        if self._stays_checked:
            self._written.clear()
        if stored and self.on_sighting:
            with side_jobs.contained("passing on a scan"):
                for sighting in self._sightings:
                    self.on_sighting(*sighting)
        self._sightings.clear()

    def _event(self, writer: Writer, read: Read) -> events.Read:
        settings = self.settings
        event = writer.read(read, settings.antenna_names)
        if not self._decodes:
            return event
        if self._library and read.data:
            event.library, withhold_data = library.publishable(read.data, settings)
            # Blocks behind the first hold a card's id, and nothing that shows whose it is.
            later_blocks = not event.library and (settings.first_block or self.data_is_partial)
            if withhold_data or (later_blocks and not settings.patron_ids):
                event.data = None
        if "epc" in settings.decode and read.tag_id and read.protocol in epc.PROTOCOLS:
            event.epc = epc.decode(read.tag_id)
        return event
