"""When to try again what the broker has refused."""

import time

from adapters.common.tasks import Backoff
from gateway.logs import Trouble

MAX_PAUSE_S = 10


class Refusal:
    """Outlasts connections, because a broker may hang up on each refusal."""

    def __init__(self, subject: str) -> None:
        self.trouble = Trouble(f"the broker accepts {subject} again")
        self.until = 0.0
        self._subject = subject
        self._backoff = Backoff(first_s=1, cap_s=MAX_PAUSE_S)

    def refused(self, why: str) -> None:
        self.until = time.monotonic() + self._backoff.next_s()
        self.trouble.report(f"the broker refuses {self._subject}: {why}; check its ACL and limits")

    def accepted(self) -> None:
        self.until = 0
        self._backoff.reset()
        self.trouble.report(None)
