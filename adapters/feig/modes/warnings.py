"""Warns in a reader's status when its settings could lose or double reads, and says what to do.

The parameters tell where we can read them. Elsewhere only the reader's frames do.
"""

import time

from adapters.feig.operations.queries import Queries
from adapters.feig.protocol import records, replies, status
from adapters.feig.protocol.frames import Frame
from adapters.feig.settings import FACTORY_PORT, FeigSettings
from adapters.interface.adapter import Sink

# A reader that has called, and then says nothing for this long, sends no keepalive worth having.
NO_KEEPALIVE_S = 120
# Frames can show that acknowledgement is off, but hardly ever that it is on again.
EVIDENCE_HOLDS_S = 600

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
        self._notified_at: float | None = None
        self._previous: tuple[bytes, ...] = ()
        # Whether the reader, if it waits for acknowledgements, must still hold `_previous`.
        self._held = False
        self._unacknowledged_at: float | None = None

    async def read_parameters(self, queries: Queries) -> None:
        if self._settings.family == "lr1002" and (cfg11 := await queries.block(11)):
            self._show("timer", met=records.has_timer(cfg11))

    def channel(self, channel: replies.Channel) -> None:
        self._channel_known = True
        self._show("acknowledgement", met=channel.acknowledge)
        self._show("keepalive", met=bool(channel.keepalive_s))

    def batch(self, frame: Frame) -> None:
        """A [0x22] frame. Without records, its flags prove nothing."""
        if len(frame.data) > 4:
            self._show("timer", met=records.has_timer(frame.data))

    def notification(self, frame: Frame) -> None:
        """A reader that goes on to new records without our word does not wait for it."""
        self.batch(frame)
        self._notified_at = time.monotonic()
        if self._channel_known or not (sent := records.split_batch(frame.data).records):
            return
        repeated = sent[0] in self._previous
        if self._held and not repeated and frame.status != status.OVERFLOW:
            self._unacknowledged_at = time.monotonic()
        elif repeated and records.has_timer(frame.data):
            self._unacknowledged_at = None
        # A repeat may have crossed our acknowledgement, which then clears it.
        self._held = not repeated
        self._previous = sent

    def acknowledged(self) -> None:
        self._held = False

    def keepalive(self) -> None:
        self._keepalive_seen = True

    def tick(self) -> None:
        if self._channel_known:
            return
        now, keepalive_s = time.monotonic(), self._settings.keepalive_s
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
        settings = self._settings
        if settings.family != "lr1002":
            return f"turn the {need} on with FEIG's tools"
        command = f"rfid-gateway reader setup {self._name}"
        if settings.port:
            return f"stop the gateway and run `{command}`"
        return f"run `{command} --port tcp://{settings.source or 'ADDRESS'}:{FACTORY_PORT}`"
