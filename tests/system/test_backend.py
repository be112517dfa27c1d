"""The backend of docs/how-to/write-a-backend.md, as it stands on the page."""

import json
import re
import sys
from pathlib import Path

import pytest

from tests.support.ledger import check_ledger
from tests.support.ports import HOST
from tests.support.process import Process
from tests.support.readers import pass_tags

PAGE = (Path(__file__).parents[2] / "docs" / "how-to" / "write-a-backend.md").read_text()
CODE = re.search(r"(?s)```python\n(.*?)```", PAGE)[1]
TOPIC = "rfid/pi/gate/event/read"


class Backend(Process):
    """Reports on a marker as junk, and so shows how far it has got."""

    def __init__(self, broker, subscriber, code=CODE):
        super().__init__("backend")
        self._subscriber = subscriber
        self._command = [sys.executable, "-c", code, HOST, str(broker.port)]

    def start(self):
        self._subscriber.publish("rfid/a/marker/event/start", b"?", retain=True)
        self.spawn(self._command)
        self.wait_until(lambda: "event/start" in self.output, "the subscription")

    def hear(self, *events):
        """What it has printed since it started, with each event cut down to its id."""
        for event in events:
            self._subscriber.publish(TOPIC, event)
        self._subscriber.publish("rfid/a/marker/event/end", b"?")
        self.wait_until(lambda: "event/end" in self.output, "the last message")
        lines = [line.strip() for line in self.lines if "/marker/" not in line]
        return [re.sub(r"\{.*", lambda found: json.loads(found[0])["id"], line) for line in lines]


@pytest.fixture
def start_backend(own, broker, subscriber):
    def start(code=CODE):
        backend = own(Backend(broker, subscriber, code))
        backend.start()
        return backend

    return start


def event(seq, gateway="pi", reader="gate", stream="s"):
    source = {"gateway": gateway, "reader": reader, "stream": stream}
    return source | {"id": f"{stream}-{reader}-{seq}", "seq": seq}


def test_a_gateways_events_come_out_once(start_backend, gateway, readers, subscriber):
    backend = start_backend()
    gate = readers.add("gate")
    gateway.start()
    check_ledger(subscriber, "gate", pass_tags(gate, 3))
    events = subscriber.events("gate")
    assert backend.hear(*events) == [f"new {each['id']}" for each in events]


def test_repeats_gaps_and_latecomers_are_told_apart_for_each_source(start_backend):
    others = [event(1, reader="desk"), event(1, stream="t"), event(9, gateway="b", stream="u")]
    junk = [b"\xff", b"[]", {"id": 1}, event(6) | {"id": []}]
    # A refusal of 2: what was on its way arrives first, and again behind it.
    refusal = map(event, [1, 3, 2, 3, 4])
    assert start_backend().hear(*refusal, *others, *junk, event(8), event(1)) == [
        "new s-gate-1",
        "gap pi/gate/s 2 to 2",
        "new s-gate-3",
        "late s-gate-2",
        "new s-gate-4",
        "new s-desk-1",
        "new t-gate-1",
        "new u-gate-9",
        *[f"junk {TOPIC}"] * len(junk),
        "gap pi/gate/s 5 to 7",
        "new s-gate-8",
    ]


def test_a_batch_is_taken_event_by_event(start_backend, subscriber):
    backend = start_backend()
    subscriber.publish("rfid/pi/gate/events", json.dumps([event(1), event(3)]).encode())
    assert backend.hear(event(3)) == ["new s-gate-1", "gap pi/gate/s 2 to 2", "new s-gate-3"]


def test_the_oldest_ids_are_forgotten_at_the_limit(start_backend):
    backend = start_backend(CODE.replace("100_000", "2"))
    assert backend.hear(*map(event, [1, 2, 3, 2, 1]))[3:] == ["late s-gate-1"]
