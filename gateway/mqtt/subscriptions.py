"""The gateway's subscriptions. Delivery needs none of them, and must not suffer for any.

RabbitMQ and AWS IoT close the connection on one that the login may not make.
"""

import math
import time
from collections.abc import Iterable
from dataclasses import dataclass

from gateway.logs import Trouble
from gateway.mqtt.connection import Connection

# A cluster refuses subscriptions for a while after it has lost a node.
RETRY_S = 10
# After each hang-up in a row. The first may have been the network's, and each try costs one more.
PAUSES_S = (2, 300, 3600)
# How long events wait for the answers, and how soon after a refusal a hang-up belongs to it.
ANSWER_S = 2


@dataclass
class Subscription:
    topic: str
    qos: int
    # Whether to do without the messages that the broker has retained.
    live: bool
    # What cannot come without it.
    brings: str
    refused: bool = False
    hang_ups: int = 0
    due_at: float = 0
    # Until when a hang-up counts against it.
    suspect_until: float = 0


class Subscriptions:
    def __init__(self, wanted: Iterable[Subscription]) -> None:
        self.trouble = Trouble("the broker grants every subscription again")
        self._all = {each.topic: each for each in wanted}
        self._connected_at = 0.0

    @property
    def settled(self) -> bool:
        """Whether publishing may begin. Before that, it would be unclear what a hang-up is for."""
        return not self._unanswered or time.monotonic() >= self._connected_at + ANSWER_S

    def begin(self, connection: Connection) -> None:
        self._connected_at = now = time.monotonic()
        for each in self._all.values():
            if each.hang_ups:
                each.due_at = max(each.due_at, now + PAUSES_S[0])
            else:
                self._ask(connection, each)

    def retry(self, connection: Connection) -> None:
        """One at a time, so that a refused one does not take the others with it."""
        now = time.monotonic()
        if not any(each.suspect_until > now for each in self._all.values()):
            for each in self._all.values():
                if now >= each.due_at:
                    self._ask(connection, each)
                    return

    def end(self, *, hung_up: bool) -> bool:
        """Returns whether a subscription may be why the connection has ended."""
        now = time.monotonic()
        suspects = [each for each in self._all.values() if hung_up and each.suspect_until > now]
        for each in self._all.values():
            each.suspect_until = 0
            each.due_at = each.due_at if each.due_at < math.inf else 0
        for each in suspects:
            each.due_at = now + PAUSES_S[min(each.hang_ups, len(PAUSES_S) - 1)]
            each.hang_ups += 1
            each.refused |= each.hang_ups > 1
        self._report()
        return bool(suspects)

    @property
    def _unanswered(self) -> bool:
        return any(each.suspect_until == math.inf for each in self._all.values())

    def _ask(self, connection: Connection, each: Subscription) -> None:
        each.due_at = each.suspect_until = math.inf
        connection.subscribe(each.topic, self._on_answer, each.qos, live=each.live)

    def _on_answer(self, topic: str, *, granted: bool) -> None:
        each, now = self._all[topic], time.monotonic()
        each.refused = not granted
        if granted:
            each.hang_ups, each.suspect_until = 0, 0
        else:
            each.due_at, each.suspect_until = now + RETRY_S, now + ANSWER_S
        self._report()

    def _report(self) -> None:
        refused = [each for each in self._all.values() if each.refused]
        text = (
            f"the broker refuses {', '.join(each.topic for each in refused)}; "
            f"no {' or '.join(each.brings for each in refused)} can come. If the login may only "
            "publish, set `subscribe = false` under [mqtt]"
        )
        self.trouble.report(text if refused else None)
