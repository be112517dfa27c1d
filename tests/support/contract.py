"""Holds what the gateway publishes to the strict form of its own schemas."""

import re
from functools import cache

from jsonschema_rs import Draft7Validator

from gateway.contract import published

# By the levels behind the prefix and the gateway's name.
SCHEMAS = {
    r"status": published.gateway_status,
    r"[^/]+/status": published.reader_status,
    r"[^/]+/event/[^/]+": published.event,
    r"[^/]+/events": published.batch,
    r"[^/]+/history/[^/]+": published.history_reply,
    r"[^/]+/reply": published.reply,
    r"[^/]+/reply/.+": lambda strict: {
        "anyOf": [published.reply(strict=strict), published.history_reply(strict=strict)]
    },
}
_TOPIC = re.compile("rfid/[^/]+/(?:" + "|".join(f"({levels})" for levels in SCHEMAS) + ")")


def validator(schema):
    return Draft7Validator(schema, validate_formats=True)


@cache
def _strict(number):
    return validator([*SCHEMAS.values()][number - 1](strict=True))


def check_contract(messages):
    """An empty payload only takes a retained one away."""
    for message in messages:
        if message.payload and (match := _TOPIC.fullmatch(message.topic)):
            faults = [error.message for error in _strict(match.lastindex).iter_errors(message.json)]
            assert not faults, f"{message.topic} breaks its schema: {faults} in {message.payload}"
