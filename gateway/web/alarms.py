"""The latest gate alarms, for the staff desk.

They are kept apart from other events, and ordered by when they happened: a backlog that one gate
hands over must not push out what has just happened at another.
"""

import asyncio
import time
from collections.abc import Iterable
from datetime import datetime

import msgspec

from gateway import clock
from gateway.events import GateAlarm
from gateway.journal import Journal, JournalError, Stored, Wanted

MAX_ALARMS = 50
# After a start, alarms are looked for among so many of each gate's last events.
RESTORED_EVENTS = 1000
_RESTORED_BYTES = 1 << 20
_RESTORE_TIMEOUT_S = 2


class _Published(GateAlarm, tag="gate_alarm", kw_only=True):
    id: str


class Alarms:
    """Call these on the event loop."""

    def __init__(self) -> None:
        # By id, each with its time on the monotonic clock, which holds when the date is set.
        self._alarms: dict[str, tuple[float, _Published]] = {}
        self._restored: set[str] = set()
        self._started_at = time.monotonic()

    def add(self, events: Iterable[Stored]) -> None:
        for event in events:
            if event.type == "gate_alarm":
                alarm = msgspec.json.decode(event.payload, type=_Published)
                waited_s = _unix(alarm.received) - _unix(alarm.time)
                self._keep(event.received_at - waited_s, alarm)

    async def restore(self, journal: Journal, gate: str) -> None:
        """Takes up a gate's alarms from before the start, once, as far as the journal has them."""
        if gate in self._restored:
            return
        try:
            payloads = await asyncio.wait_for(_last_events(journal, gate), _RESTORE_TIMEOUT_S)
        except (JournalError, TimeoutError):
            return  # The next request tries again.
        self._restored.add(gate)
        for payload in payloads:
            if b'"type":"gate_alarm"' in payload:
                alarm = msgspec.json.decode(payload, type=_Published)
                # After a boot the date may be behind.
                self._keep(min(_unix(alarm.time) - clock.epoch(), self._started_at), alarm)

    def latest(self) -> list[dict[str, object]]:
        """Newest first. `age_s` spares the browser a clock that agrees with the gateway's."""
        now = time.monotonic()
        ordered = sorted(self._alarms.values(), key=lambda each: each[0])
        return [_shown(alarm, now - at) for at, alarm in reversed(ordered)]

    def _keep(self, at: float, alarm: _Published) -> None:
        self._alarms.setdefault(alarm.id, (at, alarm))
        if len(self._alarms) > MAX_ALARMS:
            del self._alarms[min(self._alarms, key=lambda id_: self._alarms[id_][0])]


async def _last_events(journal: Journal, reader: str) -> list[bytes]:
    wanted = Wanted(reader, None, 0, 0, _RESTORED_BYTES, _RESTORED_BYTES)
    if page := await journal.page(wanted):
        after_seq = max(0, page.last_seq - RESTORED_EVENTS)
        page = await journal.page(wanted._replace(after_seq=after_seq, limit=RESTORED_EVENTS))
    return page.events if page else []


def _unix(date: str) -> float:
    return datetime.fromisoformat(date).timestamp()


def _shown(alarm: _Published, age_s: float) -> dict[str, object]:
    library = alarm.library
    return {
        "id": alarm.id,
        "reader": alarm.reader,
        "time": alarm.time,
        "time_uncertain": alarm.time_uncertain,
        "age_s": round(age_s, 1),
        "tag_id": alarm.tag.id,
        "places": [antenna.name for antenna in alarm.antennas if antenna.name],
        # The screen stands where visitors can see it, so it names no patron.
        "library": library.anonymous() if library and library.is_patron else library,
    }
