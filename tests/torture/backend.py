"""Mosquitto's own subscriber, with a lasting session, and enough of each event to judge it."""

import json
import subprocess
import sys
import time
from collections import defaultdict
from typing import NamedTuple

from tests.support.ports import HOST
from tests.support.subscriber import Subscriber
from tests.support.waiting import TIMEOUT_S


class Event(NamedTuple):
    stream: str
    seq: int
    type: str
    tag_id: str | None
    possible_repeat: bool
    cause: str | None
    count: int | None
    arrived_at: float


class Backend:
    """The events go through a file, from which `catch_up` takes them."""

    def __init__(self, port, folder, cleanup):
        self.by_reader = defaultdict(list)  # In order of first arrival, each id once.
        self.last_tag_id = {}
        self.resent = 0
        self.changed = []  # Ids that came again with other bytes.
        self._digests = {}
        self._unfinished = b""
        command = ["mosquitto_sub", "-h", HOST, "-p", str(port), "-t", "rfid/pi/+/event/#"]
        command += ["-q", "1", "--disable-clean-session", "--id", "backend"]
        subprocess.run([*command, "-E"], check=True, timeout=TIMEOUT_S)  # Makes the session.
        path = folder / "events.jsonl"
        with path.open("wb") as output:
            process = cleanup.enter_context(subprocess.Popen(command, stdout=output))
        cleanup.callback(process.kill)
        self._file = cleanup.enter_context(path.open("rb"))

    def catch_up(self):
        *payloads, self._unfinished = (self._unfinished + self._file.read()).split(b"\n")
        for payload in payloads:
            self._take(payload)

    def _take(self, payload):
        event = json.loads(payload)
        if (digest := self._digests.get(event["id"])) is not None:
            self.resent += 1
            if digest != hash(payload):
                self.changed.append(event["id"])
            return
        self._digests[event["id"]] = hash(payload)
        tag_id = event.get("tag", {}).get("id")
        self.by_reader[event["reader"]].append(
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
            self.last_tag_id[event["reader"]] = tag_id


class Commander(Subscriber):
    """`messages` has the replies."""

    def __init__(self, port):
        super().__init__(port, "rfid/pi/+/reply")

    def send(self, reader, request):
        """Does not wait, since the broker may be away."""
        self._client.publish(f"rfid/pi/{reader}/command", json.dumps(request), qos=1)
