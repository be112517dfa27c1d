"""The real collector, what its database has of each event, and a witness on the broker."""

import json
import re
import subprocess
import sys
import time
from collections import defaultdict
from datetime import datetime
from typing import NamedTuple

import msgspec

from tests.support.collector import Collector
from tests.support.ports import HOST
from tests.support.subscriber import Subscriber

_ID = re.compile(rb'\{"id":"([^"]+)"')


def _unix(date):
    return date and datetime.fromisoformat(date).timestamp()


class Event(NamedTuple):
    stream: str
    seq: int
    type: str
    tag_id: str | None
    possible_repeat: bool
    cause: str | None
    count: int | None
    arrived_at: float
    # Which run of the gateway stored it, as its id tells.
    run: str | int = 0
    # It is not in the database, and lay in a journal that a restore has overwritten.
    overwritten: bool = False
    # By the gateway's clock, as Unix times.
    received: float = 0
    since: float | None = None
    until: float | None = None

    @classmethod
    def of(cls, event):
        return cls(
            sys.intern(event["stream"]),
            event["seq"],
            sys.intern(event["type"]),
            event.get("tag", {}).get("id"),
            event.get("possible_repeat", False),
            event.get("cause"),
            event.get("count"),
            time.monotonic(),
            sys.intern(event["id"][-16:-8]),
            False,
            *(_unix(event.get(key)) for key in ("received", "since", "until")),
        )


class Backend:
    """`catch_up` takes what is new in the database.

    The database has an id only once. So mosquitto_sub listens too, and shows what came again.
    """

    def __init__(self, broker, folder, cleanup):
        self.by_reader = defaultdict(list)
        self.highest_tag_id = defaultdict(str)
        self.ids = set()
        self.resent = self.batched = self.single = 0
        self.changed = []  # Ids that came again with other bytes.
        self._digests = {}
        self._witnessed = set()
        self._last_row = 0
        self._unfinished = b""
        self.collector = Collector(broker.url, folder / "events.db")
        cleanup.callback(self.collector.kill)
        self.collector.start()
        command = ["mosquitto_sub", "-h", HOST, "-p", str(broker.port)]
        command += ["-t", "rfid/pi/+/event/+", "-t", "rfid/pi/+/events"]
        path = folder / "witnessed.jsonl"
        with path.open("wb") as output:
            process = cleanup.enter_context(subprocess.Popen(command, stdout=output))
        cleanup.callback(process.kill)
        self._file = cleanup.enter_context(path.open("rb"))

    def gaps(self, reader):
        """The numbers that the collector calls gone for good, each with its stream."""
        rows = self.collector.query("SELECT reader, stream, first_seq, last_seq FROM gaps")
        return {(s, n) for r, s, first, last in rows if r == reader for n in range(first, last + 1)}

    def unseen(self):
        """How many events the database has that the witness did not get."""
        return sum(hash(id_) not in self._witnessed for id_ in self.ids)

    def catch_up(self):
        query = f"SELECT rowid, payload FROM events WHERE rowid > {self._last_row} ORDER BY rowid"
        for row, payload in self.collector.query(query):
            self._last_row, event = row, json.loads(payload)
            self._compare(event["id"], payload.encode())
            self.ids.add(event["id"])
            reader = event["reader"]
            self.by_reader[reader].append(taken := Event.of(event))
            self.highest_tag_id[reader] = max(self.highest_tag_id[reader], taken.tag_id or "")
        *messages, self._unfinished = (self._unfinished + self._file.read()).split(b"\n")
        for message in messages:
            self._witness(message)

    def _witness(self, message):
        if message.startswith(b"["):
            payloads = list(map(bytes, msgspec.json.decode(message, type=list[msgspec.Raw])))
            self.batched += len(payloads)
        else:
            payloads = [message]
            self.single += 1
        for payload in payloads:
            id_ = _ID.match(payload)[1].decode()
            self._compare(id_, payload)
            self.resent += hash(id_) in self._witnessed
            self._witnessed.add(hash(id_))

    def _compare(self, id_, payload):
        if self._digests.setdefault(id_, hash(payload)) != hash(payload):
            self.changed.append(id_)


class Commander(Subscriber):
    """`messages` has the replies."""

    def __init__(self, port):
        super().__init__(port, "rfid/pi/+/reply")

    def send(self, reader, request):
        """Does not wait, since the broker may be away."""
        self._client.publish(f"rfid/pi/{reader}/command", json.dumps(request), qos=1)
