"""The topics and their messages as an AsyncAPI 3 document, from the gateway's point of view."""

from dataclasses import dataclass
from typing import Literal

from gateway import __version__
from gateway.contract import accepted, published
from gateway.contract.parts import Schema
from gateway.mqtt.response_topics import MAX_CORRELATION_BYTES, MAX_LEVELS, MAX_TOPIC_BYTES
from gateway.mqtt.topics import Topics
from gateway.settings import MqttSettings

_PARAMETERS = {
    "prefix": {
        "description": "`mqtt.topic_prefix` of the configuration.",
        "default": MqttSettings.model_fields["topic_prefix"].default,
    },
    "gateway": {"description": "`gateway.id` of the configuration."},
    "reader": {"description": "The name of the reader's table in the configuration."},
    "client": {"description": "`client` of the request."},
    "levels": {
        "description": f"The last 1 to {MAX_LEVELS} levels of the request's Response Topic."
    },
}
# By the channel of each kind of request, that of its replies.
_REPLIES = {"command": "reply", "history": "history_reply"}
_CORRELATION_DATA = {
    "type": "string",
    "format": "binary",
    "maxLength": MAX_CORRELATION_BYTES,
    "description": "Optional, with MQTT 5. A request's comes back with its answer.",
}
_RESPONSE_TOPIC = {
    "type": "string",
    "maxLength": MAX_TOPIC_BYTES,
    "description": "Optional, with MQTT 5. One below the reader's `reply` gets the answer too.",
}


@dataclass(frozen=True)
class _Channel:
    name: str
    address: str
    payloads: dict[str, Schema]
    action: Literal["send", "receive"] = "send"
    retained: bool = False


def asyncapi(*, strict: bool = False) -> Schema:
    channels = _channels(strict)
    operations = {f"{each.action}_{each.name}": _operation(each) for each in channels}
    for request, reply in _REPLIES.items():
        operations[f"receive_{request}"]["reply"] = {"channel": {"$ref": f"#/channels/{reply}"}}
    return {
        "asyncapi": "3.1.0",
        "info": {
            "title": "rfid-gateway",
            "version": __version__,
            "description": "The reads of RFID readers over MQTT. Delivery is at least once: "
            "drop repeats by `id`, notice gaps by `seq`, and fill them from history.",
            "license": {"name": "MIT"},
        },
        "defaultContentType": "application/json",
        "channels": {each.name: _channel(each) for each in channels},
        "operations": operations,
    }


def _channels(strict: bool) -> list[_Channel]:
    topics, reader = Topics("{prefix}", "{gateway}"), "{reader}"
    statuses = [
        ("gateway_status", topics.status, published.gateway_status(strict=strict)),
        ("reader_status", topics.reader_status(reader), published.reader_status(strict=strict)),
    ]
    reply = {"reply": published.reply(strict=strict)}
    history_reply = {"history_reply": published.history_reply(strict=strict)}
    return [
        *(_Channel(name, topic, {name: each}, retained=True) for name, topic, each in statuses),
        *(
            _Channel(name, topics.event(reader, name), {name: each})
            for name, each in published.event_types(strict=strict).items()
        ),
        _Channel("batch", topics.events(reader), {"batch": published.batch(strict=strict)}),
        _Channel(
            "history", topics.history(reader), {"history": accepted.history_request()}, "receive"
        ),
        _Channel("history_reply", topics.page(reader, "{client}"), history_reply),
        _Channel("command", topics.command(reader), accepted.requests(), "receive"),
        _Channel("reply", topics.reply(reader), reply),
        _Channel("response", f"{topics.reply(reader)}/{{levels}}", reply | history_reply),
    ]


def _channel(channel: _Channel) -> Schema:
    messages = {
        name: {"name": name, "summary": payload["description"], "payload": payload}
        for name, payload in channel.payloads.items()
    }
    if channel.name in (*_REPLIES, *_REPLIES.values(), "response"):
        binding: Schema = {"correlationData": _CORRELATION_DATA, "bindingVersion": "0.2.0"}
        if channel.name in _REPLIES:
            binding["responseTopic"] = _RESPONSE_TOPIC
        for message in messages.values():
            message["bindings"] = {"mqtt": binding}
            message["correlationId"] = {"location": "$message.payload#/id"}
    return {
        "address": channel.address,
        "parameters": {n: each for n, each in _PARAMETERS.items() if f"{{{n}}}" in channel.address},
        "messages": messages,
    }


def _operation(channel: _Channel) -> Schema:
    return {
        "action": channel.action,
        "channel": {"$ref": f"#/channels/{channel.name}"},
        "bindings": {"mqtt": {"qos": 1, "retain": channel.retained, "bindingVersion": "0.2.0"}},
    }
