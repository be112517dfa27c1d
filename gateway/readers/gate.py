"""One `gate_alarm` for each visit of an armed item.

A record does not say whether its item is armed: only the reader's AFI filter makes it so. An alarm
therefore needs a read that was made while that filter is known to have been on.
"""

import math
import time
from collections.abc import Mapping, Sequence

from adapters.interface.reports import Read
from adapters.interface.settings import afi_matches, common_key
from gateway import events
from gateway.readers.stays import Stay, Visit
from gateway.settings import ReaderConfig

# A polled tag whose memory has failed is asked again, and its alarm waits this long for the item.
MEMORY_WAIT_S = 1

# The keys under which all that the reader holds has passed its filter.
STATE_KEY = "gate"
_UNVOUCHED = b"0"
_CONFIRM = "set afi_filter_confirmed = true if it reports armed items only"


class Gate:
    def __init__(self, settings: ReaderConfig, state: Mapping[str, bytes]) -> None:
        self.enabled: bool = common_key(settings, "security_gate")
        self.polled = False
        self._settings = settings
        self._confirmed: bool = common_key(settings, "afi_filter_confirmed")
        self._keys = f"{settings.afi_armed} {settings.afi_disarmed} {self._confirmed}".encode()
        self._stored = self._drafted = state.get(STATE_KEY)
        # Until the adapter tells, the filter is as it was when the gateway last ran.
        self.obstacle = None if self._stored == self._keys else self._judge(None, "")
        # Whether all that the reader still holds has passed the filter. One that the journal has
        # never seen gets the benefit of the doubt.
        self._vouched = self._stored == self._keys or not state
        self._filtered_since = -math.inf if self._vouched else time.monotonic()

    def selects(self, afis: Sequence[int] | None, remedy: str) -> None:
        obstacle = self._judge(afis, remedy)
        if obstacle:
            self._vouched = False
        elif self.obstacle and not self._vouched:
            self._filtered_since = time.monotonic()
        self.obstacle = obstacle

    def watched(self, until: float) -> None:
        """The reader holds nothing from before then."""
        if not self.obstacle and until >= self._filtered_since:
            self._vouched = True

    def see(self, writer: events.Writer, stay: Stay, visit: Visit) -> bool:
        """Returns whether the stay has changed."""
        if not self.enabled or stay.alarm == "given":
            return False
        before = stay.alarm
        if not before and not self._is_armed(visit):
            return False
        waits = self.polled and self._settings.read_blocks and not visit.read.data
        if waits and not stay.sighting.library and visit.at - stay.arrived_at < MEMORY_WAIT_S:
            stay.alarm = "due"
        else:
            _alarm(writer, stay, visit.sighting.antennas, visit.at)
        return stay.alarm != before

    def end(self, writer: events.Writer, stay: Stay) -> None:
        if stay.alarm == "due":
            _alarm(writer, stay, stay.sighting.antennas, stay.arrived_at)
        stay.alarm = ""

    @property
    def has_changed(self) -> bool:
        return self._state != self._stored

    def changes(self) -> dict[str, bytes | None]:
        self._drafted = self._state
        return {STATE_KEY: self._drafted} if self.has_changed else {}

    def commit(self) -> None:
        self._stored = self._drafted

    def rollback(self) -> None:
        self._drafted = self._stored

    @property
    def _state(self) -> bytes | None:
        if not self.enabled:
            return None
        if self.obstacle and self._vouched:  # The adapter has yet to tell.
            return self._stored
        return self._keys if self._vouched else _UNVOUCHED

    def _judge(self, afis: Sequence[int] | None, remedy: str) -> str | None:
        if afis is None:
            mend = f"{remedy}, or {_CONFIRM}" if remedy else _CONFIRM
            unknown = f"the gateway cannot check the reader's AFI filter; {mend}"
            return None if self._confirmed else unknown
        settings = self._settings
        armed, disarmed = int(settings.afi_armed, 16), int(settings.afi_disarmed, 16)
        if not afis or 0 in afis:
            return f"the reader's AFI filter is off, so it reports lent items too; {remedy}"
        if any(afi_matches(afi, disarmed) for afi in afis):
            return f"the reader's AFI filter lets lent items ({disarmed:02X}) through; {remedy}"
        listed = " and ".join(f"{afi:02X}" for afi in afis)
        if not any(afi_matches(afi, armed) for afi in afis):
            return (
                f"the reader's AFI filter is set to {listed}, and armed items have {armed:02X}; "
                f"change `afi_armed`, or {remedy}"
            )
        if set(afis) != {armed} and not self._confirmed:
            return (
                f"the reader's AFI filter is set to {listed}, and only {armed:02X} is armed; "
                f"{remedy}, or set afi_filter_confirmed = true if all of these are"
            )
        return None

    def _is_armed(self, visit: Visit) -> bool:
        read = visit.read
        if self.obstacle or not self._meets_filter(read):
            return False
        if not visit.held:  # It may have waited for the disk while the filter came on.
            return visit.at >= self._filtered_since
        return self._vouched or (read.read_at or read.not_before or 0) >= self._filtered_since

    def _meets_filter(self, read: Read) -> bool:
        """Only ISO 15693 tags do. A bank card is reported whatever the filter says."""
        if read.protocol != "unknown":
            return read.protocol == "iso15693"
        tag_id = read.tag_id or b""
        return self._confirmed or (len(tag_id) == 8 and 0xE0 in (tag_id[0], tag_id[-1]))


def _alarm(writer: events.Writer, stay: Stay, antennas: list[events.Antenna], at: float) -> None:
    seen, stay.alarm = stay.sighting, "given"
    writer.add(events.GateAlarm, at, tag=seen.tag, antennas=antennas, library=seen.library)
