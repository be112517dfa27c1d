"""Schemas of what the gateway publishes.

They admit the fields, event types and choices of later releases. With `strict` they admit what
this release sends, and no more.
"""

from collections.abc import Iterator
from typing import Annotated, get_args

import msgspec
from msgspec import Meta, Struct

from gateway import history
from gateway.commands.requests import Reply
from gateway.contract.parts import Schema, cases, describe_fields, document, inlined, without_null
from gateway.events import TYPES, Event
from gateway.mqtt.status import GatewayStatus
from gateway.readers.status import ReaderStatus

_OUTCOME = {
    "if": {"properties": {"ok": {"const": True}}},
    "then": {"required": ["result"]},
    "else": {"required": ["error"]},
}


class Numbering(Struct):
    """What the journal splices into each event's bytes."""

    id: str
    """Opaque and unique for ever. An event may arrive twice, with the same id and bytes."""
    stream: str
    """Random. It changes, and `seq` starts over, in a new journal or a copy of one."""
    seq: Annotated[int, Meta(ge=1)]
    """Counts one reader's events of all types from 1, without gaps, across restarts."""


def event(*, strict: bool = False) -> Schema:
    types = event_types(strict=strict)
    common = _event(Event, strict=False)
    common["properties"]["type"] = {
        "description": "What happened. Outside a batch, it is also the topic's last level.",
        "type": "string",
        "enum" if strict else "examples": list(types),
    }
    text = "Something that happened at a reader. A field that is not known is left out."
    return document("Event", text, common | {"allOf": cases("type", types)})


def batch(*, strict: bool = False) -> Schema:
    text = "With `mqtt.batch`: one reader's events of all types, in order."
    return document("Batch", text, _events(strict) | {"minItems": 1})


def event_types(*, strict: bool = False) -> dict[str, Schema]:
    return {str(kind.__struct_config__.tag): _event(kind, strict) for kind in TYPES}


def gateway_status(*, strict: bool = False) -> Schema:
    text = "Retained, and the gateway's will."
    return document("GatewayStatus", text, of_struct(GatewayStatus, strict))


def reader_status(*, strict: bool = False) -> Schema:
    text = "Retained. It holds only while the gateway's own status is online."
    return document("ReaderStatus", text, of_struct(ReaderStatus, strict))


def reply(*, strict: bool = False) -> Schema:
    return document("Reply", "The answer to a request.", of_struct(Reply, strict) | _OUTCOME)


def history_reply(*, strict: bool = False) -> Schema:
    schema = of_struct(history.Reply, strict)
    schema["properties"]["result"]["properties"]["events"] |= _events(strict)
    return document("HistoryReply", "A page of history, or why there is none.", schema | _OUTCOME)


def _events(strict: bool) -> Schema:
    one = {key: value for key, value in event(strict=strict).items() if key != "$schema"}
    return {"type": "array", "items": one}


def _event(kind: type[Event], strict: bool) -> Schema:
    head, body = of_struct(Numbering, strict), of_struct(kind, strict)
    body["properties"]["type"] = {"type": "string", "const": kind.__struct_config__.tag}
    return body | {
        "properties": head["properties"] | body["properties"],
        "required": head["required"] + body["required"],
    }


def of_struct(cls: type[Struct], strict: bool) -> Schema:
    [root], definitions = msgspec.json.schema_components([cls])
    for struct in set(_structs(cls)):
        schema = definitions[struct.__name__]
        describe_fields(struct, schema)
        fields = schema["properties"]
        for name in fields:
            if struct.__struct_config__.omit_defaults and name not in schema["required"]:
                fields[name] = without_null(fields[name])
            if not strict and "enum" in fields[name]:
                choices = fields[name].pop("enum")
                kind = "string" if isinstance(choices[0], str) else "integer"
                fields[name] |= {"type": kind, "examples": choices}
        if strict:
            schema["additionalProperties"] = False
    return dict(inlined(root, definitions))


def _structs(annotation: object) -> Iterator[type[Struct]]:
    if isinstance(annotation, type) and issubclass(annotation, Struct):
        yield annotation
        for field in msgspec.structs.fields(annotation):
            yield from _structs(field.type)
    for argument in get_args(annotation):
        yield from _structs(argument)
