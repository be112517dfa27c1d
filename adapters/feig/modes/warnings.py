"""Warns in a reader's status when its settings could lose or double reads, and says what to do.

The parameters tell where we can read them. Elsewhere only the reader's frames do.
"""

import time

from adapters.feig.operations.queries import Queries
from adapters.feig.operations.remedies import MAKERS_TOOLS, run_setup
from adapters.feig.protocol import records, replies, status
from adapters.feig.protocol.frames import Frame
from adapters.feig.protocol.repeats import DecodedFrame
from adapters.feig.settings import FeigSettings
from adapters.interface.adapter import Sink

# A reader that has called, and then says nothing for this long, sends no keepalive worth having.
NO_KEEPALIVE_S = 120
# Frames can show that acknowledgement is off, but hardly ever that it is on again.
EVIDENCE_HOLDS_S = 600
# So many clears in a row that leave the same records in the reader are no accident.
VAIN_CLEARS = 5
# A reader that holds records sends them at once, and again every 5 s.
UNSENT_S = 12
# After this long without a read, a reader can afford to wait for its repeat.
QUIET_S = 30

_STUCK = (
    "the reader sends the same records however often they are cleared, and newer ones wait "
    "behind them; check the line towards it, or reset it"
)
_WARNINGS = {
    "timer": '"nothing doubled" is weakened: the records lack the timer, '
    "so a crash can repeat reads, and late ones are dated late",
    "acknowledgement": '"nothing lost" is weakened: the reader does not wait for '
    "acknowledgements, so a crash or a broken link loses reads",
    "keepalive": '"no silent failure" is weakened: no keepalives come, '
    "so a dead reader looks like a quiet one",
}


class SettingWarnings:
    def __init__(self, name: str, settings: FeigSettings, sink: Sink) -> None:
        self._name = name
        self._settings = settings
        self._sink = sink
        self._channel_known = False
        self._keepalive_seen = False
        self._started_at = time.monotonic()
        self._notified_at: float | None = None
        self._was_quiet = self._seen_waiting = False
        self._previous: tuple[bytes, ...] = ()
        # Whether the reader, if it waits for acknowledgements, must still hold `_previous`.
        self._held = False
        self._unacknowledged_at: float | None = None
        self._vain_clears = 0
        self._holding_since: float | None = None
        self._has_destination = True

    async def read_parameters(self, queries: Queries) -> None:
        if queries.family == "lr1002" and (cfg11 := await queries.block(11)):
            self._show("timer", met=records.has_timer(cfg11))

    def channel(self, channel: replies.Channel) -> None:
        self._channel_known, self._has_destination = True, channel.has_destination
        self._unacknowledged_at = None
        self._sink.keeps_copy(channel.acknowledge)
        self._show("acknowledgement", met=channel.acknowledge)
        self._show("keepalive", met=bool(channel.keepalive_s))

    def holds(self, records_held: int) -> None:
        """In notification mode: what the reader's command port says of its buffer."""
        now = time.monotonic()
        self._holding_since = (self._holding_since or now) if records_held else None
        if self._holding_since and now - self._holding_since >= UNSENT_S:
            self._show_unsent("it holds reads, and does not send them here")
        else:
            self._show_unsent(None if self._has_destination else "it has no address to send to")

    def _show_unsent(self, cause: str | None) -> None:
        advice = f"check the network and any firewall, or {self._remedy('destination')}"
        self._sink.problem("unsent", cause and f"{cause}; {advice}", unready=True)

    def batch(self, frame: Frame) -> None:
        """A [0x22] frame. Without records, its flags prove nothing."""
        if len(frame.data) > 4:
            self._show("timer", met=records.has_timer(frame.data))

    def notification(self, frame: Frame) -> None:
        """A reader that goes on to new records without our word does not wait for it."""
        self.batch(frame)
        now = time.monotonic()
        quiet_s = now - (self._notified_at or self._started_at)
        self._was_quiet = quiet_s >= QUIET_S and frame.status == status.OK
        self._notified_at, self._holding_since = now, None
        self._sink.problem("unsent", None)
        if self._channel_known or not (sent := records.split_batch(frame.data).records):
            return
        repeated = sent[0] in self._previous
        if self._held and not repeated and frame.status != status.OVERFLOW:
            self._unacknowledged_at, self._seen_waiting = now, False
            self._sink.keeps_copy(False)
        elif repeated and records.has_timer(frame.data):
            self._unacknowledged_at, self._seen_waiting = None, True
            self._sink.keeps_copy(True)
        # A repeat may have crossed our acknowledgement, which then clears it.
        self._held = not repeated
        self._previous = sent

    def tests_waiting(self, decoded: DecodedFrame) -> bool:
        """Whether to leave it unacknowledged. Only a repeat shows that the reader does wait.

        A busy reader that does not wait shows that by itself. A quiet one must be tried.
        """
        untried = self._was_quiet and not (self._channel_known or self._seen_waiting)
        return decoded.has_timer and (untried or self._unacknowledged_at is not None)

    def cleared(self, decoded: DecodedFrame) -> None:
        """After each clear or acknowledgement, and for an empty buffer."""
        self._held = False
        self._vain_clears = self._vain_clears + 1 if decoded.repeats and decoded.has_timer else 0
        self._sink.problem(
            "stuck", _STUCK if self._vain_clears >= VAIN_CLEARS else None, unready=True
        )

    def interrupted(self) -> None:
        """The next notification may be another reader's, or come after a restart."""
        self._held = False

    def excuse(self) -> None:
        """What looked like a reader that does not wait was two readers."""
        if self._unacknowledged_at:
            self._unacknowledged_at = None
            self._sink.keeps_copy(True)

    def keepalive(self) -> None:
        self._keepalive_seen = True

    def tick(self) -> None:
        now, keepalive_s = time.monotonic(), self._settings.keepalive_s
        if self._notified_at and now - self._notified_at >= UNSENT_S:
            self._sink.problem("stuck", None)
        if self._channel_known:
            return
        if self._unacknowledged_at and now - self._unacknowledged_at > EVIDENCE_HOLDS_S:
            self._unacknowledged_at = None
        self._show("acknowledgement", met=self._unacknowledged_at is None)
        silent = self._notified_at is not None and now - self._notified_at > NO_KEEPALIVE_S
        if self._keepalive_seen:
            self._show("keepalive", met=True)
        elif keepalive_s == 0 or (keepalive_s is None and silent):
            self._show("keepalive", met=False)

    def _show(self, need: str, *, met: bool) -> None:
        self._sink.problem(need, None if met else f"{_WARNINGS[need]}; {self._remedy(need)}")

    def _remedy(self, need: str) -> str:
        if self._settings.family != "lr1002":
            return f"turn the {need} on {MAKERS_TOOLS}"
        return run_setup(self._name, self._settings)
