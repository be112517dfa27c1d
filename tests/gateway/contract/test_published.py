"""The schemas of what the gateway publishes: open for backends, and strict for us."""

import json
import re
from pathlib import Path

import pytest

from gateway.contract import published
from tests.support.contract import validator
from tests.support.subscriber import Message, Subscriber

PAGE = (Path(__file__).parents[3] / "docs" / "reference" / "mqtt.md").read_text()
READ, STATUS = map(json.loads, re.findall(r"(?s)```json\n(.*?)```", PAGE))
FAILURE = {"id": None, "ok": False, "error": {"code": "malformed", "message": "no JSON"}}


def verdicts(schema, message):
    """That of a backend, and ours."""
    return [validator(schema(strict=strict)).is_valid(message) for strict in (False, True)]


@pytest.mark.parametrize(
    ("schema", "message", "addition"),
    [
        (published.event, READ, {"colour": "red"}),
        (published.event, READ, {"type": "tampered"}),
        (published.event, READ, {"antennas": [{"port": 1, "phase": 90}]}),
        (published.event, READ, {"library": {"format": "of the future"}}),
        (published.reader_status, STATUS, {"uptime_s": 1}),
        (published.gateway_status, {"online": True, "version": "1"}, {"uptime_s": 1}),
        (published.reply, FAILURE, {"error": {"code": "new", "message": ""}}),
    ],
)
def test_what_a_later_release_adds_passes_unless_strict(schema, message, addition):
    assert verdicts(schema, message) == [True, True]
    assert verdicts(schema, message | addition) == [True, False]


@pytest.mark.parametrize(
    ("schema", "message"),
    [
        (published.event, READ | {"seq": 0}),
        (published.event, READ | {"time": "yesterday"}),
        (published.event, READ | {"data": None}),
        (published.event, READ | {"tag": {"id": "e004", "protocol": "unknown"}}),
        (published.event, READ | {"type": "departed"}),
        (published.event, {"type": "tampered"}),
        (published.reader_status, {"online": True}),
        (published.reply, {"id": "c1", "ok": False}),
    ],
)
def test_a_broken_message_never_passes(schema, message):
    assert verdicts(schema, message) == [False, False]


@pytest.mark.parametrize("levels", ["status", "gate/status", "gate/event/read", "gate/reply"])
def test_the_subscriber_fails_a_test_that_received_a_broken_message(levels):
    subscriber = Subscriber(port=None)
    subscriber.messages.append(Message(f"rfid/pi/{levels}", b"{}", 1, False))
    with pytest.raises(AssertionError, match="breaks its schema"):
        subscriber.__exit__()
