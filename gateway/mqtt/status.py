"""The gateway's own status, and another gateway's on the same topic."""

import math
import time

import msgspec

from gateway import __version__
from gateway.journal import Journal
from gateway.logs import Trouble
from gateway.mqtt.retained import Retained

MAX_PROBLEMS = 20
# Two signs of one other gateway within this time prove it. One may be our own last run's.
DUPLICATE_WITHIN_S = 60
# So that two gateways under one name go on seeing each other.
DUPLICATE_REPEAT_S = 20
_MAX_RUNS = 100


class GatewayStatus(msgspec.Struct):
    online: bool
    """False after a clean stop, and once the broker has lost the gateway."""
    version: str
    """The gateway's release."""
    problems: list[str] = []
    """What threatens delivery now, in sentences for people."""
    first_stream: str = ""
    """The stream in which this run began. By it two copies of one journal notice each other."""
    run: str = ""
    """Random, and new at each start. By it two gateways under one name notice each other."""


class OwnStatus:
    def __init__(self, topic: str, retained: Retained, journal: Journal) -> None:
        self.duplicate_name = Trouble("no other gateway has this name any more")
        self.online = True
        self._topic = topic
        self._retained = retained
        self._journal = journal
        # It stays in the status after we have left it, so that the other copy leaves it too.
        self._first_stream = ""
        self._seen_at: dict[str, float] = {}
        self._duplicate_until = self._repeat_at = 0.0
        self._expects_retained = self._pushed_off = False
        self.update([])  # So that it goes first.

    @property
    def will(self) -> tuple[str, bytes]:
        return self._topic, self._encode([], online=False)

    def update(self, problems: list[str], max_bytes: float = math.inf) -> None:
        shown = problems[:MAX_PROBLEMS] if self.online else []
        while len(payload := self._encode(shown, online=self.online)) > max_bytes and shown:
            shown.pop()
        self._retained.set(self._topic, payload)

    def check(self) -> None:
        if (now := time.monotonic()) >= self._duplicate_until:
            self.duplicate_name.report(None)
        elif now >= self._repeat_at:
            self._repeat_at = now + DUPLICATE_REPEAT_S
            self._retained.repeat(self._topic)

    def dialling(self, *, pushed_off: bool) -> None:
        """Only if the last try gave a connection can another gateway have pushed us off."""
        self._expects_retained, self._pushed_off = True, pushed_off

    def taken_over(self) -> None:
        self._saw_other("session")

    def see(self, payload: bytes) -> None:
        """Takes each message on the status topic."""
        retained, self._expects_retained = self._expects_retained, False
        try:
            status = msgspec.json.decode(payload, type=GatewayStatus)
        except (ValueError, RecursionError):
            return
        # A cluster's node that we have left may publish our will long after we came to another.
        if self.online and not status.online:
            self._retained.repeat(self._topic)
        # A broker that was away may come back with the status of one of our own earlier runs.
        if status.run != self._journal.run_name and (
            self._pushed_off if retained else status.online
        ):
            self._saw_other(status.run)
            if self.duplicate_name.text and status.first_stream == self._journal.stream:
                self._journal.leave_stream()

    def _saw_other(self, run: str) -> None:
        now = time.monotonic()
        before = self._seen_at.pop(run, -math.inf)
        self._seen_at = {**dict([*self._seen_at.items()][-_MAX_RUNS:]), run: now}
        if not self.duplicate_name.text:
            self._retained.repeat(self._topic)  # If there is another, it answers in the same way.
        if now - before < DUPLICATE_WITHIN_S:
            self._duplicate_until = now + DUPLICATE_WITHIN_S
            self.duplicate_name.report(
                "another gateway has the same name on this broker; give each its own `gateway.id`, "
                "and its own `mqtt.client_id` if that is set"
            )

    def _encode(self, problems: list[str], *, online: bool) -> bytes:
        run, self._first_stream = self._journal.run_name, self._first_stream or self._journal.stream
        status = GatewayStatus(online, __version__, problems, self._first_stream, run)
        return msgspec.json.encode(status)
