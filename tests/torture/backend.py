"""A subscriber with a lasting session. It keeps just enough of each event to judge it."""

import json
import sys
import time
from collections import defaultdict
from typing import NamedTuple

from tests.support.subscriber import Subscriber


class Event(NamedTuple):
    stream: str
    seq: int
    type: str
    tag_id: str | None
    possible_repeat: bool
    cause: str | None
    count: int | None
    arrived_at: float


class Backend(Subscriber):
    """Messages other than reads are also kept whole, and held to the schemas."""

    def __init__(self, port):
        super().__init__(port)
        self.by_reader = defaultdict(list)  # In order of first arrival, each id once.
        self.last_tag_id = {}
        self.resent = 0
        self.changed = []  # Ids that came again with other bytes.
        self.replies = 0
        self._digests = {}

    def command(self, reader, request):
        """Does not wait, since the broker may be away."""
        self._client.publish(f"rfid/pi/{reader}/command", json.dumps(request), qos=1)

    def _on_message(self, client, data, message):
        _, _, reader, *rest = message.topic.split("/")
        if rest[:1] == ["event"]:
            self._take(reader, message.payload)
        self.replies += rest == ["reply"]
        if rest not in (["event", "read"], ["command"], ["status"]):
            super()._on_message(client, data, message)

    def _take(self, reader, payload):
        event = json.loads(payload)
        if (digest := self._digests.get(event["id"])) is not None:
            self.resent += 1
            if digest != hash(payload):
                self.changed.append(event["id"])
            return
        self._digests[event["id"]] = hash(payload)
        tag_id = event.get("tag", {}).get("id")
        self.by_reader[reader].append(
            Event(
                sys.intern(event["stream"]),
                event["seq"],
                sys.intern(event["type"]),
                tag_id,
                event.get("possible_repeat", False),
                event.get("cause"),
                event.get("count"),
                time.monotonic(),
            )
        )
        if tag_id:
            self.last_tag_id[reader] = tag_id
