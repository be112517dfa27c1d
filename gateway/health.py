"""Whether the process does its work, and whether reads flow from end to end."""

import time
from dataclasses import dataclass, field

from gateway import clock, metrics, side_jobs
from gateway.journal import Journal
from gateway.logs import Trouble
from gateway.mqtt.publisher import Publisher
from gateway.readers.supervisor import Supervisor

# Longer than any wait that is bounded by design: a locked journal, a broker that does not answer.
STUCK_S = 60
# How overdue a measurement may be. A reader can be online while its command port is not.
OVERDUE_S = 60


@dataclass(frozen=True)
class Health:
    """Call these on the event loop."""

    journal: Journal
    publisher: Publisher
    supervisor: Supervisor
    http: Trouble = field(default_factory=lambda: Trouble("HTTP is served now"))
    control: Trouble = field(default_factory=lambda: Trouble("the control socket is served now"))

    def stuck(self) -> list[str]:
        """Parts that neither make progress nor rightly wait. Only a restart helps them."""
        now = time.monotonic()
        since = {"journal": self.journal.busy_since or now, "publisher": self.publisher.alive_at}
        return [f"the {part} is stuck" for part, at in since.items() if now - at > STUCK_S]

    def unready(self) -> list[str]:
        causes = [*self.stuck(), *self.publisher.problems]
        if self.journal.trouble.text:
            causes.append(self.journal.trouble.text)
        for name, reader in self.supervisor.readers.items():
            if not reader.state.online:
                causes.append(f"{name} is offline: {'; '.join(reader.state.status.problems)}")
            elif obstacles := reader.state.obstacles:
                causes.append(f"{name} is not ready: {'; '.join(obstacles)}")
        return causes

    def warnings(self) -> dict[metrics.Problem, str | None]:
        """These fail no readiness check, since a container or a first trial may mean them."""
        return {"volatile_journal": self.journal.volatile, **self.publisher.warnings}

    def problems(self) -> list[str]:
        """For the gateway's status: all that is wrong, but for a reader's own."""
        return [*self.own_problems(), *self.publisher.problems]

    def own_problems(self) -> list[str]:
        """Those that are not the broker's."""
        texts = [self.journal.trouble.text, *self.warnings().values(), self.http.text]
        return [*filter(None, [*texts, self.control.text]), *side_jobs.problems()]

    def summary(self) -> str:
        readers = self.supervisor.readers.values()
        up = sum(reader.state.ready for reader in readers)
        broker = "connected" if self.publisher.connection else "away"
        waiting = self.journal.pending
        return f"{up} of {len(readers)} readers up, broker {broker}, {waiting} events waiting"

    def update_metrics(self) -> None:
        metrics.JOURNAL_OK.set(not self.journal.trouble.text)
        metrics.DURABLE.set(not self.journal.volatile)
        for kind, text in self.warnings().items():
            metrics.PROBLEM.labels(kind).set(bool(text))
        metrics.KEPT.set(self.journal.kept)
        metrics.PENDING.set(self.journal.pending)
        metrics.OLDEST_AGE.set(self.journal.oldest_age_s)
        metrics.USED.set(self.journal.used_bytes)
        metrics.ROOM.set(self.journal.room_bytes)
        metrics.CLOCK_SYNCED.set(clock.synchronised())
        for name, reader in self.supervisor.readers.items():
            valid_s = reader.settings.health_interval_s + OVERDUE_S
            metrics.expire_measurements(name, valid_s if reader.state.online else 0)
